"""Backward Kolmogorov Transport (Xu and Ishikawa)."""

from typing import TYPE_CHECKING

from bkt_md.lazy_imports import lazy_exports

if TYPE_CHECKING:
    from bkt_md.transport.bkt.driver import transport

__getattr__, __dir__ = lazy_exports(__name__)
