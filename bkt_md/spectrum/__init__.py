"""From frames to the rates and eigenfunctions of a reversible surrogate."""

from typing import TYPE_CHECKING

from bkt_md.lazy_imports import lazy_exports

if TYPE_CHECKING:
    from bkt_md.spectrum.dictionary import Dictionary
    from bkt_md.spectrum.families import Gaussians, Legendre, PairFourier
    from bkt_md.spectrum.fourier import Fourier
    from bkt_md.spectrum.gedmd import Generator, ReversibleGEDMD
    from bkt_md.spectrum.modes import FunctionSpectrum, Spectrum
    from bkt_md.spectrum.product import ProductSpectrum
    from bkt_md.spectrum.splines import Splines
    from bkt_md.spectrum.surrogate import Surrogate, fit_surrogate

__getattr__, __dir__ = lazy_exports(__name__)
