"""The bias of a metadynamics run, rebuilt from its hills, and the weights that undo it."""

from bkt_md.lazy_imports import lazy_exports

__getattr__, __dir__ = lazy_exports(__name__)
