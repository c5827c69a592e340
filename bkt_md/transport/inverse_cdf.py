"""Quantile functions of the factors that a product source is made of."""

import numpy as np

from bkt_md.arrays import Array

_NODES = (1 << 14) + 1


def bump_quantiles(uniform: Array) -> Array:
    r"""Of the density :math:`\cos^2(\pi x / 2)` on (-1, 1).

    >>> bump_quantiles(np.array([0.5, 0.75 + 0.5 / np.pi])).round(6)
    array([0. , 0.5])
    """
    line = np.linspace(-1, 1, _NODES)
    return np.asarray(np.interp(uniform, (1 + line + np.sin(np.pi * line) / np.pi) / 2, line))
