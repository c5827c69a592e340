"""One run on disk: a COLVAR file, an XTC file, and a checkpoint that notes their sizes."""

import os
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from mdtraj.formats import XTCTrajectoryFile
from openmm import app, unit

from bkt_md.errors import InputError
from bkt_md.loaders.jump_marks import JUMPS_STEP
from bkt_md.plugin.jumps.proposal import Proposal
from bkt_md.plugin.reporter import DihedralReporter
from bkt_md.plugin.simulation.dynamics import Dynamics, RunState
from bkt_md.schema.simulate import SimulateSection
from bkt_md.storage import open_archive, write_archive
from bkt_md.structures.binary_trajectories import check_written


@dataclass(frozen=True, eq=False)
class Replica:
    """One independent run and its files.

    Attributes
    ----------
    stem
        The path of its files, without their suffixes.
    key
        The integers that seed its random numbers.
    """

    stem: Path
    key: tuple[int, ...]

    @property
    def files(self) -> tuple[Path, Path]:
        return self.stem.with_suffix(".COLVAR"), self.stem.with_suffix(".xtc")

    @property
    def _checkpoint(self) -> Path:
        return self.stem.with_suffix(".checkpoint.npz")

    def resume(self, start: RunState) -> RunState:
        """Return the last checkpoint's state, or else `start`, and cut the files back to it."""
        state, sizes = _read_checkpoint(self._checkpoint) or (start, [0, 0])
        for path, size in zip(self.files, sizes, strict=True):
            found = _size(path)
            if found < size:
                raise InputError(
                    f"{path} has {found} bytes, where the simulation left {size}. Restore the "
                    f"file, or delete {self._checkpoint} to run this replica again."
                )
            if found > size:  # A killed run wrote on after its checkpoint.
                os.truncate(path, size)
        return state

    def record(self, state: RunState, additions: Sequence[bytes]) -> None:
        """Append a segment to the two files, and only then write the checkpoint at its end."""
        for path, addition in zip(self.files, additions, strict=True):
            if addition:
                with path.open("ab") as file:
                    file.write(addition)
                    file.flush()
                    os.fsync(file.fileno())
        _write_checkpoint(self._checkpoint, state, [_size(path) for path in self.files])


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0


def _write_checkpoint(path: Path, state: RunState, sizes: list[int]) -> None:
    """Store a run's state, with the sizes in bytes that its two files have at that moment."""
    arrays: dict[str, Any] = {"positions": state.positions, "velocities": state.velocities}
    if state.proposals:
        arrays["jump_counts"] = [len(state.proposals), state.tried, state.accepted]
    for index, proposal in enumerate(state.proposals):
        arrays[f"dihedrals_{index}"] = proposal.dihedrals
        arrays[f"probabilities_{index}"] = proposal.probabilities
    write_archive(path, "checkpoint", arrays, {"steps": state.steps, "sizes": sizes})


def _read_checkpoint(path: Path) -> tuple[RunState, list[int]] | None:
    """Read the state and the sizes that `_write_checkpoint` stored, if the file exists."""
    if not path.exists():
        return None
    with open_archive(path, "checkpoint") as (arrays, details):
        count, tried, accepted = map(int, arrays.get("jump_counts", (0, 0, 0)))
        proposals = tuple(
            Proposal(arrays[f"dihedrals_{index}"], arrays[f"probabilities_{index}"])
            for index in range(count)
        )
        motion = arrays["positions"], arrays["velocities"]
        return RunState(*motion, details["steps"], proposals, tried, accepted), details["sizes"]


def run_segment(dynamics: Dynamics, task: tuple[Replica, RunState]) -> tuple[RunState, list[bytes]]:
    """Simulate a replica up to its next checkpoint, or to the run's end if that comes first.

    Returns the last state, and the bytes to add to each of the replica's files. They are not
    written here, so that this can run on another machine.
    """
    section, (replica, start) = dynamics.section, task
    if start.velocities is None:
        start = dynamics.thermalise(start, np.random.default_rng([*replica.key, 0]))
    segment = section.steps(section.checkpoint_every_ps)
    whole, offset = divmod(start.steps, segment)
    stop = min((whole + 1) * segment, section.steps(1000 * section.length_ns))
    key = [*replica.key, whole + 1]
    if offset:  # A run extended from the middle of a segment must not repeat its random numbers.
        key.append(offset)
    with tempfile.TemporaryDirectory() as scratch:
        colvar, xtc = Path(scratch, "angles"), Path(scratch, "atoms.xtc")
        interval, reference = section.steps(section.angles_every_ps), dynamics.molecule.positions
        angles = DihedralReporter(colvar, interval, cvs=section.cvs, reference=reference)
        with XTCTrajectoryFile(str(xtc), "w") as file:
            atoms = _AtomReporter(file, section.steps(section.atoms_every_ps), section)
            end = dynamics.advance(start, stop, [angles, atoms], np.random.default_rng(key))
        lines = colvar.read_bytes().splitlines(keepends=True)
        if start.steps:
            lines = [line for line in lines if not line.startswith(b"#")]
        frames = b""
        if count := stop // atoms.interval - start.steps // atoms.interval:
            check_written(xtc, count)
            frames = xtc.read_bytes()
        return end, [b"".join(lines), frames]


@dataclass(frozen=True)
class _AtomReporter:
    """An OpenMM reporter that writes centred coordinates to an XTC file, with the run's time.

    OpenMM's own XTC reporter would count time from zero in each segment.
    """

    file: XTCTrajectoryFile
    interval: int
    section: SimulateSection

    def describeNextReport(self, simulation: app.Simulation) -> dict[str, Any]:
        steps = self.interval - simulation.currentStep % self.interval
        return {"steps": steps, "include": ["positions"], "periodic": False}

    def report(self, simulation: app.Simulation, state: Any) -> None:
        positions = state.getPositions(asNumpy=True).value_in_unit(unit.nanometer)
        centred = (positions - positions.mean(axis=0)).astype(np.float32)
        step = JUMPS_STEP if self.section.jumps else simulation.currentStep // self.interval
        self.file.write(centred, time=simulation.currentStep * self.section.step_ps, step=step)
