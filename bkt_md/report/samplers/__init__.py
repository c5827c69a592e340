"""The figures and tables of a comparison of samplers."""

from typing import TYPE_CHECKING

from bkt_md.lazy_imports import lazy_exports

if TYPE_CHECKING:
    from bkt_md.report.samplers.comparison_report import ComparisonReport

__getattr__, __dir__ = lazy_exports(__name__)
