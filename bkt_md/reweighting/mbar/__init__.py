"""The multistate Bennett acceptance ratio (MBAR): weights for frames drawn from several states."""

from bkt_md.lazy_imports import lazy_exports

__getattr__, __dir__ = lazy_exports(__name__)
