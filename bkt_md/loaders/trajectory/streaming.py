"""MD trajectories, streamed: only the chosen angles are kept."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import mdtraj
import numpy as np

from bkt_md.arrays import Indices
from bkt_md.errors import InputError, require_memory
from bkt_md.frames import Origin
from bkt_md.loaders.files import ARRAY_KINDS, TEXT, kind_of
from bkt_md.loaders.options import Options
from bkt_md.loaders.runs.part import Part
from bkt_md.loaders.runs.timeline import restarts_from_zero, usual_step
from bkt_md.loaders.trajectory import minimum_image
from bkt_md.loaders.trajectory.dihedrals import Dihedrals, check_bonds, find_dihedrals
from bkt_md.loaders.trajectory.mdtraj_reader import (
    ONLY_TOPOLOGY,
    SEEKABLE,
    STRIDED,
    WITH_TOPOLOGY,
    opened,
    read_topology,
)
from bkt_md.loaders.variables.names import listing
from bkt_md.space import Space

_TIMED = (".xtc", ".trr", ".nc", ".h5")  # In other files mdtraj's times are frame numbers.


@dataclass(frozen=True)
class Plan:
    """All that a worker needs to know of the topology."""

    atom_count: int
    dihedrals: Dihedrals


def plan_reading(path: Path, top: Any, cvs: Sequence[str]) -> Plan:
    """Find the dihedrals, from the topology and the first frame of `path`."""
    topology = _topology_for(path, top)
    with opened(path, topology.n_atoms) as coordinates:
        first = next(coordinates.chunks(size=1), None)
    if first is None:
        raise InputError(f"{path} holds no frames. Check that the job that made it ran.")
    where = f"{path} with {top}" if isinstance(top, str | Path) else str(path)
    return Plan(topology.n_atoms, find_dihedrals(topology, cvs, frame=first, where=where))


def read_trajectory(path: Path, plan: Plan | None, options: Options) -> Part:
    """The angles of one file. Without a `plan`, the file must hold its own topology."""
    plan = plan or plan_reading(path, None, options.cvs)
    with opened(path, plan.atom_count) as coordinates:
        step = math.gcd(options.skip, options.stride) if coordinates.kind in STRIDED else 1
        timed = coordinates.kind in _TIMED
        part = _measure(coordinates.chunks(step), step, plan.dihedrals, str(path), timed, options)
        count = len(coordinates) if step > 1 else part.count
    index = options.skip + options.stride * np.arange(len(part.values))
    origin = Origin((str(path.absolute()),), np.zeros(len(index), dtype=np.int32), index)
    return replace(part, count=count, origin=origin)


def measure_trajectory(trajectory: Any, where: str, top: Any, options: Options) -> Part:
    """The angles of an `mdtraj.Trajectory`."""
    topology = trajectory.topology if top is None else read_topology(top)
    if topology is None or topology.n_atoms != trajectory.n_atoms or not len(trajectory):
        raise InputError(f"{where} needs frames, and a topology of its {trajectory.n_atoms} atoms.")
    dihedrals = find_dihedrals(topology, options.cvs, frame=trajectory, where=where)
    timed = not np.array_equal(trajectory.time, np.arange(len(trajectory)))
    return _measure([trajectory], 1, dihedrals, where, timed, options)


def read_frames(origin: Origin, rows: Indices, top: Any = None) -> Any:
    """The `mdtraj.Trajectory` of the frames at `rows` of a `Frames` with this `origin`.

    Rows may come in any order, and repeat.
    """
    files, indices = origin.file[rows], origin.index[rows]
    topology = _topology_for(Path(origin.files[files[0]]), top)
    require_memory(24 * len(files) * topology.n_atoms, "These structures", "Ask for fewer.")
    found: dict[tuple[int, int], Any] = {}
    for file in np.unique(files).tolist():
        wanted = np.unique(indices[files == file]).tolist()
        picked = _pick(Path(origin.files[file]), topology.n_atoms, wanted)
        found |= {(file, index): frame for index, frame in zip(wanted, picked, strict=True)}
    frames = [found[key] for key in zip(files.tolist(), indices.tolist(), strict=True)]
    fields = ["xyz", "time"]
    if all(frame.unitcell_lengths is not None for frame in frames):
        fields += ["unitcell_lengths", "unitcell_angles"]
    joined = {name: np.concatenate([getattr(frame, name) for frame in frames]) for name in fields}
    return mdtraj.Trajectory(topology=topology, **joined)


def _pick(path: Path, atoms: int, wanted: list[int]) -> list[Any]:
    with opened(path, atoms) as coordinates:
        if coordinates.kind in SEEKABLE:
            count = len(coordinates)
            frames = [coordinates.frame(index) for index in wanted if index < count]
        else:
            frames, count = [], 0
            for chunk in coordinates.chunks():
                chunk.topology = None  # A slice would copy it.
                frames += [chunk[i - count] for i in wanted if count <= i < count + len(chunk)]
                count += len(chunk)
    if len(frames) < len(wanted):
        raise InputError(
            f"{path} has {count} frames, and frame {wanted[-1] + 1} is wanted. "
            "Give the trajectory that the angles came from."
        )
    return frames


def _topology_for(path: Path, top: Any) -> Any:
    kind = kind_of(path)
    if kind in (TEXT, *ARRAY_KINDS):
        raise InputError(f"{path} holds no atoms. Give the MD trajectory itself.")
    if kind in ONLY_TOPOLOGY:
        raise InputError(f"{path} is a topology without frames. Give it with --top, not as input.")
    if top is None and kind not in WITH_TOPOLOGY:
        raise InputError(
            f"{path} does not say which atoms it holds. "
            "Add --top with the run's topology: a .pdb, .gro, .prmtop or .psf file."
        )
    return read_topology(path if top is None else top)


def _measure(
    chunks: Iterable[Any], step: int, found: Dihedrals, where: str, timed: bool, options: Options
) -> Part:
    """The angles at `skip`, `skip + stride`, ..., from chunks that hold every `step`th frame."""
    skip, stride = options.skip // step, options.stride // step
    angles, times, seen = [], [], 0
    for chunk in chunks:
        if not seen:
            check_bonds(found.bonds, chunk, where)
        kept = slice(skip - seen if seen <= skip else (skip - seen) % stride, None, stride)
        angles.append(minimum_image.dihedrals(chunk, found.atoms)[kept].copy())
        times.append(chunk.time[kept].copy())
        seen += len(chunk)
    if not seen:
        raise InputError(f"{where} holds no frames. Check that the job that made it ran.")
    values, time = np.concatenate(angles), np.concatenate(times)
    if not np.isfinite(values).all():
        frame = options.skip + options.stride * np.argwhere(~np.isfinite(values))[0, 0]
        raise InputError(
            f"{where}: frame {frame + 1} has no coordinates, or NaN, as when a run blows up. "
            "Save the sound frames to a new file."
        )
    spacing = usual_step(time) if timed else None
    inferred = {"columns": f"{listing(found.names)}, measured on the atoms"}
    if found.left_out:
        inferred["residues left out"] = ", ".join(
            f"{r} ({why})" for r, why in found.left_out.items()
        )
    return Part(
        where=where,
        values=values,
        axes=Space.torus(found.names).axes,
        blocks=found.blocks,
        runs=restarts_from_zero(time) if spacing else (slice(0, len(values)),),
        count=seen,
        thinned=True,
        time_step=spacing and spacing / options.stride,
        atoms=found.atoms_by_name,
        inferred=inferred,
    )
