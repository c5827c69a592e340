"""The smoothed law of the frames: a Gaussian kernel density estimate."""

from typing import TYPE_CHECKING

from bkt_md.lazy_imports import lazy_exports

if TYPE_CHECKING:
    from bkt_md.spectrum.density.target import Target

__getattr__, __dir__ = lazy_exports(__name__)
