"""Flows that move particles to a law, and the sources that they start from."""

from typing import TYPE_CHECKING

from bkt_md.lazy_imports import lazy_exports

if TYPE_CHECKING:
    from bkt_md.transport.bkt import transport
    from bkt_md.transport.kde import Drift, kde_flow
    from bkt_md.transport.sources import balanced, from_frames, from_quantiles, gaussian

__getattr__, __dir__ = lazy_exports(__name__)
