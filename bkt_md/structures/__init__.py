"""All-atom structures as files: real frames, and frames with turned dihedrals."""

from bkt_md.lazy_imports import lazy_exports

__getattr__, __dir__ = lazy_exports(__name__)
