"""Spectra of known potentials, which need no frames."""

from typing import TYPE_CHECKING

from bkt_md.lazy_imports import lazy_exports

if TYPE_CHECKING:
    from bkt_md.spectrum.exact.finite_differences import finite_difference_spectrum
    from bkt_md.spectrum.exact.hermite import HermiteSpectrum

__getattr__, __dir__ = lazy_exports(__name__)
