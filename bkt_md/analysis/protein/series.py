"""Measure a protein's RMSD, radius, positions and secondary structure in one pass over its files.

The RMSD and the radius are kept for every frame. What has a value for each residue is kept only
for each of a few thousand stretches of time, so that memory does not grow with the trajectory.
"""

import math
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, Self

import numpy as np

from bkt_md.errors import InputError
from bkt_md.frames import Frames, Origin
from bkt_md.loaders.files import is_molecular, kind_of
from bkt_md.loaders.trajectory.formats.registry import own_topology, read_topology
from bkt_md.loaders.trajectory.frame_index import Coordinates, FrameIndex
from bkt_md.loaders.trajectory.measures.gyration import radius_of_gyration
from bkt_md.loaders.trajectory.measures.measure import Combined
from bkt_md.loaders.trajectory.measures.molprobity import molprobity
from bkt_md.loaders.trajectory.measures.positions import Positions, in_reference
from bkt_md.loaders.trajectory.measures.rmsd import atoms_to_fit, rmsd
from bkt_md.loaders.trajectory.measures.secondary_structure import secondary_structure
from bkt_md.loaders.trajectory.opening import open_trajectories
from bkt_md.loaders.trajectory.origin_frames import by_file
from bkt_md.loaders.trajectory.reference import Reference
from bkt_md.loaders.trajectory.system import System
from bkt_md.meaning import ResidueId
from bkt_md.numerics.arrays import Array, Indices, Mask
from bkt_md.running.parallel import ordered_map

FEWEST_RESIDUES = 10  # The smallest peptides that fold, such as chignolin, have ten.
# DSSP sees one frame of each stretch, and is the costly part. A large protein gets fewer stretches.
_STRETCHES_TIMES_RESIDUES, _FEWEST_STRETCHES, _MOST_STRETCHES = 500_000, 250, 2500


class NoProteinError(InputError):
    """Raised for frames that did not come from the trajectory files of a protein."""


@dataclass(frozen=True, eq=False)
class ProteinMeasures:
    """What is measured on a protein, and on which residues.

    Attributes
    ----------
    geometry
        Gives the RMSD, the radius, and then x, y and z of each residue's CA after the fit.
    sampled
        The costly measures, which see only some frames: the DSSP class of each of `assigned`, and
        then MolProbity's verdict on each of `judged`. It reads the same atoms as `geometry`.
    residues
        The label of each residue, with the index of its CA in the reference; -1 if it has none.
    assigned, judged
        The labels of the residues that have the atoms for DSSP, and for MolProbity.
    notes
        What the RMSD and the radius were measured on, in words.
    has_side_chains
        Whether the files hold more than the backbone.
    """

    geometry: Combined
    sampled: Combined
    residues: dict[str, int]
    assigned: list[str]
    judged: list[str]
    notes: list[str]
    has_side_chains: bool

    @classmethod
    def of(cls, system: System) -> Self:
        """Define the measures on the protein of `system`, against its reference."""
        assert system.reference is not None
        trace = atoms_to_fit(system)
        (deviation,), (radius,) = rmsd(system, ""), radius_of_gyration(system, "")
        positions = Positions.of(system, trace, in_reference(system, trace)[0]).then(_flattened)
        assert deviation.measure is not None
        assert radius.measure is not None
        try:
            assigned, dssp = secondary_structure(system)
        except InputError:  # The files lack the backbone, as when only CA was saved.
            assigned, dssp = [], None
        judged, verdicts = molprobity(system) or ([], None)
        costly = [measure for measure in (dssp, verdicts) if measure]
        both = Combined.of([deviation.measure, radius.measure, positions, *costly])
        partners = system.reference.partners(system)[trace].tolist()
        return cls(
            geometry=replace(both, parts=both.parts[:3]),
            sampled=replace(both, parts=both.parts[3:]),
            residues=dict(zip(_labels(system, trace), partners, strict=True)),
            assigned=assigned,
            judged=judged,
            notes=[deviation.note, radius.note],
            has_side_chains="CG" in system.topology.names,
        )


@dataclass(frozen=True, eq=False)
class ProteinSeries:
    """A protein's measures along its frames. Lengths are in nm.

    Attributes
    ----------
    rmsd, radius, stretch
        Shape (frames,). `stretch` numbers the stretches of time, none of which spans two runs.
    positions, squares
        The weighted means over each stretch of the fitted CA positions, and of their squared
        lengths: shapes (stretches, residues, 3) and (stretches, residues).
    classes, verdicts
        Shape (stretches, assigned or judged residues): the secondary structure and MolProbity's
        verdict in one frame of each stretch, as indices into `CLASSES` and `VERDICTS`.
    """

    measures: ProteinMeasures
    rmsd: Array
    radius: Array
    stretch: Indices
    positions: Array
    squares: Array
    classes: Indices
    verdicts: Indices


@dataclass(frozen=True, eq=False)
class _Piece:
    """A worker's task: some frames of one file, with their `rows` among all the frames."""

    measures: ProteinMeasures
    index: FrameIndex
    rows: Indices
    stretch: Indices
    shares: Array
    is_sample: Mask


def measure_protein(frames: Frames, reference: Any, executor: Executor | None) -> ProteinSeries:
    """Read the frames' trajectories again, and measure their protein against the `reference`."""
    origin = frames.origin if frames.has_coordinates else None
    if origin is None or not (files := list(_opened(origin, reference, executor))):
        raise NoProteinError(
            f"These frames are not those of a protein of {FEWEST_RESIDUES} or more residues. "
            "Load them from its trajectory files."
        )
    measures = files[0][0]
    count = len(measures.residues)
    wanted = np.clip(_STRETCHES_TIMES_RESIDUES // count, _FEWEST_STRETCHES, _MOST_STRETCHES)
    stretch = _stretches(frames.runs, math.ceil(len(frames) / wanted))
    shares, is_sample = _shares_and_samples(frames, stretch)
    pieces = []
    for file, rows in by_file(origin, np.arange(len(frames))):
        own, index = files[file]
        for part in index.with_numbers(origin.index[rows]).tasks(len(own.geometry.atoms)):
            here, rows = rows[: len(part)], rows[len(part) :]
            pieces.append(_Piece(own, part, here, stretch[here], shares[here], is_sample[here]))
    shape = np.empty((len(frames), 2))
    sums = np.zeros((stretch[-1] + 1, count, 4))
    classes = np.zeros((len(sums), len(measures.assigned + measures.judged)), np.int8)
    results = ordered_map(_measure_piece, pieces, executor, "Measuring the protein")
    for chunks in results:
        for rows, own_shape, own_sums, own_classes in chunks:
            shape[rows] = own_shape
            sums[np.unique(stretch[rows])] += own_sums
            classes[stretch[rows][is_sample[rows]]] = own_classes
    positions, squares = sums[..., :3], sums[..., 3]
    classes, verdicts = np.hsplit(classes, [len(measures.assigned)])
    return ProteinSeries(
        measures, shape[:, 0], shape[:, 1], stretch, positions, squares, classes, verdicts
    )


def _opened(
    origin: Origin, reference: Any, executor: Executor | None
) -> Iterator[tuple[ProteinMeasures, FrameIndex]]:
    """Yield the measures and the index of each file, or nothing if there is too little protein."""
    paths = [Path(name) for name in origin.files]
    if not all(is_molecular(kind_of(path)) for path in paths):
        return  # Some frames came from a table, such as the reporter's COLVAR.
    shared = None if origin.topology is None else read_topology(origin.topology)
    first = shared or own_topology(paths[0])
    if sum(name in ("CA", "BB") for name in first.names) < FEWEST_RESIDUES:
        return  # This spares a small peptide the search for its frames.
    reference = Reference.of(reference, [(list(origin.files), origin.topology)])
    measures_of = lru_cache(maxsize=8)(ProteinMeasures.of)  # Files may share one system.
    one = None
    for system, index in open_trajectories(paths, shared, reference, executor):
        if one is None and system.molecules.kinds.count("protein") < FEWEST_RESIDUES:
            return
        measures = measures_of(system)
        one = one or measures
        if (one.residues, one.assigned) != (measures.residues, measures.assigned):
            raise InputError(
                f"{index.where} and {paths[0]} do not hold the same residues and atoms."
            )
        yield measures, index


def _measure_piece(piece: _Piece) -> list[tuple[Indices, Array, Array, Array]]:
    """Measure a piece, a chunk of frames at a time.

    Each chunk gives its rows, their RMSD and radius, the weighted sums of the positions and their
    squares over each stretch, and the costly measures of the frames that are samples.
    """
    measures, found = piece.measures, []
    for own, chunk, values in measures.geometry.along(piece.index):
        xyz = values[:, 2:].reshape(len(values), -1, 3)
        terms = np.dstack([xyz, np.square(xyz).sum(axis=2)]) * piece.shares[own, None, None]
        sums = np.add.reduceat(terms, np.unique(piece.stretch[own], return_index=True)[1])
        chosen = piece.is_sample[own]
        classes = np.empty((chosen.sum(), len(measures.assigned + measures.judged)))
        if measures.sampled.parts and chosen.any():
            box = None if chunk.box is None else chunk.box[chosen]
            classes = measures.sampled(Coordinates(chunk.xyz[chosen], box))
        found.append((piece.rows[own], values[:, :2].copy(), sums, classes))
    return found


def _stretches(runs: tuple[int, ...], length: int) -> Indices:
    """Number the frames by stretches of `length` frames. Each run begins a new one."""
    is_first = np.concatenate([np.arange(run) % length == 0 for run in runs])
    return np.asarray(is_first.cumsum() - 1)


def _shares_and_samples(frames: Frames, stretch: Indices) -> tuple[Array, Mask]:
    """Compute each frame's share of its stretch's weight, and choose a frame of each by weight.

    The chosen frame is then an unbiased stand-in for its stretch. The choice never varies.
    """
    weights = np.maximum(frames.weights, np.finfo(float).tiny)
    shares = weights / np.bincount(stretch, weights)[stretch]
    count = stretch[-1] + 1
    levels = np.arange(count) + np.random.default_rng(0).uniform(0.001, 0.999, count)
    is_sample = np.zeros(len(frames), bool)
    is_sample[np.searchsorted(shares.cumsum(), levels)] = True
    return shares, is_sample


def _flattened(xyz: Array) -> Array:
    return xyz.reshape(len(xyz), -1)


def _labels(system: System, atoms: Indices) -> list[str]:
    """Label the residue of each atom as the report does. A trace of CA has no chains to go by."""
    chains, residues = system.chains, system.topology.residues
    known = {chains.residues[place].atoms.start: label for place, label in chains.labels.items()}
    starts = [residue.atoms.start for residue in residues]
    seen: Counter[str] = Counter()
    labels = []
    for place in np.searchsorted(starts, atoms, side="right") - 1:
        name, number, code, *_ = residues[place]
        label = known.get(starts[place]) or str(ResidueId("", name, number, code))
        seen[label] += 1
        labels.append(label if seen[label] == 1 else f"{label} ({seen[label]})")
    return labels
