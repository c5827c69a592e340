"""All-atom structures at sampled angles."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import mdtraj
import numpy as np
from scipy.spatial import KDTree

from bkt_md.arrays import Array, Indices
from bkt_md.errors import InputError, Notice, require_extra, require_memory
from bkt_md.frames import Frames, Origin
from bkt_md.loaders.trajectory.streaming import read_frames
from bkt_md.parallel import ordered_map
from bkt_md.samples import Samples
from bkt_md.space import TURN, Space
from bkt_md.structures.bond_graph import BondGraph
from bkt_md.structures.output_files import plan_files, table_rows, write_files
from bkt_md.structures.torsion_fitting import TorsionFit, fit_structure

if TYPE_CHECKING:
    from bkt_md.plugin.relaxation import Relaxation

PARENTS_TRIED = 4
_MOST_WATERS = 20  # More than these are a solvent, not a few bound molecules.


@dataclass(frozen=True)
class Structures:
    """What `write_structures` did.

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
    """

    files: tuple[Path, ...]
    written: int
    failures: Mapping[int, str]
    warnings: tuple[Notice, ...]


def write_structures(
    samples: Samples,
    frames: Frames,
    output: str | Path,
    *,
    top: Any = None,
    nearest: bool = False,
    count: int | None = None,
    force_field: str | None = "amber99sbildn",
    force: bool = False,
    executor: Executor | None = None,
) -> Structures:
    """For each sample take a near frame, turn its dihedrals to the sample's, and relax the rest.

    Only the sampled angles follow the target law; all else is at a local minimum of the energy.

    Parameters
    ----------
    frames, top
        Frames loaded from MD trajectories, with the samples' dihedrals, and their topology.
    output
        A `.pdb`, `.dcd` or `.xtc` file. Beside `X.pdb` goes the table `X.csv`, and beside the
        other two also `X.topology.pdb`.
    nearest
        Write the nearest frames unaltered, which is the way for solvated systems.
    count
        Take only the first so many samples.
    force_field
        The force field that relaxes, in implicit solvent. With None the angles are only turned.
    force
        Replace existing files.
    """
    if count is not None and count < 1:
        raise InputError(f"The number of structures is {count}. Give 1 or more.")
    origin, columns = _match(samples, frames)
    files = plan_files(Path(output), [*origin.files, top], force)
    targets, values = samples.values[:count], frames.values[:, columns]
    rows = _nearest_rows(samples.space, values, targets, 1 if nearest else PARENTS_TRIED)
    used, slots = np.unique(rows, return_inverse=True)
    parents = read_frames(origin, used, top)
    require_memory(200 * len(rows) * parents.n_atoms, "These structures", "Ask for fewer with -n.")
    warnings: list[Notice] = []
    if nearest:
        fits = [TorsionFit(0, None, values[row]) for row in rows[:, 0]]
        structures = parents[slots[:, 0]]
    else:
        _refuse_solvent(parents.topology)
        molecule = BondGraph.of(
            parents[0], np.array([frames.atoms[name] for name in samples.names])
        )
        relaxation = _relaxation(parents.topology, molecule, force_field, warnings)
        whole = molecule.whole(parents)
        tasks = [(target, list(whole[own])) for target, own in zip(targets, slots, strict=True)]
        fit_one = partial(fit_structure, samples.space, molecule, relaxation)
        fits = list(ordered_map(fit_one, tasks, executor, "Building structures"))
        warnings += _failure_notices(fits, files[1], warnings)
        built = [fit.positions for fit in fits if fit.positions is not None]
        structures = mdtraj.Trajectory(np.array(built), parents.topology)
    write_files(files, structures, table_rows(samples.names, targets, fits, rows, origin))
    failures = {row: fit.problem for row, fit in enumerate(fits) if fit.problem}
    return Structures(files, len(structures), failures, tuple(warnings))


def _match(samples: Samples, frames: Frames) -> tuple[Origin, list[int]]:
    """Where the frames came from, and which of their columns are the samples' axes."""
    if frames.origin is None or not frames.atoms:
        raise InputError(
            "Structures need atoms, and this input holds only angles. "
            "Give the MD trajectory files, with --top."
        )
    for name in samples.names:
        if name not in frames.atoms:
            raise InputError(
                f"The samples have '{name}', and the trajectory gives {', '.join(frames.names[:8])}"
                f"{', ...' if frames.names[8:] else ''}. Name the samples' dihedrals with --cvs; "
                f"`{name}=...` gives a dihedral that name."
            )
    return frames.origin, [frames.names.index(name) for name in samples.names]


def _nearest_rows(space: Space, values: Array, targets: Array, count: int) -> Indices:
    """For each target, the rows of the `count` nearest `values`, the nearest first."""
    count = min(count, len(values))
    _, rows = KDTree(_in_cell(space, values), boxsize=TURN).query(_in_cell(space, targets), count)
    return np.asarray(rows).reshape(len(targets), count)


def _in_cell(space: Space, angles: Array) -> Array:
    return np.asarray((space.wrap(angles) + np.pi) % TURN)


def _refuse_solvent(topology: mdtraj.Topology) -> None:
    waters = sum(residue.is_water for residue in topology.residues)
    if waters > _MOST_WATERS:
        raise InputError(
            f"The trajectory holds {waters} water molecules, which a turned chain would run into. "
            "Add --nearest for the nearest frames as they are, or strip the solvent first."
        )


def _relaxation(
    topology: mdtraj.Topology, molecule: BondGraph, force_field: str | None, warnings: list[Notice]
) -> "Relaxation | None":
    if force_field is None:
        return None
    require_extra("openmm", "openmm", "Relaxing structures (unlike --nearest)")
    from bkt_md.plugin.forcefields import check_force_field
    from bkt_md.plugin.relaxation import Relaxation

    check_force_field(force_field)
    try:
        return Relaxation.of(topology, molecule.bonds, molecule.dihedrals, force_field)
    except InputError as error:
        message = (
            f"{error} So the angles are only turned. Strip any ions and ligands to have the "
            "structures relaxed, or minimise them with your own force field."
        )
        warnings.append(Notice("not-relaxed", message))
        return None


def _failure_notices(
    fits: Sequence[TorsionFit], table: Path, earlier: Sequence[Notice]
) -> list[Notice]:
    failed = [f"sample {row}: {each.problem}" for row, each in enumerate(fits) if each.problem]
    examples = "; ".join(failed[:3])
    if len(failed) == len(fits):
        raise InputError(
            f"No sample gave a structure ({examples}). Add --nearest for the nearest frames as "
            "they are, or give a trajectory that comes closer to the samples."
            + "".join(f" {notice.message}" for notice in earlier)
        )
    message = (
        f"{len(failed)} of {len(fits)} samples gave no structure ({examples}); {table} lists "
        "them all. Without them the set departs from the target law; --nearest leaves none out."
    )
    return [Notice("structures-missing", message)] if failed else []
