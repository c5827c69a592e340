"""Fit the generator of one group of variables: as a whole, or pair by pair from three axes on."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import combinations
from typing import Any, Literal, TypeAlias

import numpy as np

from bkt_md.errors import InputError
from bkt_md.frames import Block, Frames
from bkt_md.numerics.arrays import Array
from bkt_md.numerics.inverse_cdf import systematic_rows
from bkt_md.running.parallel import serial_blas
from bkt_md.spectrum.basis.catalogue import make_dictionary, pair_options
from bkt_md.spectrum.basis.partition_of_unity import PartitionOfUnity
from bkt_md.spectrum.costs import require_affordable_fit
from bkt_md.spectrum.density.bandwidth import choose_bandwidth
from bkt_md.spectrum.density.target import Target
from bkt_md.spectrum.gedmd.generator import (
    Generator,
    fit_generator,
    log_total_weight,
    slowest_at_most,
)
from bkt_md.spectrum.modes import DictionarySpectrum
from bkt_md.spectrum.splines import Splines

MOST_PAIRED_AXES = 8  # They have 28 pairs, and the work grows with the square.

_SLOW_MODES = 8  # enough for the report's most metastable sets
# Twice `METASTABLE_RATE`, so that a source behind a low barrier counts too. A false alarm here
# costs only time, whereas there it would split a basin.
_TRAPPING_RATE = 0.5
_RARE_BASIN_CHI2 = 4.0  # of a source that fills a basin with a fifth of the mass
_MOST_CELLS_TO_REFINE = 128  # Half as many again cost five times as much to factorise.
_JOINT_DRAWS = 20_000  # A set with a hundredth of the weight still has 200 of them.
# The joint dictionary's size. With fewer frames for each function, one could pass for a basin.
_FEWEST_FUNCTIONS, _MOST_FUNCTIONS, _FRAMES_A_FUNCTION = 16, 160, 25
_JOINT_CUTOFF = 1e-8  # Overlapping Gaussians are nearly dependent, and their sums are sampled.


@dataclass(frozen=True)
class FitOptions:
    """The settings of `fit_surrogate`, as one block's fit needs them.

    `sizes` holds the dictionary's options, such as `knots`. `fits` is the number of separate fits
    that the block takes, for the estimate of their cost.
    """

    dictionary: str
    bandwidth: float | Literal["auto"]
    rank: int | None
    cutoff: float | None
    sizes: Mapping[str, Any]
    fits: int = 1


@dataclass(frozen=True, eq=False)
class WholeFit:
    """The fitted generator of one group of variables, with their smoothed distribution.

    Attributes
    ----------
    block
        The columns that were fitted.
    generator
        The gEDMD model.
    target
        The smoothed distribution on a grid. It is None beyond two axes, or without bounds.
    finer
        The same model on half as many knots again, or None. Particles that start in a rare basin
        nearly all leave through narrow passes, and any error there shows in every basin, so they
        use this model.
    ranked
        The slowest modes, if a rank was asked for.
    pairs
        Always empty: only a `PairwiseFit` is made of fits to pairs of axes.
    """

    block: Block
    generator: Generator
    target: Target | None
    finer: Generator | None
    ranked: DictionarySpectrum | None
    pairs: tuple["WholeFit", ...] = ()

    @property
    def bandwidth(self) -> float:
        return self.generator.bandwidth

    @property
    def rank(self) -> int | None:
        return len(self.ranked.rates) if self.ranked else None

    @property
    def slow(self) -> DictionarySpectrum:
        """The slowest eigenmodes: `rank` of them, or else eight. They are solved on first use."""
        return self.ranked or _slowest(self.generator)

    def rough_slow(self, is_one_well: bool) -> DictionarySpectrum:
        """Solve faster for the slowest eigenmodes, to draw them. See `slowest_at_most`.

        One well needs only two fifths of the splines. Its own rates are then right to about 1%,
        and those of stray frames around it only in their order of magnitude.
        """
        generator, splines = self.generator, self.generator.dictionary
        if self.ranked or not (self.target and self.finer and isinstance(splines, Splines)):
            return self.slow
        if is_one_well:
            fewer = Splines(splines.space, [5 * cells // 8 for cells in splines.cells])
            generator = Generator(fewer, self.bandwidth, self.target.counts, generator.log_weight)
        return slowest_at_most(generator, _SLOW_MODES, quick=True)

    def spectrum_for(self, source: Array) -> DictionarySpectrum:
        """Return the eigenmodes with which to transport the particles `source`, shape (n, axes)."""
        if self.ranked:
            return self.ranked
        with serial_blas():
            spectrum = self.generator.adapted(source)
            trapping = spectrum.rates < _TRAPPING_RATE
            if self.finer and trapping.any():
                chi2 = np.square(spectrum.mean(source)[trapping]).sum()
                return self.finer.adapted(source) if chi2 > _RARE_BASIN_CHI2 else spectrum
        return spectrum


@dataclass(frozen=True, eq=False)
class PairwiseFit:
    """The fit of three or more axes, whose particles move in one pair of axes at a time.

    Each of `pairs` names its columns within the block. The `generator` is that of the joint space,
    for slow modes and basins. It is fitted to the block's `frames` on first use.
    """

    block: Block
    pairs: tuple[WholeFit, ...]
    frames: Frames
    target = None  # No grid can hold the joint distribution.

    @property
    def bandwidth(self) -> float:
        return self.pairs[0].bandwidth

    @property
    def rank(self) -> int | None:
        return self.pairs[0].rank

    @property
    def generator(self) -> Generator:
        return _joint_generator(self.frames, self.bandwidth)

    @property
    def slow(self) -> DictionarySpectrum:
        """The slowest eigenmodes of all axes together. Their rates are upper bounds."""
        return _slowest(self.generator)

    def rough_slow(self, is_one_well: bool) -> DictionarySpectrum:
        return self.slow


BlockFit: TypeAlias = WholeFit | PairwiseFit


def goes_by_pairs(dimension: int, dictionary: str, rank: int | None) -> bool:
    """Tell whether a block of `dimension` axes is fitted and transported pair by pair.

    The alternative is one dictionary on all axes. Only its slowest few modes are smooth enough for
    the NumPy integrator, so it needs a `rank`, and splines have no such form.

    Parameters
    ----------
    dimension
        The number of variables that are modelled together.
    dictionary
        The name of the basis functions, such as "spline".
    rank
        The number of modes that was asked for, or None.
    """
    return dimension > 2 and (rank is None or dictionary == "spline")


def fit_block(options: FitOptions, block: Block, frames: Frames) -> BlockFit:
    """Fit the generator of `block` to `frames`, which hold only the block's columns."""
    space = frames.space
    width = choose_bandwidth(frames) if options.bandwidth == "auto" else options.bandwidth
    if not goes_by_pairs(space.dimension, options.dictionary, options.rank):
        return _fit_whole(options, width, block, frames)
    if space.dimension > MOST_PAIRED_AXES:
        raise InputError(
            f"A block may have {MOST_PAIRED_AXES} axes, and '{block.name}' has {space.dimension}. "
            "Group the variables into smaller blocks with --cvs."
        )
    options = replace(
        options,
        sizes=pair_options(options.dictionary, options.sizes),
        fits=math.comb(space.dimension, 2),
    )
    pairs = []
    for columns in combinations(range(space.dimension), 2):
        plane = space.select(columns)
        seen = Frames(frames.values[:, columns], plane, log_weights=frames.log_weights)
        pairs.append(_fit_whole(options, width, Block(",".join(plane.names), columns), seen))
    return PairwiseFit(block, tuple(pairs), frames)


def _fit_whole(options: FitOptions, bandwidth: float, block: Block, frames: Frames) -> WholeFit:
    """Fit one generator to all axes of `frames` at once."""
    space, finer = frames.space, None
    dictionary = make_dictionary(options.dictionary, space, bandwidth, **options.sizes)
    target = Target.of(frames, bandwidth) if Target.exists(space, bandwidth) else None
    if options.sizes or not isinstance(dictionary, Splines):
        require_affordable_fit(dictionary, frames, bandwidth, options.fits)
    if target and isinstance(dictionary, Splines):  # Their sums are the target's own histogram.
        weight = log_total_weight(frames)
        fitted = partial(Generator, bandwidth=bandwidth, sums=target.counts, log_weight=weight)
        generator = fitted(dictionary)
        if not options.sizes and max(dictionary.cells) <= _MOST_CELLS_TO_REFINE:
            finer = fitted(Splines(space, [3 * cells // 2 for cells in dictionary.cells]))
    else:
        generator = fit_generator(dictionary, frames, bandwidth, options.cutoff)
    ranked = None if options.rank is None else generator.spectrum(options.rank)
    return WholeFit(block, generator, target, finer, ranked)


@lru_cache(maxsize=32)  # Kept with each fit, the modes of 2,000 residues would take 0.5 GB.
def _slowest(generator: Generator) -> DictionarySpectrum:
    return slowest_at_most(generator, _SLOW_MODES)


@lru_cache(maxsize=8)
def _joint_generator(frames: Frames, bandwidth: float) -> Generator:
    """Fit a generator on all axes, by Monte Carlo integration over the smoothed frames.

    The random draws are fixed, so the same frames always give the same fit.
    """
    rng, space = np.random.default_rng(0), frames.space
    rows = systematic_rows(frames.weights, _JOINT_DRAWS, rng)
    points = space.reflect(rng.normal(frames.values[rows], bandwidth * space.scales))
    count = np.clip(frames.kish_size // _FRAMES_A_FUNCTION, _FEWEST_FUNCTIONS, _MOST_FUNCTIONS)
    with serial_blas():
        dictionary = PartitionOfUnity.covering(space, points, int(count), rng)
        return fit_generator(dictionary, Frames(points, space), 0.0, _JOINT_CUTOFF)
