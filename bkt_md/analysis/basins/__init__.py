"""Partitions of a block's space into basins, and the basins' moments."""

from typing import TYPE_CHECKING

from bkt_md.lazy_imports import lazy_exports

if TYPE_CHECKING:
    from bkt_md.analysis.basins.partition import Basins

__getattr__, __dir__ = lazy_exports(__name__)
