"""A few real frames of equal weight that stand for a whole run."""

from typing import TYPE_CHECKING

from bkt_md.lazy_imports import lazy_exports

if TYPE_CHECKING:
    from bkt_md.picking.balanced_sampling import Pick, assessed_pick, pick

__getattr__, __dir__ = lazy_exports(__name__)
