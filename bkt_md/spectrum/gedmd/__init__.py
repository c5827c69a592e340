"""Generator extended dynamic mode decomposition (gEDMD), and its eigensolvers."""

from typing import TYPE_CHECKING

from bkt_md.lazy_imports import lazy_exports

if TYPE_CHECKING:
    from bkt_md.spectrum.gedmd.estimator import Generator, ReversibleGEDMD

__getattr__, __dir__ = lazy_exports(__name__)
