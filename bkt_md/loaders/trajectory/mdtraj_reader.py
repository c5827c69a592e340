"""Topologies and coordinates through mdtraj, around its traps."""

import ctypes
import os
import re
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from functools import lru_cache
from pathlib import Path
from typing import Any

import mdtraj

from bkt_md.errors import InputError, require_extra
from bkt_md.loaders.files import expand, kind_of, unpacked
from bkt_md.loaders.trajectory.truncation import ends_whole

WITH_TOPOLOGY = (".pdb", ".h5", ".gro", ".cif", ".mmcif", ".pdbx", ".mol2", ".arc")
SEEKABLE = (".xtc", ".trr", ".dcd", ".nc", ".h5")
STRIDED = (".xtc", ".trr", ".dcd", ".nc")  # In .h5, mdtraj starts a stride anew in each chunk.
ONLY_TOPOLOGY = (".prmtop", ".parm7", ".prm7", ".psf")
_STREAMED = (*SEEKABLE, ".crd", ".mdcrd", ".lammpstrj", ".xyz")
_CHUNK_BYTES = 8 * 2**20

# HDF5 and NetCDF are not safe in threads, and silencing a library touches the whole process.
_one_at_a_time = threading.RLock()


def read_topology(top: Any) -> Any:
    """The `mdtraj.Topology` of a file or of an mdtraj object."""
    if isinstance(top, mdtraj.Topology | mdtraj.Trajectory):
        return getattr(top, "topology", top)
    if not isinstance(top, str | os.PathLike):
        raise InputError(f"top must be a file or an mdtraj.Topology, not {type(top).__name__}.")
    path = expand(top)[0]
    kind = kind_of(path)
    if kind not in WITH_TOPOLOGY + ONLY_TOPOLOGY:
        raise InputError(
            f"{path} is not a topology that can be read. "
            "Give --top a .pdb, .gro, .prmtop, .psf, .cif, .mol2 or .h5 file."
        )
    with _explained(path, kind), unpacked(path, kind) as plain, _silence():
        topology = mdtraj.load_topology(str(plain))
    if not topology or not topology.n_atoms:
        raise InputError(f"{path} holds no atoms. Give --top the topology of the run.")
    if kind in ONLY_TOPOLOGY and topology.residue(0).resSeq == 0 and kind != ".psf":
        for residue in topology.residues:  # AMBER counts from 1, and mdtraj from 0.
            residue.resSeq += 1
    return topology


class Coordinates:
    """An open trajectory file. Use `opened` to get one."""

    def __init__(self, path: Path, plain: Path, kind: str, atoms: int, file: Any) -> None:
        self.path, self.plain, self.kind, self.atoms, self.file = path, plain, kind, atoms, file

    def chunks(self, stride: int = 1, size: int | None = None) -> Iterator[Any]:
        """Every `stride`th frame, as small `mdtraj.Trajectory` objects.

        Only `STRIDED` kinds take a stride. There is no skip: mdtraj's goes wrong with a stride.
        """
        if self.file is None:
            yield self._whole()
            return
        size = size or max(1, _CHUNK_BYTES // (12 * self.atoms + 200))
        while len(chunk := self._read(size, stride)):
            yield chunk

    def frame(self, index: int) -> Any:
        """One frame of a `SEEKABLE` file."""
        self.file.seek(index)
        return self._read(1, 1)

    def __len__(self) -> int:
        return len(self.file)

    def _read(self, count: int, stride: int) -> Any:
        topology = () if self.kind == ".h5" else (_placeholder(self.atoms),)
        try:
            chunk = self.file.read_as_traj(*topology, n_frames=count, stride=stride)
        except ValueError as error:
            if shape := re.search(r"xyz must be shape.*supplied\s+\(\d+, (\d+)", str(error)):
                raise self._mismatch(int(shape[1])) from None
            raise
        return self._checked(chunk)

    def _whole(self) -> Any:
        top = {} if self.kind in WITH_TOPOLOGY else {"top": _placeholder(self.atoms)}
        with _silence():
            return self._checked(mdtraj.load(str(self.plain), **top))

    def _checked(self, chunk: Any) -> Any:
        if len(chunk) and chunk.n_atoms != self.atoms:
            raise self._mismatch(chunk.n_atoms)
        return chunk

    def _mismatch(self, found: int) -> InputError:
        return InputError(
            f"{self.path} has {found} atoms and the topology has {self.atoms}. "
            "Give --top a topology of the atoms that were saved."
        )


@contextmanager
def opened(path: Path, atoms: int) -> Iterator[Coordinates]:
    """Open a trajectory of so many `atoms`. Whatever mdtraj raises becomes an `InputError`."""
    kind = kind_of(path)
    with ExitStack() as stack:
        stack.enter_context(_one_at_a_time if kind in (".h5", ".nc") else nullcontext())
        stack.enter_context(_explained(path, kind))
        plain = stack.enter_context(unpacked(path, "" if kind in _STREAMED else kind))
        if not ends_whole(plain, kind, atoms):
            raise _damaged(path, f"it does not end on a whole frame of {atoms} atoms")
        file = None
        if kind in _STREAMED:
            extra = {"n_atoms": atoms} if kind in (".crd", ".mdcrd") else {}
            with _silence():
                reader = mdtraj.FormatRegistry.fileobjects[kind]
                file = stack.enter_context(reader(str(plain), **extra))
        yield Coordinates(path, plain, kind, atoms, file)


@lru_cache(maxsize=4)
def _placeholder(atoms: int) -> Any:
    """A topology of nameless atoms, so that workers need only a number."""
    topology = mdtraj.Topology()
    residue = topology.add_residue("UNK", topology.add_chain())
    for _ in range(atoms):
        topology.add_atom("X", mdtraj.element.carbon, residue)
    return topology


@contextmanager
def _explained(path: Path, kind: str) -> Iterator[None]:
    if kind == ".h5":
        require_extra("tables", "hdf5", f"Reading {path}")
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # mdtraj's parsers raise nearly every kind.
        raise _damaged(path, " ".join(str(error).split())[-160:] or type(error).__name__) from None


def _damaged(path: Path, cause: str) -> InputError:
    return InputError(
        f"{path} is cut off or damaged ({cause}). Copy it again, wait for the job that writes it, "
        "or save its whole frames to a new file."
    )


@contextmanager
def _silence() -> Iterator[None]:
    """Hide mdtraj's warnings, and what its DCD reader prints from C."""
    with _one_at_a_time, warnings.catch_warnings(action="ignore"), ExitStack() as stack:
        if os.name == "posix" and sys.__stdout__ and not sys.__stdout__.closed:
            flush = ctypes.CDLL(None).fflush
            flush(None)
            kept = os.dup(1)
            stack.callback(os.close, kept)
            stack.callback(os.dup2, kept, 1)
            stack.callback(flush, None)
            os.dup2(stack.enter_context(Path(os.devnull).open("wb")).fileno(), 1)
        yield
