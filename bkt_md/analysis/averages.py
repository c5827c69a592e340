"""The ensemble average of any per-frame quantity, with its 95% interval."""

import numpy as np
from numpy.typing import ArrayLike

from bkt_md.analysis.statistics.means import Average as Average, weighted_means
from bkt_md.analysis.statistics.slow_motions import SlowMotions
from bkt_md.errors import InputError
from bkt_md.frames import Frames
from bkt_md.numerics.arrays import Array


def average(
    frames: Frames,
    values: ArrayLike,
    *,
    bounds: tuple[float, float] | None = None,
    collective: bool = False,
    slow: SlowMotions | None = None,
) -> Average:
    """Compute the weighted mean of `values`, with an interval that allows for correlation in time.

    Parameters
    ----------
    frames
        They supply the runs and the weights. Their variables also show whether the molecule has
        motions as slow as the runs, so give all of them and not one residue's.
    values
        Shape (frames,) or (frames, ...): any quantity, such as a distance, or many at once. Average
        an angle's cosine and sine rather than the angle, which jumps at 180 degrees.
    bounds
        The least and the greatest value that the quantity can take. The interval stays within
        them. Default: 0 and 1 for a quantity that takes no other values, and otherwise none.
    collective
        Set this for a quantity that describes a protein's shape, such as an RMSD. Those differ
        between replicas by far more than one run shows, and the interval then allows for it.
    slow
        The evidence of slow motions, such as `Protein.slow`. Default: that of `frames`.

    Returns
    -------
    Average
        `value`, `low` and `high`. No interval can allow for a state that the runs never reached.

    Examples
    --------
    >>> from bkt_md.space import Space
    >>> angles = np.random.default_rng(0).normal(0, 0.5, (5000, 1))
    >>> mean = average(Frames(angles, Space.torus(["phi"])), np.cos(angles[:, 0]))
    >>> bool(mean.low < np.exp(-0.125) < mean.high)
    True
    """
    checked = _checked(frames, values)
    shape, columns = checked.shape[1:], checked.reshape(len(frames), -1)
    if bounds and (columns.min() < bounds[0] or columns.max() > bounds[1]):
        raise InputError(f"Some values lie outside the bounds {bounds}. Give wider bounds.")
    is_indicator = ((columns == 0) | (columns == 1)).all(axis=0)
    least, most = bounds or np.where(is_indicator, [[0], [1]], [[-np.inf], [np.inf]])
    means = weighted_means(frames, columns, slow, collective=collective, bounds=(least, most))
    fields = {}
    for name in vars(means[0]):
        # Only `by_run` has an axis of its own, and that comes first.
        stacked = np.array([getattr(mean, name) for mean in means]).T
        stacked = stacked.reshape(stacked.shape[:-1] + shape)
        fields[name] = stacked if stacked.ndim else stacked.item()
    return Average(**fields)


def _checked(frames: Frames, values: ArrayLike) -> Array:
    """Return `values` as floats, or refuse them unless each frame has one finite row."""
    try:
        checked = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError("The values are not an array of numbers. Give one a frame.") from None
    if checked.shape[:1] != (len(frames),):
        raise InputError(
            f"The values have shape {checked.shape}, and there are {len(frames):,} frames. Give "
            "one row a frame, with the same --skip and --stride as the frames."
        )
    if not np.isfinite(checked).all():
        frame = np.argwhere(~np.isfinite(checked))[0, 0]
        raise InputError(f"The value of frame {frame} is not finite. Mend it, or drop that frame.")
    if len(frames) < 2:
        raise InputError("One frame gives no interval. Give a trajectory.")
    return checked
