"""Samplers side by side: the trials of a `compare` section, and their scores."""

from typing import TYPE_CHECKING

from bkt_md.lazy_imports import lazy_exports

if TYPE_CHECKING:
    from bkt_md.comparison.repeats import Comparison, run_comparison

__getattr__, __dir__ = lazy_exports(__name__)
