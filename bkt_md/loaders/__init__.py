"""Files and arrays in, `Frames` out."""

from typing import TYPE_CHECKING

from bkt_md.lazy_imports import lazy_exports

if TYPE_CHECKING:
    from bkt_md.loaders.datasets import demo_files, load_dataset
    from bkt_md.loaders.loading import load

__getattr__, __dir__ = lazy_exports(__name__)
