"""Whether two ensembles differ, block by block, with errors that allow for correlation in time."""

from typing import TYPE_CHECKING

from bkt_md.lazy_imports import lazy_exports

if TYPE_CHECKING:
    from bkt_md.analysis.difference.ensembles import diff
    from bkt_md.analysis.difference.records import BlockDifference, Difference

__getattr__, __dir__ = lazy_exports(__name__)
