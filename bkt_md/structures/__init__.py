"""All-atom structures as files: real frames, and frames with turned dihedrals."""

from typing import TYPE_CHECKING

from bkt_md.lazy_imports import lazy_exports

if TYPE_CHECKING:
    from bkt_md.structures.building import Structures
    from bkt_md.structures.frame_files import write_frames
    from bkt_md.structures.viewing import write_b_factors, write_models

__getattr__, __dir__ = lazy_exports(__name__)
