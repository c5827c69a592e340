"""Generator extended dynamic mode decomposition (gEDMD), and its eigensolvers."""

from typing import TYPE_CHECKING

from bkt_md.lazy_imports import lazy_exports

if TYPE_CHECKING:
    from bkt_md.spectrum.gedmd.estimator import ReversibleGEDMD
    from bkt_md.spectrum.gedmd.generator import Generator

__getattr__, __dir__ = lazy_exports(__name__)
