"""The fitted model of a trajectory: its frames, and a generator for each block."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np

from bkt_md.arrays import Array
from bkt_md.errors import InputError
from bkt_md.frames import Block, Frames
from bkt_md.parallel import ordered_map, serial_blas
from bkt_md.space import Space
from bkt_md.spectrum.basis.catalogue import make_dictionary
from bkt_md.spectrum.density.bandwidth import choose_bandwidth
from bkt_md.spectrum.density.target import Target
from bkt_md.spectrum.gedmd.generator import Generator, fit_generator, log_total_weight
from bkt_md.spectrum.modes import DictionarySpectrum
from bkt_md.spectrum.splines import Splines
from bkt_md.storage import open_archive, write_archive

FEWEST_FRAMES = 10
NARROWEST_BANDWIDTH = 0.02
_SLOW_MODES = 8
_BARRIER_RATE = 0.5
_RARE_BASIN_CHI2 = 4.0  # of a source that fills a basin with a fifth of the mass
_MOST_CELLS_TO_REFINE = 128


@dataclass(frozen=True, eq=False)
class BlockFit:
    """The generator of one block, and its smoothed law if it has one or two bounded axes.

    A source in a rare basin sends nearly all its mass through narrow passes, and what the knots
    miss there shows in every basin. Such a source gets the `finer` generator, if there is one.
    """

    block: Block
    generator: Generator
    target: Target | None
    rank: int | None
    finer: Generator | None = None
    _solved: list[DictionarySpectrum] = field(default_factory=list, repr=False)

    @property
    def bandwidth(self) -> float:
        return self.generator.bandwidth

    @property
    def slow(self) -> DictionarySpectrum:
        """The slowest modes, converged: `rank` of them, or eight. Solved on first use."""
        if not self._solved:
            rank = self.rank or min(_SLOW_MODES, self.generator.dictionary.size - 1)
            with serial_blas():
                self._solved.append(self.generator.spectrum(rank))
        return self._solved[0]

    def spectrum_for(self, source: Array) -> DictionarySpectrum:
        """The modes that transport `source`."""
        if self.rank:
            return self.slow
        with serial_blas():
            spectrum = self.generator.adapted(source)
            trapped = spectrum.mean(source)[spectrum.rates < _BARRIER_RATE]
            if self.finer and np.square(trapped).sum() > _RARE_BASIN_CHI2:
                return self.finer.adapted(source)
        return spectrum


@dataclass(frozen=True, eq=False)
class Surrogate:
    """All that sampling needs. `settings` are the keywords that `fit_surrogate` was given."""

    frames: Frames
    blocks: tuple[BlockFit, ...]
    settings: Mapping[str, Any]

    def save(self, path: str | Path) -> None:
        """Write the frames and the settings, which give the matrices back in a moment."""
        arrays, details = self.frames.to_stored()
        write_archive(path, "model", arrays, {"frames": details, "settings": dict(self.settings)})

    @classmethod
    def load(cls, path: str | Path, executor: Executor | None = None) -> "Surrogate":
        """Read a file written by `save`."""
        frames, settings = read_model(path)
        return fit_surrogate(frames, **settings, executor=executor)


def read_model(path: str | Path) -> tuple[Frames, dict[str, Any]]:
    """The frames and settings in a saved model, not yet fitted."""
    with open_archive(path, "model") as (arrays, details):
        return Frames.from_stored(arrays, details["frames"]), dict(details["settings"])


def fit_surrogate(
    frames: Frames,
    *,
    dictionary: str = "spline",
    bandwidth: float | Literal["auto"] = 0.1,
    rank: int | None = None,
    cutoff: float | None = None,
    executor: Executor | None = None,
    **options: Any,
) -> Surrogate:
    """Fit a generator to each block of `frames`.

    Parameters
    ----------
    dictionary, options
        The functions by name, and their sizes: `knots` for "spline", `degree` for "fourier".
    bandwidth
        The width of the smoothing in radians, or "auto" to choose it for each block.
    rank
        Transport with this many of the slowest modes. Default: modes adapted to the source.
    cutoff
        See `ReversibleGEDMD`.
    executor
        Fits the blocks in parallel.
    """
    if len(frames) < FEWEST_FRAMES:
        raise InputError(
            f"Too few frames to fit: {len(frames)}, where {FEWEST_FRAMES} is the least. "
            "Give a longer trajectory, or lower --stride and --skip."
        )
    if bandwidth != "auto" and not (bandwidth == 0 or NARROWEST_BANDWIDTH <= bandwidth <= np.pi):
        raise InputError(
            f"The bandwidth is {bandwidth}. It is in radians: give {NARROWEST_BANDWIDTH} to 3.14 "
            "(0.1 is 5.7 degrees), or auto."
        )
    settings = {"dictionary": dictionary, "bandwidth": bandwidth, "rank": rank, "cutoff": cutoff}
    fit_one = partial(_fit_block, frames.log_weights, options, settings)
    tasks = [
        (block, frames.space.select(block.columns), block.of(frames.values))
        for block in frames.blocks
    ]
    blocks = tuple(ordered_map(fit_one, tasks, executor, "Fitting"))
    return Surrogate(frames, blocks, settings | options)


def _fit_block(
    log_weights: Array | None,
    options: Mapping[str, Any],
    settings: Mapping[str, Any],
    task: tuple[Block, Space, Array],
) -> BlockFit:
    block, space, values = task
    frames = Frames(values, space, log_weights=log_weights)
    bandwidth = settings["bandwidth"]
    if bandwidth == "auto":
        bandwidth = choose_bandwidth(frames)
    dictionary = make_dictionary(settings["dictionary"], space, bandwidth, **options)
    target = Target.of(frames, bandwidth) if Target.exists(space, bandwidth) else None
    if target and isinstance(dictionary, Splines):  # Their sums are the target's own histogram.
        make = partial(
            Generator, bandwidth=bandwidth, sums=target.counts, log_weight=log_total_weight(frames)
        )
        generator = make(dictionary)
        refine = not options and max(dictionary.cells) <= _MOST_CELLS_TO_REFINE
        finer = make(Splines(space, [3 * n // 2 for n in dictionary.cells])) if refine else None
    else:
        generator, finer = fit_generator(dictionary, frames, bandwidth, settings["cutoff"]), None
    rank = settings["rank"]
    solved = [generator.spectrum(rank)] if rank is not None else []
    return BlockFit(block, generator, target, rank, finer, solved)
