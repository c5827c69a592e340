"""Balanced sampling of frames: equal weights, no bias, and nearly the run's own means."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bkt_md.errors import InputError, require_memory
from bkt_md.frames import Frames
from bkt_md.notebook import data_frame, html_table, text_table
from bkt_md.notices import Notice
from bkt_md.notices.structures import PAST_KISH_SIZE, REPEATED_FRAMES, SHAPE_NOT_BALANCED
from bkt_md.numerics.arrays import Array, Indices
from bkt_md.numerics.kernel_thinning import Candidates
from bkt_md.picking.balance_values import balance_values
from bkt_md.picking.efficiency import equivalent_strides
from bkt_md.picking.features import Features
from bkt_md.picking.molecular_shape import MolecularShape
from bkt_md.running import progress
from bkt_md.running.parallel import serial_blas

_REPEATS = 3  # Each gives 16 picks. With 48, the error of an estimated worth is about 20%.
_BYTES_AN_AXIS, _BYTES_BESIDES = 140, 6000  # For each candidate, as measured.
_CAVEAT = (
    "That is how well they match the run. The run's own error remains, and no choice of frames "
    "lessens it: `bkt-md report` gives its size."
)


@dataclass(frozen=True, eq=False)
class Pick:
    """The picked frames, and how many evenly spaced frames would give equally accurate means.

    Attributes
    ----------
    rows
        Shape (n,): ascending row numbers in the frames.
    worth
        For each kind of measure, how many evenly spaced frames give the whole run's means as well.
    balance
        The user's values for all frames, by name.
    warnings
        What the user should be told.
    """

    rows: Indices
    worth: Mapping[str, int]
    balance: Mapping[str, Array]
    warnings: tuple[Notice, ...]

    def __repr__(self) -> str:
        return f"{text_table(self._table(), self._caption())}\n{_CAVEAT}"

    def _repr_html_(self) -> str:
        return f"{html_table(self._table(), self._caption())}<p>{_CAVEAT}</p>"

    def to_dataframe(self) -> Any:
        """Return `worth` as a `pandas.DataFrame`, with a row for each kind of measure."""
        return data_frame(self._table())

    def _table(self) -> list[dict[str, Any]]:
        return [
            {"for means of": kind, "strided frames": count} for kind, count in self.worth.items()
        ]

    def _caption(self) -> str:
        return f"By repeats on this input, these {len(self.rows):,} frames are worth about:"


def pick(
    frames: Frames,
    n: int,
    *,
    seed: int | np.random.Generator | None = None,
    balance: Any = None,
    within: ArrayLike | None = None,
    top: Any = None,
    trajectory: Any = None,
) -> Indices:
    """Choose `n` frames of equal weight that stand for the whole run.

    They match the distribution of each residue, the joint distribution and, if the frames were
    read from trajectory files, the molecule's shape. A frame of weight w is picked n w times on
    average, so the mean of any quantity is unbiased, balanced or not. The run's own sampling
    error remains.

    Parameters
    ----------
    frames
        From `load`, weighted or not.
    n
        How many. A frame is repeated only if its weight is over 1 / n; a warning then says so.
    seed
        The same seed gives the same frames.
    balance
        More values whose means are to match, such as an energy: an array of shape (frames,) or
        (frames, values), or a dict or data frame of columns. Or else, as for `--balance`, names
        of the input's columns, or files.
    within
        Shape (frames,), boolean: keep to these frames, such as those of one state.
    top
        The topology, if it is no longer where it was when the frames were loaded.
    trajectory
        For frames loaded from memory: the `mdtraj.Trajectory` of just these frames.

    Returns
    -------
    rows
        Shape (n,): ascending row numbers in `frames`. `frames.origin` gives each row's file and
        its frame there. Only all of them together are a fair sample.

    Examples
    --------
    >>> from bkt_md import load
    >>> frames = load([[-60.0, -45.0]] * 75 + [[55.0, 40.0]] * 25)
    >>> int((frames["phi"][pick(frames, 8, seed=1)] > 0).sum())
    2
    """
    made = _pick(frames, n, seed, balance, within, top, trajectory, assess=False)
    for notice in made.warnings:
        warnings.warn(str(InputError(notice.message)), stacklevel=2)
    return made.rows


def assessed_pick(
    frames: Frames,
    n: int,
    *,
    seed: int | np.random.Generator | None = None,
    balance: Any = None,
    within: ArrayLike | None = None,
    top: Any = None,
    trajectory: Any = None,
) -> Pick:
    """Choose frames like `pick`, and estimate how many evenly spaced frames they are worth.

    Parameters
    ----------
    frames, n, seed, balance, within, top, trajectory
        As for `pick`, which gives the same rows for the same seed.

    Returns
    -------
    Pick
        It holds the warnings, which are not raised.
    """
    return _pick(frames, n, seed, balance, within, top, trajectory, assess=True)


def _pick(
    frames: Frames,
    n: int,
    seed: int | np.random.Generator | None,
    balance: Any,
    within: ArrayLike | None,
    top: Any,
    trajectory: Any,
    assess: bool,
) -> Pick:
    """Check the request and choose the frames. With `assess`, repeat that to estimate its worth."""
    if not isinstance(frames, Frames):
        raise InputError(f"pick takes Frames, not {type(frames).__name__}. Call bkt_md.load first.")
    if not (isinstance(n, Integral | float) and n >= 1 and float(n).is_integer()):
        raise InputError(f"The number of frames to pick is {n}. Give a whole number, 1 or more.")
    n, rng = int(n), np.random.default_rng(seed)
    weights, values = _weights(frames, within), balance_values(frames, balance)
    candidates = Candidates.draw(weights, n, rng)
    each = _BYTES_AN_AXIS * frames.space.dimension + _BYTES_BESIDES
    require_memory(each * len(candidates.rows) + 500 * n, "This pick", "Ask for fewer frames.")
    with progress.step("Picking"), serial_blas():
        shape, notices = _shape(frames, candidates.rows, top, trajectory, rng)
        features = Features(frames, candidates, shape, values)
        matrix = features.matrix(rng)
        picks = [candidates.thin(matrix, rng) for _ in range(_REPEATS if assess else 1)]
        del matrix
        worth = equivalent_strides(features, np.concatenate(picks)) if assess else {}
    rows = candidates.rows[picks[0][0]]
    most = int(np.count_nonzero(weights))  # A stride can take no more than all.
    worth = {kind: min(count, most) for kind, count in worth.items()}
    return Pick(rows, worth, values, (*notices, *_repeat_notices(rows, weights)))


def _shape(
    frames: Frames, rows: Indices, top: Any, trajectory: Any, rng: np.random.Generator
) -> tuple[MolecularShape | None, list[Notice]]:
    """Measure distances in the molecule at `rows`, if the frames have coordinates.

    If the files cannot be read, that is only a warning, unless the user gave `top` or `trajectory`.
    """
    if not (frames.atoms or frames.has_coordinates) and trajectory is None:
        return None, []
    try:
        return MolecularShape.read(frames, rows, top, trajectory, rng), []
    except InputError as error:
        if top is not None or trajectory is not None:
            raise
        return None, [SHAPE_NOT_BALANCED(reason=error.with_flags)]


def _weights(frames: Frames, within: ArrayLike | None) -> Array:
    """Return the frames' weights, summing to one, with zero for those not `within`."""
    if within is None:
        return frames.weights
    inside = np.asarray(within)
    if inside.dtype != bool or inside.shape != (len(frames),):
        raise InputError(f"within needs True or False for each of the {len(frames)} frames.")
    logarithms = np.where(inside, 0 if frames.log_weights is None else frames.log_weights, -np.inf)
    if logarithms.max() == -np.inf:
        raise InputError("No frame with any weight lies in this state. Choose another.")
    weights = np.exp(logarithms - logarithms.max())
    return np.asarray(weights / weights.sum())


def _repeat_notices(rows: Indices, weights: Array) -> list[Notice]:
    """Warn if frames were picked twice, or if more were picked than the weights support."""
    notices = []
    counts = np.unique(rows, return_counts=True)[1]
    if len(counts) < len(rows):
        notices.append(REPEATED_FRAMES(distinct=len(counts), count=len(rows), most=counts.max()))
    kish_size = 1 / np.square(weights).sum()
    if len(rows) > round(kish_size):
        notices.append(PAST_KISH_SIZE(count=len(rows), kish_size=kish_size))
    return notices
