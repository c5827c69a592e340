"""The simulations of a `simulate` section, which resume after a kill."""

from bkt_md.lazy_imports import lazy_exports

__getattr__, __dir__ = lazy_exports(__name__)
