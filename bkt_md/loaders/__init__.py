"""Files and arrays in, `Frames` out."""

from bkt_md.loaders.loading import load

__all__ = ["load"]
