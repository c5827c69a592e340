"""Comparing times that programs have rounded in print, or have held in single precision."""

import math
from dataclasses import dataclass

import numpy as np

from bkt_md.loaders.runs.part import Part
from bkt_md.numerics.arrays import Array, Indices

_SAMPLE = 10_000  # Enough rows to average the rounding away.
_SINGLE_PRECISION = 2.0**-22  # Twice its spacing: engines also hold the time step in it.
_SIX_DIGITS = 1e-5  # The last digit of C's %g, at most, as a share of the number.
ROUNDING = 0.01  # of the time between frames


@dataclass(frozen=True)
class Span:
    """The first and last time of a run, and the time between its frames."""

    start: float
    end: float
    step: float

    @property
    def starts_after_one_step(self) -> bool:
        """Whether the first frame is one step from time zero, as in OpenMM's trajectories."""
        return abs(self.start - self.step) < ROUNDING * self.step

    def is_shifted_from(self, other: "Span") -> bool:
        """Tell whether both ends are shifted from the `other`'s by about the same time."""
        at_start, at_end = self.start - other.start, self.end - other.end
        least = min(abs(at_start), abs(at_end))
        return abs(at_start - at_end) < least and least > min(self.step, other.step) / 2


def usual_step(times: Array, last_digit: float = 0.0) -> float | None:
    """Estimate the time between frames, to the digits that rounding leaves.

    `last_digit` is the place value of the last printed digit. It gives None if time stands still.

    >>> usual_step(np.round(0.25 * np.arange(400)), last_digit=1)
    0.25
    """
    times = times[:_SAMPLE].astype(float)
    steps = np.diff(times)
    steps = steps[steps >= 0]
    if not steps.any():
        return None
    rounding = max(last_digit, _SINGLE_PRECISION * abs(times).max())
    middle = np.sort(steps)[(len(steps) - 1) // 2]
    usual = steps[abs(steps - middle) <= max(middle / 2, 1.5 * rounding)]
    if not usual.any():
        return None
    digits = np.clip(math.ceil(math.log10(usual.sum() / rounding) - 1e-9), 1, 5)
    return float(f"{usual.mean():.{digits}g}")


def describe_times(times: Array) -> str:
    """Word the range and the spacing of times for a message, as in "0 to 78 in steps of 2"."""
    step = usual_step(times)
    return f"{times.min():g} to {times.max():g}" + (f" in steps of {step:g}" if step else "")


def may_be_rounded(part: Part, times: Array, step: float) -> bool:
    """Tell whether frames that are `step` apart could have been written with the same time."""
    is_count = part.clock_unit in ("step", "frame")
    return not is_count and step <= 1.5 * max(part.last_digit, _SIX_DIGITS * abs(times).max())


def tolerance(times: Array, step: float, last_digit: float) -> Array:
    """Give the most by which two files' records of each of these `times` may differ by rounding.

    It stays below half of `step`, the time between frames, so that no neighbour can match.
    """
    rounding = np.maximum(last_digit / 2, _SINGLE_PRECISION * abs(times))
    return np.asarray(np.minimum(ROUNDING * step + rounding, 0.45 * step))


def rows_at(wanted: Array, times: Array, last_digit: float = 0.0) -> Indices:
    """Find the index of each `wanted` time among the ascending `times`, or -1 if it is absent.

    >>> rows_at(np.array([0.5, 0.6, 1.0000001]), np.array([0.0, 0.5, 1.0]))
    array([ 1, -1,  2])
    """
    steps = [step for own in (wanted, times) if (step := usual_step(own))]
    slack = tolerance(wanted, min(steps, default=1.0), last_digit)
    rows = np.searchsorted(times, wanted - slack).clip(max=len(times) - 1)
    return np.where(abs(times[rows] - wanted) <= slack, rows, -1)
