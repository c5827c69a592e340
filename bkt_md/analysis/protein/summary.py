"""The standard analysis of a protein: its RMSD, radius, RMSF and secondary structure."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from bkt_md.analysis.averages import Average, average
from bkt_md.analysis.protein.series import ProteinSeries, measure_protein
from bkt_md.analysis.statistics.means import hidden_share, weighted_means
from bkt_md.analysis.statistics.slow_motions import SlowMotions
from bkt_md.analysis.statistics.subsampling import even_rows
from bkt_md.frames import Frames
from bkt_md.loaders.trajectory.measures.molprobity import VERDICTS
from bkt_md.loaders.trajectory.measures.secondary_structure import CLASSES
from bkt_md.numerics.arrays import Array, Indices
from bkt_md.space import Axis, Space
from bkt_md.storage.json_values import record

STRUCTURES = ("helix", "strand")
_WITNESS_RESIDUES = 85  # The evidence of slow motions takes no more than 256 coordinates.
# A run hides more of an atom's range than of an RMSD's. See benchmarks/protein_intervals.py.
_HIDDEN_POSITION = 2
_CHUNK_VALUES = 1 << 20  # held in memory at once


@dataclass(frozen=True, eq=False, repr=False)
class Protein:
    """A protein's averages, each an `Average` with its 95% interval. Lengths are in nm.

    Attributes
    ----------
    overall
        `rmsd_nm`, `radius_nm`, and the fractions of the residues in `helix` and in `strand`.
    residues
        `rmsf_nm`, and the shares of the time as `helix`, `strand` and `outlier`, each by the
        residue's name. What needs the backbone is missing if the files lack it.
    landscape
        The frames, with the RMSD and the radius as their two variables.
    slow
        What the atoms show of motions as slow as the runs, for `average` and `analyse`.
    series
        What was measured.
    molprobity
        The fractions that are `favoured`, `allowed` and `outlier`. It needs the extra of that name.
    """

    overall: dict[str, Average]
    residues: dict[str, dict[str, Average]]
    landscape: Frames
    slow: SlowMotions
    series: ProteinSeries
    molprobity: dict[str, Average]

    def __repr__(self) -> str:
        return f"Protein({len(self.residues['rmsf_nm'])} residues, {self.overall})"

    def residue_record(self, name: str) -> dict[str, Any]:
        """Give one residue's keys in `results.json`. There are none for any other name."""
        keys: dict[str, Any] = {}
        if rmsf := self.residues["rmsf_nm"].get(name):
            keys |= {"rmsf_nm": rmsf.value, "rmsf_interval_nm": [rmsf.low, rmsf.high]}
        if name in self.residues.get("helix", ()):
            keys["secondary_structure"] = {
                kind: record(self.residues[kind][name], "value", "low", "high", "status")
                for kind in STRUCTURES
            }
        if outlier := self.residues.get("outlier", {}).get(name):
            keys["ramachandran_outlier"] = record(outlier, "value", "low", "high", "status")
        return keys

    def to_json(self) -> dict[str, Any]:
        """Give the key `protein` of `results.json`."""
        fields = "value", "low", "high", "status", "by_run"
        return {name: record(each, *fields) for name, each in self.overall.items()} | {
            "molprobity": {name: record(each, *fields) for name, each in self.molprobity.items()},
            "measured": self.series.measures.notes,
            "dssp_frames": len(self.series.classes) if "helix" in self.overall else 0,
            "residues": [
                {"name": name} | self.residue_record(name) for name in self.residues["rmsf_nm"]
            ],
        }


def analyse_protein(
    frames: Frames, *, reference: Any = None, executor: Executor | None = None
) -> Protein:
    """Compute a protein's RMSD, radius of gyration, RMSF and secondary structure, with intervals.

    Parameters
    ----------
    frames
        Loaded from the trajectory files of ten or more amino acids, which are read once more.
        They supply the runs and the weights.
    reference
        As for `load`. The CA atoms are fitted to it, for the RMSD and for the RMSF.
    executor
        Reads the files in parallel.

    Returns
    -------
    Protein
        With the averages `overall`, and those of the `residues`.
    """
    return summarise(frames, measure_protein(frames, reference, executor))


def summarise(frames: Frames, series: ProteinSeries) -> Protein:
    """Average the `series` that were measured on `frames`."""
    measures, stretch, slow = series.measures, series.stretch, _slow_motions(frames, series)
    of_shape = partial(average, frames, collective=True, slow=slow)
    overall = {
        "rmsd_nm": of_shape(series.rmsd, bounds=(0, np.inf)),
        "radius_nm": of_shape(series.radius),
    }
    residues = {"rmsf_nm": dict(zip(measures.residues, _rmsf(frames, series, slow), strict=True))}
    for kind in STRUCTURES if measures.assigned else ():
        is_kind = series.classes == CLASSES.index(kind)
        overall[kind] = of_shape(is_kind.mean(axis=1)[stretch], bounds=(0, 1))
        shares = _averages(frames, is_kind, stretch, slow)
        residues[kind] = dict(zip(measures.assigned, shares, strict=True))
    molprobity = {}
    if measures.judged:
        for verdict in reversed(VERDICTS):
            fractions = (series.verdicts == VERDICTS.index(verdict)).mean(axis=1)
            molprobity[verdict] = of_shape(fractions[stretch], bounds=(0, 1))
        shares = _averages(frames, series.verdicts == VERDICTS.index("outlier"), stretch, slow)
        residues["outlier"] = dict(zip(measures.judged, shares, strict=True))
    return Protein(overall, residues, _landscape(frames, series), slow, series, molprobity)


def _slow_motions(frames: Frames, series: ProteinSeries) -> SlowMotions:
    """Learn from the positions of the CA atoms whether the protein has motions as slow as a run."""
    if frames.multistate:  # Its runs differ by design.
        return SlowMotions.of(frames)
    positions = series.positions[:, even_rows(series.positions.shape[1], _WITNESS_RESIDUES)]
    positions = positions.reshape(len(positions), -1)
    space = Space(tuple(Axis.interval(str(column)) for column in range(positions.shape[1])))
    runs = tuple(len(np.unique(series.stretch[rows])) for rows in frames.run_slices)
    with np.errstate(divide="ignore"):
        log_weights = np.log(np.bincount(series.stretch, frames.weights))
    return SlowMotions.of(Frames(positions, space, runs, log_weights=log_weights))


def _rmsf(frames: Frames, series: ProteinSeries, slow: SlowMotions) -> list[Average]:
    """Compute each CA's root-mean-square fluctuation about its mean position over all runs."""
    weights = np.bincount(series.stretch, frames.weights)
    centres = np.einsum("s,srx->rx", weights, series.positions)
    products = np.einsum("srx,rx->sr", series.positions, centres)
    squares = np.maximum(series.squares - 2 * products + np.square(centres).sum(axis=1), 0)
    hidden = _HIDDEN_POSITION * hidden_share(frames, slow)
    return [_root(mean, hidden) for mean in _averages(frames, squares, series.stretch, slow)]


def _root(square: Average, hidden: float) -> Average:
    """Turn a mean square fluctuation into its root.

    The runs' own mean position lies closer to their frames than the true one does. So the upper
    end gains that position's `hidden` variance. The lower end is a ratio, which cannot reach zero.
    """
    if square.value == 0:
        return square
    value = math.sqrt(square.value)
    return replace(
        square,
        value=value,
        low=square.value / math.sqrt(2 * square.value - square.low),
        high=math.sqrt(square.high + hidden * square.value),
        error=square.error / (2 * value),
        by_run=np.sqrt(square.by_run),
    )


def _averages(frames: Frames, values: Array, stretch: Indices, slow: SlowMotions) -> list[Average]:
    """Average each column of `values`, whose rows each stand for all the frames of a stretch."""
    width = max(_CHUNK_VALUES // len(frames), 1)
    bounds = (0, 1) if values.dtype == bool else (-np.inf, np.inf)
    found: list[Average] = []
    for start in range(0, values.shape[1], width):
        columns = values[:, start : start + width].astype(float)[stretch]
        found += weighted_means(frames, columns, slow, bounds=bounds)
    return found


def _landscape(frames: Frames, series: ProteinSeries) -> Frames:
    """Give the same frames with the RMSD and the radius as their variables."""
    lines = {"RMSD": series.rmsd, "radius of gyration": series.radius}
    axes = tuple(replace(Axis.around(name, line), unit="nm") for name, line in lines.items())
    values = np.column_stack(list(lines.values()))
    return replace(frames, values=values, space=Space(axes), blocks=(), atoms={})
