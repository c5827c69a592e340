"""The exact law of a model system."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from bkt_md.arrays import Array
from bkt_md.systems.potentials import System

_CELLS, _COUPLED_CELLS = 16384, 1024  # along a coordinate; springs need their square in memory


def exact_quantiles(system: System, uniform: Array) -> Array:
    """Map the unit cube onto the law: the first coordinate, then each given the one before.

    Independent uniform points give independent draws. Springs join neighbours only, so the law
    is a Markov chain along the coordinates, and one-dimensional sums give it in any dimension.
    """
    points = np.empty(uniform.shape)
    cell = np.zeros(len(uniform), int)
    for column, link in enumerate(_links(system)):
        row = cell if link.conditional else 0
        level = row + np.clip(uniform[:, column], 1e-12, 1 - 1e-12)
        rung = np.searchsorted(link.ladder, level) - 1
        low, high = link.ladder[rung], link.ladder[rung + 1]
        cell = rung - row * link.cells
        share = (cell + (level - low) / (high - low)) / link.cells
        points[:, column] = system.walls[column] * (2 * share - 1)
    return points


@dataclass(frozen=True, eq=False)
class _Link:
    """A coordinate's distribution functions end to end, one for each cell of the one before."""

    ladder: Array
    cells: int
    conditional: bool


@lru_cache(maxsize=4)
def _links(system: System) -> list[_Link]:
    cells = _COUPLED_CELLS if system.coupling else _CELLS
    lines = [wall * ((2 * np.arange(cells) + 1) / cells - 1) for wall in system.walls]
    links, beyond = [], np.ones(cells)  # the weight of all later coordinates, given this one
    for column in reversed(range(system.dimension)):
        masses = (np.exp(-system.wells[column].energy(lines[column])) * beyond)[None]
        conditional = bool(system.coupling and column)
        if conditional:
            stretch = lines[column] - lines[column - 1][:, None]
            masses = masses * np.exp(-system.coupling / 2 * stretch**2)
            beyond = masses.sum(axis=1) / masses.sum()
        steps = np.cumsum(masses + np.finfo(float).tiny, axis=1)
        ladder = np.append(0.0, steps / steps[:, -1:] + np.arange(len(masses))[:, None])
        links.append(_Link(ladder, cells, conditional))
    return links[::-1]
