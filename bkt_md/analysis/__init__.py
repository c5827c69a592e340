"""Frames in, results out: populations, averages, states and differences, with intervals."""

from typing import TYPE_CHECKING

from bkt_md.lazy_imports import lazy_exports

if TYPE_CHECKING:
    from bkt_md.analysis.averages import Average, average
    from bkt_md.analysis.choice import BasinChoice
    from bkt_md.analysis.metrics import random_directions, sliced_w2
    from bkt_md.analysis.regions import Box, Polygon
    from bkt_md.analysis.results import Results, analyse

__getattr__, __dir__ = lazy_exports(__name__)
