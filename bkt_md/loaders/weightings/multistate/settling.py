"""Finding where each window or temperature has settled, so that its start misleads no check."""

import numpy as np

from bkt_md.loaders.runs.equilibration import marginal_errors
from bkt_md.loaders.runs.joining import Runs
from bkt_md.loaders.weightings.multistate.run_list import RunList
from bkt_md.notebook import short_list
from bkt_md.notices import Notice
from bkt_md.notices.multistate import UNSETTLED_WINDOWS
from bkt_md.numerics.arrays import Array, Indices
from bkt_md.reweighting.mbar.potentials import ReducedPotentials

# In standard deviations of a window: a first frame beyond the one was not drawn from it, and a
# window has arrived once it stays within the other for some frames.
_FAR, _NEAR, _STAY = 6, 3, 4


def settled(potentials: ReducedPotentials, counts: Indices) -> tuple[ReducedPotentials, Indices]:
    """Drop each state's unequilibrated start, and give the potentials and counts of the rest.

    The cut leaves the least standard error of the mean (the marginal standard error rule).
    """
    rows = []
    for end, scores in zip(counts.cumsum(), _scores(potentials, counts), strict=True):
        cut = marginal_errors(scores)[: len(scores) // 2].argmin()
        rows.append(np.arange(end - len(scores) + cut, end))
    rest = potentials.take(np.concatenate(rows), np.arange(len(counts)))
    return rest, np.array([len(own) for own in rows])


def start_warnings(
    listed: RunList, potentials: ReducedPotentials, counts: Indices, runs: Runs
) -> list[Notice]:
    """Name the windows that begin far from where they settle, and say how many frames to skip."""
    arrivals = {}
    for window, scores in zip(listed.runs, _scores(potentials, counts), strict=True):
        distances = abs(scores[:, : potentials.space.dimension]).max(axis=1)
        if distances[0] > _FAR:
            stays = np.convolve(distances < _NEAR, np.ones(_STAY), "valid") == _STAY
            arrivals[str(window)] = int(stays.argmax())
    if not arrivals:
        return []
    # A window that has just arrived may still be settling, so it gets as long again.
    kept, whole = (np.concatenate([s.rows for s in own[0]]) for own in (runs.segments, runs.whole))
    frames = min(2 * max(arrivals.values()), min(runs.lengths) // 2)
    skip = int(np.flatnonzero(whole == kept[frames])[0])  # It counts frames before any stride.
    slowest = short_list(sorted(arrivals, key=lambda window: -arrivals[window]))
    return [UNSETTLED_WINDOWS(count=len(arrivals), total=len(counts), windows=slowest, skip=skip)]


def _scores(potentials: ReducedPotentials, counts: Indices) -> list[Array]:
    """Give each state's restrained variables and energies as standard scores of its later half.

    A state that has not moved much yet is measured by the width of the median state.
    """
    ends, lines = counts.cumsum(), []
    for centre, start, end in zip(potentials.centres, ends - counts, ends, strict=True):
        gaps = potentials.space.displacement(centre, potentials.coordinates[start:end])
        line = np.hstack([gaps, potentials.energies[start:end]])
        lines.append(line - line[len(line) // 2 :].mean(axis=0))
    widths = np.array([line[len(line) // 2 :].std(axis=0) for line in lines])
    widths = np.maximum(widths, np.median(widths, axis=0))
    widths[widths == 0] = np.inf
    return [line / width for line, width in zip(lines, widths, strict=True)]
