"""Umbrella windows and runs at several temperatures, read and weighted together by MBAR."""

from bkt_md.lazy_imports import lazy_exports

__getattr__, __dir__ = lazy_exports(__name__)
