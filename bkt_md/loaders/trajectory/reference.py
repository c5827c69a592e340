"""The structure that variables are measured against, and which of its atoms matches which."""

import hashlib
import os
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from functools import cached_property
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any, Self

import numpy as np

from bkt_md.errors import InputError
from bkt_md.loaders.files import expand
from bkt_md.loaders.reading import list_sources
from bkt_md.loaders.trajectory.formats.registry import holds_frames, names_atoms
from bkt_md.loaders.trajectory.frame_index import FrameIndex
from bkt_md.loaders.trajectory.molecules import Molecules, sequence_name
from bkt_md.loaders.trajectory.opening import open_trajectories, open_trajectory
from bkt_md.loaders.trajectory.system import System
from bkt_md.loaders.trajectory.topology import Residue, Topology
from bkt_md.numerics.arrays import Array, Indices

_SHORTEST_MATCH = 3  # residues. Shorter stretches of two sequences agree by chance.


@dataclass(frozen=True, eq=False)
class Reference:
    """What variables are measured against. Give one to several calls of `load` to compare them.

    Nothing is read until a variable needs it.

    Attributes
    ----------
    structure
        A file, an `mdtraj.Trajectory` or a `Universe`, whose first frame is the reference. Default:
        the coordinates in the first topology of `runs`, or else its first trajectory's first frame.
    runs
        Pairs of trajectories and their topology, each as `load` takes them. Principal components
        and TICA coordinates are fitted to all of these together. Default: the input of `load`.
    skip
        The frames at the start of each trajectory that the fit leaves out.
    """

    structure: Any = None
    runs: Sequence[tuple[Any, Any]] = ()
    skip: int = 0

    @classmethod
    def of(cls, given: Any, runs: Sequence[tuple[Any, Any]], skip: int = 0) -> Self:
        """Make a reference from what was `given`. It takes `runs` unless it has its own."""
        reference = given if isinstance(given, cls) else cls(given)
        return reference if reference.runs else replace(reference, runs=runs, skip=skip)

    @cached_property
    def fitted(self) -> dict[Hashable, Any]:
        """The components that have been fitted so far, by their term of `--cvs`."""
        return {}

    @cached_property
    def opened_runs(self) -> list[tuple[System, FrameIndex]]:
        """The atoms and the frames of each trajectory in `runs`, less those that are skipped."""
        return [
            (system, index.take(slice(self.skip, None)))
            for trajectories, top in self.runs
            for system, index in open_trajectories(list_sources(trajectories), top, self)
        ]

    @cached_property
    def digest(self) -> str:
        """A short code that differs between references with different coordinates."""
        assert self.system.sample is not None
        return digest_of(self.system.sample.xyz.astype(float).round(4))

    @cached_property
    def system(self) -> System:
        """The reference's atoms. Its `sample` is the one frame, and its `where` describes it."""
        if isinstance(self.structure, System):
            return self.structure
        trajectories, top = self.runs[0] if self.runs else (None, None)
        first = None if trajectories is None else list_sources(trajectories)[0]
        source = self.structure
        if source is None:
            source = top if holds_frames(top) else first
        if isinstance(source, str | os.PathLike):
            source = expand(source)[0]
        where = source.name if isinstance(source, Path) else "the trajectory"
        if not holds_frames(source):
            raise InputError(
                f"--reference: {where} holds no coordinates. Give a .pdb or .gro file."
            )
        topology, index = open_trajectory(source, None if names_atoms(source) else top or first)
        if len(index) > 1:
            where = f"the first frame of {where}"
        system = System.of(topology, index.take(slice(1)), where)
        system.bonds.check_match(system.chains.backbone_bonds, f"The reference, {where}")
        return system

    def partners(self, system: System) -> Indices:
        """Find the reference's atom that matches each atom of `system`, or -1 if it has none.

        Residues are matched by sequence and atoms by name. So the reference may be a crystal
        structure with other numbers, gaps and no hydrogens, or a mutant.
        """
        own, other = system.topology, self.system.topology
        if list(own.names) == list(other.names):
            return np.arange(len(own))
        partners = np.full(len(own), -1)
        for mine, theirs in _matching_residues(system.molecules, self.system.molecules):
            atoms = dict(zip(_atom_keys(other, theirs), theirs.atoms, strict=True))
            partners[mine.atoms] = [atoms.get(key, -1) for key in _atom_keys(own, mine)]
        return partners


def digest_of(*parts: str | Array) -> str:
    """Hash some texts and arrays into a short code."""
    content = (part.encode() if isinstance(part, str) else part.tobytes() for part in parts)
    return hashlib.sha256(b"".join(content)).hexdigest()[:12]


def _matching_residues(own: Molecules, other: Molecules) -> Iterator[tuple[Residue, Residue]]:
    """Pair the residues of two systems: chains by their sequences, and the rest by their names."""
    (chained, loose), (their_chained, their_loose) = _by_kind(own), _by_kind(other)
    left = list(chained)
    # A chain at a time, or a copy with a gap would be matched with its twin.
    for _, members in groupby(their_chained, lambda residue: residue.chain):
        theirs = list(members)
        pairs = _aligned([chained[r] for r in left], [their_chained[r] for r in theirs])
        yield from ((left[i], theirs[j]) for i, j in pairs)
        left = left[pairs[-1][0] + 1 :] if pairs else left
    by_key = dict(zip(_numbered(their_loose.values()), their_loose, strict=True))
    for key, residue in zip(_numbered(loose.values()), loose, strict=True):
        if key in by_key:
            yield residue, by_key[key]


def _by_kind(molecules: Molecules) -> tuple[dict[Residue, str], dict[Residue, str]]:
    """Map residues to standard names, in two dictionaries: proteins and nucleic acids; the rest."""
    chained: dict[Residue, str] = {}
    loose: dict[Residue, str] = {}
    for residue, kind in zip(molecules.residues, molecules.kinds, strict=True):
        names = chained if kind in ("protein", "nucleic acid") else loose
        names[residue] = sequence_name(residue, kind)
    return chained, loose


def _aligned(first: Sequence[str], second: Sequence[str]) -> list[tuple[int, int]]:
    """Pair the places of two sequences: equal stretches, and any mutations between two of them."""
    shortest = max(min(_SHORTEST_MATCH, len(first), len(second)), 1)
    blocks = SequenceMatcher(None, first, second, autojunk=False).get_matching_blocks()
    blocks = [block for block in blocks if block.size >= shortest]
    pairs = [(i + step, j + step) for i, j, size in blocks for step in range(size)]
    for (i, j, size), (next_i, next_j, _) in pairwise(blocks):
        if next_i - i == next_j - j:
            pairs += [(i + step, j + step) for step in range(size, next_i - i)]
    return sorted(pairs)


def _atom_keys(topology: Topology, residue: Residue) -> list[Hashable]:
    """Identify each atom of a residue by its standard name, whatever the force field calls it."""
    from bkt_md.loaders.trajectory.formats.via_mdtraj import standard_atom

    return _numbered(standard_atom(residue.name, topology.names[atom]) for atom in residue.atoms)


def _numbered(names: Iterable[str]) -> list[Hashable]:
    """Pair each name with the number of times that it has come so far, to make it unique."""
    seen: Counter[str] = Counter()
    keys: list[Hashable] = []
    for name in names:
        seen[name] += 1
        keys.append((name, seen[name]))
    return keys
