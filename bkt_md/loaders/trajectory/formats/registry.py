"""Which module reads which kind of file or object."""

import importlib
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bkt_md.errors import InputError, require_extra
from bkt_md.loaders.files import expand, kind_of, library_of, unpacked
from bkt_md.loaders.trajectory.frame_index import FrameIndex, explained
from bkt_md.loaders.trajectory.topology import Topology

# By `kind_of`: the module, whether the file names its atoms, and whether it holds frames.
_FORMATS = {
    kind: (module, names_atoms, has_frames)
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
_USUAL_TOPOLOGIES = "a .pdb, .gro, .tpr, .prmtop, .psf or .cif file"


def read_topology(top: Any) -> Topology:
    """The topology of a file, or of an object of mdtraj or MDAnalysis."""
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
    kind = kind_of(path)
    name, names_atoms, _ = _FORMATS.get(kind, ("", False, False))
    if not names_atoms:
        raise InputError(
            f"{path} is not a topology that can be read. Give --top {_USUAL_TOPOLOGIES}."
        )
    module = _module(name, path)
    with unpacked(path, _ending(name, kind)) as plain, explained(path):
        topology: Topology = module.topology(plain)
    if not len(topology):
        raise InputError(f"{path} holds no atoms. Give --top the topology of the run.")
    return topology


def own_topology(path: Path) -> Topology:
    """The topology of an input that came without one."""
    name, names_atoms, _ = _FORMATS.get(kind_of(path), ("", False, False))
    if not name:
        raise InputError(f"{path} holds no atoms. Give the MD trajectory itself.")
    if not names_atoms:
        raise InputError(
            f"{path} does not say which atoms it holds. "
            f"Add --top with the run's topology: {_USUAL_TOPOLOGIES}."
        )
    return read_topology(path)


def index_frames(source: Any, atom_count: int) -> FrameIndex:
    """The frames of a file or an object. `atom_count` serves the formats that do not state it."""
    if library := library_of(source):
        with explained("The trajectory"):
            index: FrameIndex = _module(f"via_{library}").index_from(source)
    else:
        kind = kind_of(source)
        name, _, has_frames = _FORMATS.get(kind, ("", False, False))
        if not has_frames:
            raise InputError(f"{source} holds no frames. If it is the topology, give it as --top.")
        module, ending = _module(name, source), _ending(name, kind)
        with unpacked(source, ending) as plain, explained(source):
            index = replace(module.scan(plain, atom_count), path=source.absolute(), suffix=ending)
    if not len(index):
        what = "is cut off within its first frame" if index.cut_off else "holds no coordinates"
        where = "The trajectory" if library else source
        raise InputError(f"{where} {what}. Check that the job that made it ran.")
    stands_still = index.clock is not None and len(index) > 1 and not np.ptp(index.clock) > 0
    return replace(index, clock=None) if stands_still else index


def _module(name: str, path: Path | None = None) -> Any:
    if needed := {"via_mdanalysis": "MDAnalysis", "h5md": "h5py"}.get(name):
        require_extra(needed, "mdanalysis", f"Reading {path}")
    return importlib.import_module(f"{__package__}.{name}")


def _ending(name: str, kind: str) -> str:
    """The libraries go by a file's suffix, where we go by its content."""
    return kind if name.startswith("via_") else ""
