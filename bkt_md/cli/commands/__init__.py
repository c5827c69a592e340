"""One module a command, with its `add_flags` and its `run`. They turn flags into calls."""

from bkt_md.lazy_imports import lazy_exports

__getattr__, __dir__ = lazy_exports(__name__)
