"""The MBAR equations, solved by Newton's method on the convex function whose gradient they are."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from bkt_md.errors import InputError
from bkt_md.numerics.arrays import Array, Indices
from bkt_md.reweighting.mbar.potentials import ReducedPotentials
from bkt_md.running import progress

# An eigenvalue of the Hessian is the inverse variance of a combination of the offsets. Below this
# one the error is over 1,000 kT: the frames say nothing, and the combination is left alone.
LEAST_CURVATURE = 1e-6
_TOLERANCE = 1e-14  # of the Newton decrement: the offsets are within 1e-7 of their own error
_SURE_DESCENT = 1e-3  # Under this decrement a full step is safe, and rounding may hide its gain.
_LONGEST_STEP = 20.0  # kT. The quadratic model means nothing further out.
_MOST_PASSES = 200  # over the frames; from the first guess, under ten is usual
_FRAMES_TO_GUESS = 64  # of each state


@dataclass(frozen=True, eq=False)
class _Point:
    """The MBAR objective at some offsets, with the Newton step from there and the log-weights.

    `decrement` is the step times minus the gradient: twice the fall that the step should bring.
    """

    offsets: Array
    value: float
    step: Array
    decrement: float
    log_weights: Array


def solve_offsets(
    potentials: ReducedPotentials, counts: Indices, start: Array | None = None
) -> tuple[Array, Array]:
    """Solve the MBAR equations for the states' free energies in kT and the frames' log-weights.

    `counts` are the numbers of frames of the states, and `start` is a guess at the free energies.

    Raises
    ------
    InputError
        If the equations are not solved to seven digits of the statistical error.
    """
    guess = _linear_response(potentials, counts) if start is None else start
    with progress.step("Solving MBAR") as advance:
        point, length = _evaluate(potentials, counts, guess), 1.0
        for _ in range(_MOST_PASSES):
            advance(1)
            if not np.isfinite(point.value):
                break
            if point.decrement < _TOLERANCE:
                return point.offsets, point.log_weights
            trial = _evaluate(potentials, counts, point.offsets + length * point.step)
            if trial.value < point.value or length * point.decrement < _SURE_DESCENT:
                point, length = trial, 1.0
            else:
                length /= 4
    raise InputError(
        f"MBAR did not converge for these {len(counts)} states, so there are no weights. Check "
        "the centres, springs, temperatures and --energy-unit, and that neighbours overlap."
    )


def curvatures(shared: Array) -> tuple[Array, Array]:
    """Diagonalise the Hessian of the MBAR objective, leaving out a common shift of all offsets.

    `shared` is the sum over frames of the outer product of the states' shares.
    """
    totals = shared.sum(axis=1)
    # The last term lifts the shift from zero to above every other eigenvalue.
    values, vectors = np.linalg.eigh(np.diag(totals) - shared + 3 * totals.max() / len(totals))
    return values[:-1], vectors[:, :-1]


def _evaluate(potentials: ReducedPotentials, counts: Indices, offsets: Array) -> _Point:
    """Evaluate the MBAR objective, its derivatives and the log-weights, in one pass."""
    size = len(counts)
    shared, totals, log_weights = np.zeros((size, size)), np.zeros(size), np.empty(counts.sum())
    for _, rows, near, shares, logarithms in potentials.shares(counts, offsets):
        shared[np.ix_(near, near)] += shares @ shares.T
        totals[near] += shares.sum(axis=1)
        log_weights[rows] = logarithms
    value, gradient = float(-log_weights.sum() - counts @ offsets), totals - counts
    step = _newton_step(gradient, shared)
    return _Point(offsets, value, step, float(-gradient @ step), log_weights)


def _newton_step(gradient: Array, shared: Array) -> Array:
    """Compute a Newton step in the offsets, shortened along directions that are nearly flat."""
    values, vectors = curvatures(shared)
    slopes = gradient @ vectors
    slopes[np.maximum(values, abs(slopes)) < LEAST_CURVATURE] = 0
    least = np.maximum(abs(slopes * vectors).max(axis=0) / _LONGEST_STEP, LEAST_CURVATURE)
    return np.asarray(vectors @ (-slopes / np.maximum(values, least)))


def neighbours(potentials: ReducedPotentials, counts: Indices) -> tuple[Indices, Array]:
    """Link the states into a tree of nearest neighbours, and give the mean work between any two.

    The pairs are a minimum spanning tree on the work there and back, listed outwards from state
    0. Work[i, j] is the mean of u_j - u_i over some of the frames of state i.
    """
    means = np.array(
        [
            potentials.at(slice(end - count, end, max(count // _FRAMES_TO_GUESS, 1))).mean(axis=1)
            for end, count in zip(np.cumsum(counts), counts, strict=True)
        ]
    )
    work = means - np.diag(means)[:, None]
    tree = minimum_spanning_tree(1 + abs(work + work.T))  # Zero would mean no edge.
    order, parents = breadth_first_order(tree, 0, directed=False)
    return np.column_stack([parents[order[1:]], order[1:]]), work


def _linear_response(potentials: ReducedPotentials, counts: Indices) -> Array:
    """Guess the free energies as half the forward less the reverse mean work between neighbours."""
    pairs, work = neighbours(potentials, counts)
    offsets = np.zeros(len(counts))
    for known, new in pairs:
        offsets[new] = offsets[known] + (work[known, new] - work[new, known]) / 2
    return offsets
