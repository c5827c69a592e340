"""How much the particles' mean of a function scatters, by the central limit theorem."""

from collections.abc import Callable

import numpy as np

from bkt_md.arrays import Array
from bkt_md.spectrum.modes import Spectrum
from bkt_md.transport.bkt import transport

_NUDGE = 1e-3  # of a coefficient, for central differences
_POINTS_FOR_SLOPES = 1 << 14  # With fewer, one point in a tail decides the fast modes' slopes.


def asymptotic_deviations(
    spectrum: Spectrum,
    population: Array,
    functions: Callable[[Array], Array],
    *,
    horizon: float,
    step: float | None,
) -> dict[str, Array]:
    r"""For regimes P, I and S: the standard deviation of each mean, times the root of M.

    Let g be a function after the flow, and :math:`h = \nabla m \cdot \varphi`, where m is the mean
    of g as the coefficients vary. Over the source, the variances are those of g (P), of g and of h
    added (I), and of g + h (S), in which the two nearly cancel.

    Parameters
    ----------
    population
        Points that stand for the source's law, as do the first sixteen thousand.
    functions
        Maps points to an array of shape (points, functions).
    """

    def after_flow(points: Array, given: Array) -> Array:
        moved = transport(spectrum, points, horizon=horizon, step=step, coefficients=given)
        return functions(moved.values)

    exact, few = spectrum.mean(population), population[:_POINTS_FOR_SLOPES]
    differences = [
        (after_flow(few, exact + nudge) - after_flow(few, exact - nudge)).mean(axis=0)
        for nudge in _NUDGE * np.eye(len(exact))
    ]
    carried = after_flow(population, exact)
    response = spectrum.values(population) @ np.array(differences) / (2 * _NUDGE)
    return {
        "P": carried.std(axis=0),
        "I": np.sqrt(carried.var(axis=0) + response.var(axis=0)),
        "S": (carried + response).std(axis=0),
    }
