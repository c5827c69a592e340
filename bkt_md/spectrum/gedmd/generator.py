"""The model that gEDMD fits: a generator's Galerkin matrices in a dictionary."""

from copy import deepcopy
from typing import Any, Self

import numpy as np

from bkt_md.errors import InputError
from bkt_md.frames import Frames
from bkt_md.numerics.arrays import Array
from bkt_md.running.parallel import serial_blas
from bkt_md.spectrum.deeptime_classes import register_subclass
from bkt_md.spectrum.dictionary import NO_MASS, Dictionary, Matrix
from bkt_md.spectrum.gedmd.eigensolvers import RESIDUAL, adapted_modes, slowest_modes
from bkt_md.spectrum.gedmd.pencil import Pencil, make_pencil
from bkt_md.spectrum.modes import DictionarySpectrum

_QUICK_MASS, _QUICK_RESIDUAL = 1e-12, 3e-3  # See `slowest_at_most`.
_PARAMETERS = ("bandwidth", "cutoff", "dictionary", "log_weight", "sums")


class Generator:
    """The fitted reversible diffusion, with unit mobility and the smoothed frames' distribution.

    Its rates are the surrogate's, not the molecule's kinetics. It keeps only the dictionary's
    `sums` over the frames, divided by their `log_weight`'s exponential, so it is small to send.
    It is a deeptime `Model`.
    """

    def __init__(
        self,
        dictionary: Dictionary,
        bandwidth: float,
        sums: Any,
        log_weight: float,
        cutoff: float | None = None,
    ) -> None:
        self.dictionary, self.bandwidth, self.cutoff = dictionary, bandwidth, cutoff
        self._sums, self.log_weight = sums, log_weight

    @property
    def sums(self) -> Array:
        """The weighted sums over the frames that determine both matrices. See `Dictionary.sums`."""
        return np.asarray(self._sums)

    @sums.setter
    def sums(self, sums: Array) -> None:
        self._sums = sums

    def copy(self) -> Self:
        return deepcopy(self)

    def get_params(self, deep: bool = False) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _PARAMETERS}

    def set_params(self, **params: Any) -> Self:
        for name, value in params.items():
            if name not in _PARAMETERS:
                raise InputError(f"There is no parameter '{name}'. Choose from {_PARAMETERS}.")
            setattr(self, name, value)
        return self

    @property
    def gram(self) -> Matrix:
        r"""The Gram matrix, :math:`G_{ij} = E_\pi[f_i f_j]`."""
        return self.dictionary.matrices(self._sums, self.bandwidth)[0]

    @property
    def dirichlet(self) -> Matrix:
        r"""The Dirichlet matrix, :math:`D_{ij} = E_\pi[\nabla f_i \cdot \nabla f_j]`."""
        return self.dictionary.matrices(self._sums, self.bandwidth)[1]

    def merge(self, other: "Generator") -> "Generator":
        """Combine two fits into the one that their frames would have given together."""
        alike = (
            type(self.dictionary) is type(other.dictionary)
            and self.dictionary.space == other.dictionary.space
            and (self.bandwidth, self.sums.shape) == (other.bandwidth, other.sums.shape)
        )
        if not alike:
            raise InputError("Only fits with the same dictionary and bandwidth can be merged.")
        total = float(np.logaddexp(self.log_weight, other.log_weight))
        sums = sum(part.sums * np.exp(part.log_weight - total) for part in (self, other))
        return Generator(self.dictionary, self.bandwidth, np.asarray(sums), total, self.cutoff)

    def spectrum(self, rank: int) -> DictionarySpectrum:
        """Solve for the `rank` slowest eigenmodes and their rates."""
        return DictionarySpectrum(self.dictionary, *slowest_modes(self._pencil(), rank))

    def adapted(self, source: Array) -> DictionarySpectrum:
        """Find some forty modes that transport the particles `source` as well as all would."""
        pencil = self._pencil()
        means = pencil.basis.T @ self.dictionary.mean(source)
        return DictionarySpectrum(self.dictionary, *adapted_modes(pencil, means))

    def _pencil(self, least_mass: float = NO_MASS) -> Pencil:
        return make_pencil(self.dictionary, self._sums, self.bandwidth, self.cutoff, least_mass)


register_subclass("deeptime.base", "Model", Generator)


def fit_generator(
    dictionary: Dictionary, frames: Frames, bandwidth: float, cutoff: float | None = None
) -> Generator:
    """Fit a generator to weighted frames by reversible gEDMD.

    `ReversibleGEDMD` is the same fit as a deeptime estimator, and describes the arguments.
    """
    sums = dictionary.sums(frames.values, frames.weights, bandwidth)
    return Generator(dictionary, bandwidth, sums, log_total_weight(frames), cutoff)


def log_total_weight(frames: Frames) -> float:
    """Compute the logarithm of the frames' total weight, without normalising the weights."""
    if frames.log_weights is None:
        return float(np.log(len(frames)))
    largest = frames.log_weights.max()
    return float(largest + np.log(np.exp(frames.log_weights - largest).sum()))


def slowest_at_most(generator: Generator, rank: int, *, quick: bool = False) -> DictionarySpectrum:
    """Solve for the `rank` slowest modes, or for all of them if the frames determine fewer.

    `quick` leaves out the far tails, and gives four digits unless a barrier is very high. Mass
    leaks through that cut at about 1e-8, which only the slowest of rates show.
    """
    least_mass, residual = (_QUICK_MASS, _QUICK_RESIDUAL) if quick else (NO_MASS, RESIDUAL)
    with serial_blas():
        pencil = generator._pencil(least_mass)
        modes = slowest_modes(pencil, min(rank, pencil.size - 1), residual)
    return DictionarySpectrum(generator.dictionary, *modes)
