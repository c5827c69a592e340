"""Confidence intervals for correlated, weighted frames."""

from typing import TYPE_CHECKING

from bkt_md.lazy_imports import lazy_exports

if TYPE_CHECKING:
    from bkt_md.analysis.statistics.long_run_variance import cosine_projections
    from bkt_md.analysis.statistics.means import Means, weighted_means

__getattr__, __dir__ = lazy_exports(__name__)
