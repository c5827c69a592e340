"""A solver for particles that interact stiffly: second-order Runge-Kutta-Chebyshev.

A step of m stages is stable over 0.65 m^2 relaxation times of the fastest motion, and it needs no
Jacobian. The method is that of Sommeijer, Shampine and Verwer, J. Comput. Appl. Math. 88, 315.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import TypeAlias

import numpy as np

from bkt_md.errors import InputError
from bkt_md.numerics.arrays import Array
from bkt_md.space import Space
from bkt_md.transport.bkt.driver import checked_source

_DAMPING, _REACH = 2 / 13, 0.65  # the method's own constants
_FIRST_LOOK = 1e4  # relaxation times of the fastest motion, before a cloud may count as at rest
_MOST_STAGES = 200
_MOST_EVALUATIONS = 2_000_000
_PROBE = 1e-5  # the length of the displacement that measures the stiffness
_STEPS_PER_PROBE = 10

Field: TypeAlias = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Cloud:
    """The positions of interacting particles at several times, shape (times, particles, axes)."""

    positions: Array
    evaluations: int


def follow(
    field: Field,
    space: Space,
    source: Array,
    times: Sequence[float] | Array,
    *,
    tolerance: float,
    rest: float = 0.0,
) -> Cloud:
    """Integrate all particles together in the velocity `field`, to each of the ascending `times`.

    `tolerance` bounds each step's error. A cloud that moves less than `rest` while the time doubles
    is at rest, and stays where it is. Both are root mean squares over particles, in scaled units.
    """
    source = checked_source(space, source)
    solver, positions = _Solver(field, space, source, tolerance), []
    look, seen, resting = _FIRST_LOOK / solver.stiffness, source, False
    for end in times:
        while rest and not resting and look < end:
            earlier, seen = seen, solver.advance(look)
            resting = math.sqrt(np.mean(space.distance(earlier, seen) ** 2)) < rest
            look *= 2
        positions.append(seen if resting else solver.advance(end))
    return Cloud(np.stack(positions), solver.evaluations)


class _Solver:
    """The particles' state between steps. `stiffness` is the rate of their fastest motion."""

    def __init__(self, field: Field, space: Space, source: Array, tolerance: float) -> None:
        self._field, self._space, self._tolerance, self.evaluations = field, space, tolerance, 0
        self._time, self._points = 0.0, source
        self._slope = self._evaluate(self._points)
        self._fastest = np.cos(np.arange(source.size)).reshape(source.shape)
        self.stiffness = self._measure_stiffness()
        self._step = 0.1 / self.stiffness

    def advance(self, end: float) -> Array:
        """Take adaptive steps up to the time `end`, and return the positions."""
        unmeasured = 0  # steps since the stiffness was last measured
        units = self._space.scales * self._tolerance
        while self._time < end:
            longest = _REACH * (_MOST_STAGES**2 - 1) / self.stiffness
            step = min(self._step, longest, end - self._time)
            stages = max(2, math.ceil(math.sqrt(1 + step * self.stiffness / _REACH)))
            points = self._try(step, stages)
            slope = self._evaluate(points)
            misfit = 0.8 * (self._points - points) + 0.4 * step * (self._slope + slope)
            error = math.sqrt(np.square(misfit / units).sum() / len(points))
            growth = 0.8 * (error + 1e-12) ** (-1 / 3) if math.isfinite(error) else 0.0
            if error > 1 or step < end - self._time:
                self._step = step * min(max(growth, 0.1), 3.0)
            if error <= 1:
                self._time = end if step == end - self._time else self._time + step
                self._points, self._slope, unmeasured = points, slope, unmeasured + 1
            if unmeasured >= (_STEPS_PER_PROBE if error <= 1 and stages < 20 else 1):
                self.stiffness, unmeasured = self._measure_stiffness(), 0
        return self._space.wrap(self._points)

    def _try(self, step: float, stages: int) -> Array:
        """Take one step with the given number of stages, without accepting it yet."""
        weights = _weights(stages) * [1, 1, step, step]
        # The last two stages, as displacements from the start of the step.
        earlier, last = np.zeros_like(self._slope), weights[0, 2] * self._slope
        for row in weights[1:]:
            terms = last, earlier, self._evaluate(self._points + last), self._slope
            earlier, last = last, sum(w * term for w, term in zip(row, terms, strict=True))
        return np.asarray(self._points + last)

    def _measure_stiffness(self) -> float:
        """Estimate the Jacobian's largest eigenvalue by power iteration, with a safety margin."""
        estimate = 0.0
        for _ in range(20):
            # The small constant lets a particle be found that has only now become stiff.
            probe = self._fastest / (np.linalg.norm(self._fastest) or 1) + 1e-3
            probe *= _PROBE / np.linalg.norm(probe)
            self._fastest = self._evaluate(self._points + probe) - self._slope
            earlier, estimate = estimate, float(np.linalg.norm(self._fastest)) / _PROBE
            if abs(estimate - earlier) <= 0.05 * estimate:
                break
        return 1.2 * estimate + 1e-12

    def _evaluate(self, points: Array) -> Array:
        self.evaluations += 1
        if self.evaluations > _MOST_EVALUATIONS:
            raise InputError(
                f"An interacting flow took {_MOST_EVALUATIONS:,} evaluations and did not arrive. "
                "Shorten the horizon, or leave that sampler out."
            )
        return self._field(points)


@cache
def _weights(stages: int) -> Array:
    """Compute the coefficients of a Runge-Kutta-Chebyshev step, one row for each stage.

    The columns multiply the last stage, the stage before it, the last slope and the first slope.
    """
    # The shift damps the stiff motions. Without it they would only stay bounded.
    shift = 1 + _DAMPING / stages**2
    chebyshev = np.zeros((stages + 1, 3))  # T, T' and T'' at the shift
    chebyshev[0], chebyshev[1] = (1, 0, 0), (shift, 1, 0)
    for j in range(2, stages + 1):
        lower = np.array([0, 2, 4]) * np.roll(chebyshev[j - 1], 1)
        chebyshev[j] = 2 * shift * chebyshev[j - 1] - chebyshev[j - 2] + lower
    value, slope, bend = chebyshev.T
    stretch, b = slope[-1] / bend[-1], bend[2:] / slope[2:] ** 2
    b = np.concatenate([b[:1], b[:1], b])
    of_slope = 2 * stretch * b[2:] / b[1:-1]
    later = [of_slope * shift / stretch, -b[2:] / b[:-2], of_slope]
    later.append(-(1 - b[1:-1] * value[1:-1]) * of_slope)
    return np.vstack([[0, 0, b[1] * stretch, 0], np.column_stack(later)])
