"""The table of which module reads which format, and the reading of a file through it.

Each module has `scan`, which indexes the frames, or `topology`, or both.
"""

import importlib
import os
import struct
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bkt_md.errors import InputError, require_extra
from bkt_md.loaders.files import expand, kind_of, library_of, unpacked
from bkt_md.loaders.trajectory.frame_index import FrameIndex, explained
from bkt_md.loaders.trajectory.topology import RIGHT_ANGLES, Topology


class _Format(NamedTuple):
    """A `kind` of file, as `kind_of` tells it, with the module that reads it and what it holds."""

    kind: str
    module: str
    names_atoms: bool
    has_frames: bool

    @property
    def ending(self) -> str:
        """The suffix that a file must have for its reader. Only libraries need one."""
        return self.kind if self.module.startswith("via_") else ""


_FORMATS = {
    kind: _Format(kind, module, names_atoms, has_frames)
    for module, names_atoms, has_frames, kinds in [
        ("xtc", False, True, ".xtc"),
        ("trr", False, True, ".trr"),
        ("dcd", False, True, ".dcd"),
        ("netcdf", False, True, ".nc"),
        ("amber", False, True, ".mdcrd"),
        ("lammps", False, True, ".lammpstrj"),
        ("xyz", False, True, ".xyz"),
        ("h5md", False, True, ".h5md"),
        ("pdb", True, True, ".pdb"),
        ("gro", True, True, ".gro"),
        ("mmcif", True, True, ".cif"),
        ("psf", True, False, ".psf"),
        ("amber", True, False, ".prmtop"),
        ("via_mdtraj", True, True, ".h5 .mol2 .arc"),
        ("via_mdtraj", False, True, ".inpcrd .nc4"),
        ("via_mdanalysis", True, True, ".tpr .pqr .cor .pdbqt .dms .mmtf .gsd .txyz .data"),
        ("via_mdanalysis", False, True, ".coor .trz .tng .trc"),
    ]
    for kind in kinds.split()
}
# Programs write these in many dialects, so MDAnalysis gets a second try at a file that we cannot
# parse. An XTC or TRR file has no dialects, and its readers would pass over real damage in silence.
_SECOND_TRY = {".dcd", ".nc", ".mdcrd", ".lammpstrj", ".xyz", ".pdb", ".gro", ".psf", ".prmtop"}
_PARSING_ERRORS = (ValueError, LookupError, struct.error)
_USUAL_TOPOLOGIES = "a .pdb, .gro, .tpr, .prmtop, .psf or .cif file"


def read_topology(top: Any) -> Topology:
    """Read the atoms and residues of a file, an `mdtraj.Topology` or an MDAnalysis `Universe`."""
    if isinstance(top, Topology):
        return top
    if library := library_of(top):
        source = getattr(top, "topology", top) if library == "mdtraj" else top
        if source is None:
            raise InputError("The trajectory has no topology. Give one with --top.")
        return _module(f"via_{library}").topology_from(source)  # type: ignore[no-any-return]
    if not isinstance(top, str | os.PathLike):
        raise InputError(
            f"--top is a {type(top).__name__}. Give a file, an mdtraj.Topology or a Universe."
        )
    path = expand(top)[0]
    known = _format_of(path)
    if not known.names_atoms:
        raise InputError(
            f"{path} is not a topology that can be read. Give --top {_USUAL_TOPOLOGIES}."
        )
    module = _module(known.module, path)
    with unpacked(path, known.ending) as plain, explained(path):
        try:
            topology: Topology = module.topology(plain)
        except _PARSING_ERRORS as error:
            topology = _second_try("topology", plain, known.kind, error)
            if topology is None:
                raise
    if not len(topology):
        raise InputError(f"{path} holds no atoms. Give --top the topology of the run.")
    return topology


def names_atoms(source: Any) -> bool:
    """Tell whether a file, or an object of mdtraj or MDAnalysis, says which atoms it holds."""
    return bool(library_of(source)) or _format_of(source).names_atoms


def holds_frames(source: Any) -> bool:
    """Tell whether a file or an object that was given as a topology has coordinates too."""
    if isinstance(source, str | os.PathLike):
        return _format_of(expand(source)[0]).has_frames
    return hasattr(source, "xyz") or hasattr(getattr(source, "universe", None), "trajectory")


def own_topology(source: Any) -> Topology:
    """Read the topology from a trajectory itself, or refuse if its format names no atoms."""
    if names_atoms(source):
        return read_topology(source)
    if not holds_frames(source):
        raise InputError(f"{source} holds no atoms. Give the MD trajectory itself.")
    raise InputError(
        f"{source} does not say which atoms it holds. "
        f"Add --top with the run's topology: {_USUAL_TOPOLOGIES}."
    )


def index_frames(
    source: Any, atom_count: int, cell_angles: Sequence[float] = RIGHT_ANGLES
) -> FrameIndex:
    """List the frames of a trajectory, with their places and times, so that any can be read.

    Parameters
    ----------
    source
        A `Path`, an `mdtraj.Trajectory`, or MDAnalysis's `Universe` or `AtomGroup`.
    atom_count
        The topology's number of atoms, for the formats that do not state their own.
    cell_angles
        The topology's, in degrees, for an mdcrd file that has only the sides of its cells.
    """
    if library := library_of(source):
        with explained("The trajectory"):
            index: FrameIndex = _module(f"via_{library}").index_from(source)
    else:
        known = _format_of(source)
        if not known.has_frames:
            raise InputError(f"{source} holds no frames. If it is the topology, give it as --top.")
        scan = _module(known.module, source).scan
        if known.kind == ".mdcrd":
            scan = partial(scan, cell_angles=cell_angles)
        with unpacked(source, known.ending) as plain, explained(source):
            index = _scan(scan, plain, known.kind, atom_count)
        suffix = index.suffix or known.ending
        index = replace(index, path=source.absolute(), suffix=suffix, where=str(source))
    if not len(index):
        what = "is cut off within its first frame" if index.cut_off else "holds no coordinates"
        raise InputError(f"{index.where} {what}. Check that the job that made it ran.")
    stands_still = index.clock is not None and len(index) > 1 and not np.ptp(index.clock) > 0
    return replace(index, clock=None) if stands_still else index


def _format_of(path: Path) -> _Format:
    """Look up a file's format, and refuse one that must first be converted."""
    kind = kind_of(path)
    if kind == ".openmmtools":
        raise InputError(
            f"{path} is the storage of an openmmtools run, in which replicas move between states. "
            "Write the frames of the state that you want as a trajectory, and give that: for each "
            "iteration, `MultiStateReporter.read_replica_thermodynamic_states` says which replica "
            "was in the state, and `read_sampler_states` has that replica's positions."
        )
    return _FORMATS.get(kind, _Format(kind, "", names_atoms=False, has_frames=False))


def _scan(scan: Callable[..., FrameIndex], path: Path, kind: str, atom_count: int) -> FrameIndex:
    """Index a file with `scan`, or with MDAnalysis if ours cannot parse its first frame."""
    try:
        ours = scan(path, atom_count)
    except _PARSING_ERRORS as error:
        theirs: FrameIndex | None = _second_try("scan", path, kind, error, atom_count)
        if theirs is None:
            raise
        return replace(theirs, clock=None, suffix=kind)  # It makes up times that a file lacks.
    try:
        if kind in _SECOND_TRY and len(ours):
            ours.decode(path, ours.take(slice(1)), np.arange(ours.atom_count))
    except _PARSING_ERRORS as error:
        theirs = _second_try("scan", path, kind, error, atom_count)
        # The counts must agree, since MDAnalysis reads only the first frame of a GRO file.
        if theirs and (len(theirs), theirs.atom_count) == (len(ours), ours.atom_count):
            return replace(ours, decode=theirs.decode, starts=theirs.starts, suffix=kind)
    return ours


def _second_try(function: str, path: Path, kind: str, error: Exception, *arguments: Any) -> Any:
    """Read a file with that `function` of `via_mdanalysis`, after our parser raised `error`.

    Returns None if MDAnalysis is missing or fails too, or if `error` is a deliberate refusal.
    """
    if kind in _SECOND_TRY and not isinstance(error, InputError):
        with suppress(Exception), unpacked(path, kind) as named:
            return getattr(_module("via_mdanalysis"), function)(named, *arguments)
    return None


def _module(name: str, path: Path | None = None) -> Any:
    """Import the reader called `name`, or say which extra it needs for the file `path`."""
    if needed := {"via_mdanalysis": "MDAnalysis", "h5md": "h5py"}.get(name):
        require_extra(needed, "mdanalysis", f"Reading {path}")
    return importlib.import_module(f"{__package__}.{name}")
