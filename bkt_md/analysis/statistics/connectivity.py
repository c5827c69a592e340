"""Which runs meet, directly or through other runs."""

import numpy as np

from bkt_md.numerics.arrays import Indices


def run_groups(runs: Indices, places: Indices) -> Indices:
    """Sort the runs into groups that visit common wells, directly or through other runs.

    Parameters
    ----------
    runs, places
        The run and the well of each of some frames, in order, with at least one frame of each run.

    Returns
    -------
    ndarray
        Shape (runs,): each run's group, numbered from 0 in order of appearance.
    """
    numbers = np.cumsum(np.bincount(places) > 0) - 1
    reached = np.zeros((runs[-1] + 1, numbers[-1] + 1), bool)
    reached[runs, numbers[places]] = True
    if reached.all(axis=0).any():  # All runs share a well, as they usually do.
        return np.zeros(len(reached), int)
    from scipy.sparse import block_array, csgraph

    # The nodes are the runs and then the wells, and each run is linked with the wells it reached.
    graph = block_array([[None, reached], [reached.T, None]])
    return np.asarray(csgraph.connected_components(graph)[1][: len(reached)], int)
