"""Do the frames fit the states that they are said to come from, and do the states overlap?"""

import numpy as np
from scipy.sparse.csgraph import connected_components

from bkt_md.arrays import Array, Indices
from bkt_md.reweighting.mbar.multistate import Multistate
from bkt_md.reweighting.mbar.potentials import ReducedPotentials
from bkt_md.reweighting.mbar.solver import neighbours

# Two like Gaussian windows have this similarity when five standard deviations apart. A handful
# of frames in their tails then sets the offset between them.
LEAST_SIMILARITY = 0.01
_LEAST_WORK_VARIANCE = 0.05  # kT². Closer states differ by less than the noise of their means.


def response_ratios(potentials: ReducedPotentials, counts: Indices, pairs: Indices) -> Array:
    """For pairs of states, the factor by which their potentials would have to grow to fit.

    On the way from one state to the other, the mean of the work W = u_j - u_i falls at the rate
    of its variance, whatever the free-energy surface (the fluctuation-response relation). So the
    fall of the mean over the average variance is near 1; it is 2 if the springs were twice as
    stiff as stated. Pairs that are nearly the same state are left out.
    """
    starts = np.cumsum([0, *counts])
    ratios = []
    for pair in pairs:
        works = [np.diff(potentials.at(slice(*starts[i : i + 2]), pair), axis=0) for i in pair]
        variance = (works[0].var() + works[1].var()) / 2
        fall = works[0].mean() - works[1].mean()
        if max(variance, abs(fall)) > _LEAST_WORK_VARIANCE and variance > 0:
            ratios.append(fall / variance)
    return np.array(ratios)


def similarity(states: Multistate) -> Array:
    """The overlap of two states over that of each with itself, so that crowding does not count."""
    own = np.sqrt(np.diag(states.shared))
    return np.asarray(states.shared / np.outer(own, own))


def linked_groups(states: Multistate) -> Indices:
    """Number the states so that those linked by overlap, however indirectly, are alike."""
    return np.asarray(connected_components(similarity(states) >= LEAST_SIMILARITY)[1])


def gaps(states: Multistate) -> list[tuple[int, int]]:
    """The pairs of neighbouring states between which another is needed."""
    groups = linked_groups(states)
    pairs = neighbours(states.potentials, states.counts)[0].tolist()
    found = {tuple(sorted(groups[pair])): pair for pair in pairs if np.ptp(groups[pair])}
    return sorted((min(pair), max(pair)) for pair in found.values())
