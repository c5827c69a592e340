"""Dictionaries by name, as protocols and saved models give them."""

from collections.abc import Callable
from typing import Any

from bkt_md.errors import InputError, did_you_mean
from bkt_md.space import Space
from bkt_md.spectrum.dictionary import Dictionary
from bkt_md.spectrum.fourier import Fourier
from bkt_md.spectrum.splines import Splines


def _spline(space: Space, bandwidth: float, knots: int | None = None) -> Dictionary:
    if knots is not None:
        return Splines(space, knots)
    if bandwidth == 0:
        raise InputError("With no bandwidth for the knots to follow, give `spectrum.knots`.")
    return Splines.resolving(space, bandwidth)


def _fourier(space: Space, bandwidth: float, degree: int = 28) -> Dictionary:
    return Fourier(space, degree)


_BUILDERS: dict[str, Callable[..., Dictionary]] = {"spline": _spline, "fourier": _fourier}


def make_dictionary(name: str, space: Space, bandwidth: float, **options: Any) -> Dictionary:
    """The dictionary `name` on `space`. Its `options` are plain numbers, so models can store them."""
    if name not in _BUILDERS:
        raise InputError(f"There is no dictionary '{name}'. {did_you_mean(name, _BUILDERS)}")
    return _BUILDERS[name](space, bandwidth, **options)
