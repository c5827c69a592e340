"""The range of a variable's values, without a few strays such as a blown-up frame gives."""

import numpy as np

from bkt_md.numerics.arrays import Array

_OUTLIER_SHARE = 0.01  # at most, at each end. More values than that are a state of their own.
_OUTLIER_GAP = 2.0  # A lone value within this many ranges leaves the rest enough resolution.
_FEWEST_FOR_OUTLIERS = 10  # Fewer values do not show their range.


def range_without_outliers(values: Array) -> tuple[float, float]:
    """Find the least and the greatest value, ignoring a few that lie far from all the others.

    For k values the gap must be k times `_OUTLIER_GAP` times the range of the central values. So
    a rare state is kept unless it lies absurdly far.
    """
    count = max(int(_OUTLIER_SHARE * len(values)), 1)
    if len(values) < _FEWEST_FOR_OUTLIERS:
        return float(values.min()), float(values.max())
    parted = np.partition(values, [count, -1 - count])
    lowest, highest = np.sort(parted[: count + 1]), np.sort(parted[-1 - count :])[::-1]
    needed = _OUTLIER_GAP * (highest[-1] - lowest[-1]) * np.arange(1, count + 1)
    ends = []
    for inward in (lowest, highest):
        gaps = np.flatnonzero((np.abs(np.diff(inward)) > needed) & (needed > 0))
        ends.append(float(inward[gaps[-1] + 1 if len(gaps) else 0]))
    return ends[0], ends[1]
