"""From single files to runs: time, restarts, and weights kept in other files."""

from bkt_md.lazy_imports import lazy_exports

__getattr__, __dir__ = lazy_exports(__name__)
