"""A cloud to measure others against, and the measurements of a comparison."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bkt_md.analysis import metrics
from bkt_md.arrays import Array, Indices
from bkt_md.space import Space

_MOST_FOR_PAIRS = 2000  # points of each cloud, in measures whose cost is not linear


@dataclass(frozen=True, eq=False)
class Yardstick:
    """Each measure is a method that takes points. What it needs of `cloud` is worked out once.

    `peer` holds independent draws of the same law, as many as the points to be measured.
    """

    space: Space
    cloud: Array
    peer: Array
    directions: Array
    basins: Callable[[Array], Indices]

    def sliced_w2(self, points: Array) -> float:
        return self._projections.sliced_w2(self.space.embed(points))

    def marginal_error(self, points: Array) -> float:
        return float(self._marginals.distances(self.space.embed(points)).max())

    def basin_tv(self, points: Array) -> float:
        return metrics.basin_total_variation(self.basins(points), self._labels)

    def local_width(self, points: Array) -> float:
        """The ratio to the peer's, or NaN where the peer repeats its points and has no width."""
        width = metrics.local_width(self.space, points[:_MOST_FOR_PAIRS])
        return width / self._width if self._width > 1e-6 else np.nan

    def energy_distance(self, points: Array) -> float:
        clouds = (self.space.embed(each[:_MOST_FOR_PAIRS]) for each in (points, self.cloud))
        return metrics.energy_distance(*clouds)

    @cached_property
    def _projections(self) -> metrics.Projections:
        return metrics.Projections(self.space.embed(self.cloud), self.directions)

    @cached_property
    def _marginals(self) -> metrics.Projections:
        return metrics.Projections(self.space.embed(self.cloud), np.eye(len(self.directions)))

    @cached_property
    def _labels(self) -> Indices:
        return self.basins(self.cloud)

    @cached_property
    def _width(self) -> float:
        return metrics.local_width(self.space, self.peer[:_MOST_FOR_PAIRS])


@dataclass(frozen=True, eq=False)
class Row:
    """One sampler's scores under one set of settings. A score's first index runs over repeats.

    A measure has two scores, such as `sliced_w2_held_out` and `sliced_w2_target`. Those that start
    with `flow_` have a second index, over `times`. `sweep` and `value` say what was varied.
    """

    sampler: str
    method: str
    sweep: str | None
    value: float | None
    times: tuple[float, ...]
    scores: Mapping[str, Array]

    def mean(self, score: str) -> Array:
        return np.asarray(self.scores[score].mean(axis=0))

    def sd(self, score: str) -> Array:
        """The standard deviation between repeats: NaN if there is only one."""
        values = self.scores[score]
        return np.asarray(values.std(axis=0, ddof=1) if len(values) > 1 else values[0] * np.nan)

    def to_json(self) -> dict[str, Any]:
        scores = {
            name: {
                "mean": _plain(self.mean(name)),
                "sd": _plain(self.sd(name)),
                "each": _plain(each),
            }
            for name, each in self.scores.items()
        }
        about = {"sampler": self.sampler, "method": self.method, "times": list(self.times)}
        return about | {"sweep": self.sweep, "value": self.value, "scores": scores}


def _plain(numbers: Array) -> Any:
    """JSON has no NaN."""
    return np.where(np.isfinite(numbers), numbers.astype(object), np.array(None)).tolist()
