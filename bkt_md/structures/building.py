"""All-atom structures for samples: frames with turned dihedrals, or else the nearest frames."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from bkt_md.errors import InputError, require_memory
from bkt_md.frames import Frames
from bkt_md.loaders.trajectory.frame_index import Coordinates, joined
from bkt_md.loaders.trajectory.topology import Topology
from bkt_md.notebook import short_list
from bkt_md.notices import Notice
from bkt_md.notices.structures import REAL_FRAMES
from bkt_md.numerics.arrays import Array, Indices
from bkt_md.running.parallel import ordered_map
from bkt_md.space import TURN, Space
from bkt_md.structures.bond_graph import BondGraph
from bkt_md.structures.frame_files import checked_frames, coordinate_origin, file_and_frame
from bkt_md.structures.neighbour_rmsd import NeighbourRmsd
from bkt_md.structures.torsion_fitting import Minimiser, TorsionFit, TorsionFitter

# Gives the minimiser for a molecule, if there is one, and any warnings.
MinimiserFactory = Callable[[BondGraph], tuple[Minimiser | None, list[Notice]]]

_PARENTS_TRIED = 4  # for each sample, the nearest first; each costs a minimisation
_MOST_WATERS = 20  # More than these are a solvent, not a few bound molecules.
_SMALLEST_FOLD = 10  # residues, as in chignolin. A shorter peptide has no fold to lose.
_TRIAL_SAMPLES = 25  # If most of these first ones unfold, no time is spent on minimising.
FIRST_COLUMNS = ("sample", "structure", "parent file", "parent frame")


@dataclass(frozen=True)
class Structures:
    """The result of `write_structures`: the files written, and the samples that failed.

    Attributes
    ----------
    files
        The structures, the table, and for DCD and XTC the topology.
    written
        The number of structures.
    failures
        Why a sample has no structure, by its row in the samples.
    warnings
        What the user should be told.
    real
        How many of the structures are real frames, with their own angles.
    """

    files: tuple[Path, ...]
    written: int
    failures: Mapping[int, str]
    warnings: tuple[Notice, ...]
    real: int = 0


@dataclass(eq=False)
class Builder:
    """Builds a structure for each row of `targets`, shape (samples, axes of `space`).

    `minimiser_for` supplies the energy minimiser, so that this package needs no OpenMM. What the
    user should be told collects in `warnings`.
    """

    space: Space
    targets: Array
    frames: Frames
    topology: Topology
    minimiser_for: MinimiserFactory
    executor: Executor | None
    warnings: list[Notice] = field(default_factory=list)

    def real_fits(self) -> list[TorsionFit]:
        """Take the nearest real frame for each sample."""
        return [TorsionFit(0, None, self._angles[row], is_real=True) for row in self._rows[:, 0]]

    def fits(self) -> list[TorsionFit]:
        """Build each structure by turning bonds, or take a real frame where that cannot work.

        Real frames serve for variables other than dihedrals, and for a chain of ten residues or
        more that lies in water or would unfold.
        """
        if others := [name for name in self.space.names if name not in self.frames.atoms]:
            cause = f"Only dihedrals can be set by turning bonds, and not {short_list(others)}"
            return self._explained(self.real_fits(), cause)
        can_fold = len(self.topology.select("CA")) >= _SMALLEST_FOLD
        waters = sum(residue.is_water for residue in self.topology.residues)
        if waters > _MOST_WATERS:
            cause = f"The trajectory holds {waters} water molecules, which a turned chain would hit"
            if not can_fold:
                raise InputError(
                    f"{cause}. Add --nearest for the nearest frames as they are, or strip the "
                    "solvent first."
                )
            return self._explained(self.real_fits(), cause)
        return self._kept_folded() if can_fold else self._turned()

    def coordinates(self, fits: Sequence[TorsionFit]) -> Iterator[Coordinates]:
        """Yield the coordinates of the structures, leaving out the samples that failed."""
        if all(fit.is_real for fit in fits):
            return checked_frames(self.frames, self._rows[:, 0], self.topology)
        return (Coordinates(fit.positions[None]) for fit in fits if fit.positions is not None)

    def table(self, fits: Sequence[TorsionFit]) -> Iterator[list[object]]:
        """Yield the header of the table of structures, and then a row for each sample."""
        space = self.space
        angles = [
            axis.heading(f"{axis.name} {kind}")
            for kind in ("sampled", "achieved")
            for axis in space.axes
        ]
        yield [*FIRST_COLUMNS, *angles, "energy (kJ/mol)", "problem", "kind"]
        written = 0
        for sample, fit in enumerate(fits):
            row = self._rows[sample, fit.choice]
            achieved = (
                [None] * space.dimension if fit.angles is None else space.to_display(fit.angles)
            )
            numbers = [*space.to_display(self.targets[sample]), *achieved, fit.energy]
            yield [
                sample,
                "" if fit.problem else written,
                *file_and_frame(self.frames, row),
                *(None if number is None else Decimal(f"{number:.3f}") for number in numbers),
                fit.problem,
                "" if fit.problem else "real frame" if fit.is_real else "turned",
            ]
            written += not fit.problem

    @cached_property
    def _angles(self) -> Array:
        """The frames' values on the samples' axes."""
        return self.frames.values[:, [self.frames.names.index(name) for name in self.space.names]]

    @cached_property
    def _rows(self) -> Indices:
        """For each sample, the rows of the few nearest frames, the nearest first."""
        space = self.space
        start = np.where(space.periodic, space.lows, 0.0)
        values, targets = ((a - start) / space.scales for a in (self._angles, self.targets))
        values[:, space.periodic] %= TURN
        tree = KDTree(values, boxsize=np.where(space.periodic, TURN, 0.0))  # Zero is no period.
        rows = tree.query(targets, min(_PARENTS_TRIED, len(values)))[1]
        return np.asarray(rows).reshape(len(targets), -1)

    @cached_property
    def _molecule(self) -> BondGraph:
        first = next(checked_frames(self.frames, self._rows[0, :1], self.topology))
        dihedrals = np.array([self.frames.atoms[name] for name in self.space.names])
        return BondGraph.of(self.topology, first, dihedrals)

    @cached_property
    def _parents(self) -> list[list[Array]]:
        """For each sample, the positions in the frames at `_rows`. Each frame is read once."""
        size = 200 * len(self.targets) * len(self.topology)
        require_memory(size, "These structures", "Ask for fewer with -n.")
        used, places = np.unique(self._rows, return_inverse=True)
        whole = self._whole(used)
        return [[whole[place] for place in own] for own in places.reshape(self._rows.shape)]

    def _whole(self, rows: Indices) -> Array:
        """Read the coordinates of the frames at `rows`, with their molecules made whole."""
        return self._molecule.whole(joined(list(checked_frames(self.frames, rows, self.topology))))

    def _turned(self) -> list[TorsionFit]:
        """Turn and minimise a structure for each sample."""
        minimiser, warnings = self.minimiser_for(self._molecule)
        self.warnings += warnings
        fitter = TorsionFitter(self.space, self._molecule, minimiser)
        tasks = list(zip(self.targets, self._parents, strict=True))
        return list(ordered_map(fitter.fit, tasks, self.executor, "Building structures"))

    def _kept_folded(self) -> list[TorsionFit]:
        """Turn a long chain, but take the real frame wherever turning damages or unfolds it."""
        judge = NeighbourRmsd.of(coordinate_origin(self.frames), self.topology)
        trials = zip(self._whole(self._rows[:_TRIAL_SAMPLES, 0]), self.targets, strict=False)
        distances = [judge.distance(self._molecule.turn(xyz, to), xyz) for xyz, to in trials]
        usual = f"the frames lie within {10 * judge.limit:.1f} Å of their neighbours (CA RMSD)"
        if (typical := np.median(distances)) > judge.limit:
            cause = f"Turning the angles leads about {10 * typical:.1f} Å from any frame, while"
            return self._explained(self.real_fits(), f"{cause} {usual}")
        fits = self._turned()
        for row, (fit, own) in enumerate(zip(fits, self._parents, strict=True)):
            built, parent = fit.positions, own[fit.choice]
            if built is None or judge.distance(built, parent) > judge.limit:
                fits[row] = TorsionFit(0, own[0], self._angles[self._rows[row, 0]], is_real=True)
        cause = f"Turning the angles damaged some structures, or led too far: {usual}"
        return self._explained(fits, cause)

    def _explained(self, fits: list[TorsionFit], cause: str) -> list[TorsionFit]:
        """Return the structures, and add a warning that gives `cause` if any is a real frame."""
        if rows := self._rows[[fit.is_real for fit in fits], 0].tolist():
            self.warnings.append(
                REAL_FRAMES(cause=cause, real=len(rows), count=len(fits), distinct=len(set(rows)))
            )
        return fits
