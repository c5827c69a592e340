"""The data, fits and sources that the samplers of one repeat have in common."""

import time
from collections.abc import Callable, Hashable
from dataclasses import replace
from enum import IntEnum
from functools import partial
from typing import Any, TypeVar

import numpy as np

from bkt_md.comparison.trajectory_or_system import Simulated
from bkt_md.comparison.trials import Trial
from bkt_md.errors import InputError
from bkt_md.frames import Frames
from bkt_md.numerics.arrays import Array, Mask
from bkt_md.schema.sampling import Prescribed
from bkt_md.schema.spectrum import SpectrumSection
from bkt_md.spectrum.block_fits import BlockFit
from bkt_md.spectrum.surrogate import Surrogate, fit_surrogate
from bkt_md.transport.blockwise import pull_in
from bkt_md.transport.protocol_sources import draw_prescribed, draw_source
from bkt_md.transport.sources import Design

Made = TypeVar("Made")

_POPULATION = 1 << 16  # Sobol points that stand for the starting distribution


class Stream(IntEnum):
    """The uses of randomness. Each has its own stream, so that all samplers get the same draws."""

    DATA, SOURCE, COEFFICIENTS, SELECTION, HELD_OUT, TARGET, DIRECTIONS, REFERENCE = range(8)


class Repeat:
    """The data, fits and starting points of one repeat.

    Each is computed once and shared, but its time is charged to every sampler that uses it.
    """

    def __init__(self, spectrum: SpectrumSection, seed: int, number: int) -> None:
        self._spectrum, self._seed = spectrum, (seed, number)
        self._made: dict[Hashable, tuple[Any, Array]] = {}
        self._credit = np.zeros(2)

    def rng(self, stream: Stream) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self._seed, spawn_key=(stream,)))

    def clock(self) -> Array:
        """Read the wall and CPU clocks in seconds, adjusted for the work that samplers share.

        A shared result costs its full time at each timed use. Making the data costs nothing.
        """
        return np.asarray(np.add([time.perf_counter(), time.thread_time()], self._credit))

    def shared(self, key: Hashable, make: Callable[[], Made], *, timed: bool = True) -> Made:
        """Call `make` once for each `key` and reuse the result. If `timed`, each use is charged."""
        if key not in self._made:
            start = self.clock()
            made = make()
            self._made[key] = made, self.clock() - start
            self._credit -= self._made[key][1]
        made, cost = self._made[key]
        if timed:
            self._credit += cost
        return made

    def surrogate(self, trial: Trial, *, timed: bool = True) -> Surrogate:
        """Fit the trial's frames with the trial's settings, or reuse that fit."""
        frames, blocks, pooled = self.frames(trial), trial.blocks, trial.sampler.pooled

        def fit() -> Surrogate:
            data = _pooled(trial, frames) if pooled else frames
            if trial.system and not pooled:
                data = replace(frames, blocks=blocks)
            return fit_surrogate(data, **trial.spectrum.fit_options())

        return self.shared(("fit", id(frames), trial.spectrum, blocks, pooled), fit, timed=timed)

    def fits(self, trial: Trial, *, timed: bool = True) -> tuple[BlockFit, ...]:
        """Return the fit of each of the trial's blocks. Pooled blocks all have the same."""
        fits = self.surrogate(trial, timed=timed).blocks
        return fits * len(trial.blocks) if trial.sampler.pooled else fits

    def source(
        self, trial: Trial, count: int, stream: Stream, design: Design | None = None
    ) -> Array:
        """Draw `count` starting points. Samplers with the same design get the same points."""
        source, rng = trial.sampling.source, self.rng(stream)
        source = source.model_copy(update={"design": design}) if design else source
        if isinstance(source, Prescribed):
            return draw_prescribed(source, trial.subject.space, count, rng)
        plain = trial.sampler.model_copy(update={"pooled": False, "block_size": None})
        fitted = self.surrogate(replace(trial, sampler=plain, spectrum=self._spectrum), timed=False)
        return draw_source(source, fitted, count, rng)

    def population(self, trial: Trial) -> Array:
        """Draw many Sobol points, whose means stand for those of the starting distribution."""
        return self.source(trial, _POPULATION, Stream.COEFFICIENTS, "sobol")

    def start(self, trial: Trial) -> tuple[Array, list[Mask]]:
        """Draw the starting points, and move those in empty regions inside, as `sample` does.

        It also returns, for each block, a mask of the points that were moved.
        """
        source, stranded = self.source(trial, trial.particles, Stream.SOURCE), []
        if not trial.spectrum.is_exact:
            for block, fit in zip(trial.blocks, self.fits(trial, timed=False), strict=True):
                part = source[:, block.columns]
                stranded.append(pull_in(fit, part))
                source[:, block.columns] = part
        return source, stranded

    def bandwidth(self, trial: Trial) -> float:
        """Return the trial's smoothing width as a number, taking "auto" from the fit."""
        given = trial.spectrum.common_bandwidth
        return self.fits(trial, timed=False)[0].bandwidth if given == "auto" else given

    def frames(self, trial: Trial) -> Frames:
        """Return the frames that a trial is fitted to, simulating them for a model system."""
        make = partial(trial.subject.frames, trial.frames, self.rng(Stream.DATA))
        return self.shared(("frames", repr(trial.system), trial.frames), make, timed=False)


def _pooled(trial: Trial, frames: Frames) -> Frames:
    """Stack the columns of identical, uncoupled blocks, so that one fit uses the data of all."""
    assert isinstance(trial.subject, Simulated)
    system, groups = trial.subject.system, [block.columns for block in trial.blocks]
    if len({system.select(group) for group in groups}) > 1 or system.coupling:
        raise InputError(
            f"compare, sampler '{trial.sampler.name}': `pooled` needs identical blocks and no "
            "coupling. Leave it out."
        )
    values = np.concatenate([frames.values[:, group] for group in groups])
    return Frames(values, frames.space.select(groups[0]), frames.runs * len(groups))
