"""PLUMED's HILLS files, and the weights that they give the frames of the same run."""

from bkt_md.lazy_imports import lazy_exports

__getattr__, __dir__ = lazy_exports(__name__)
