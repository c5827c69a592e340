"""Run the samplers of one repeat, sharing what they have in common."""

import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cache, lru_cache
from typing import Any, TypeVar

import numpy as np

from bkt_md.arrays import Array
from bkt_md.comparison.subjects import Recorded, Simulated, Subject
from bkt_md.comparison.trials import Trial
from bkt_md.errors import InputError
from bkt_md.frames import Block, Frames
from bkt_md.protocol.schema.sampling import FramesSource, QuantilesSource
from bkt_md.protocol.schema.spectrum import SpectrumSection
from bkt_md.samples import Samples
from bkt_md.space import Space
from bkt_md.spectrum.density.target import Target
from bkt_md.spectrum.exact.finite_differences import finite_difference_spectrum
from bkt_md.spectrum.exact.hermite import gaussian_spectrum
from bkt_md.spectrum.gedmd.mode_selection import select_modes
from bkt_md.spectrum.modes import Spectrum
from bkt_md.spectrum.product import ProductSpectrum
from bkt_md.spectrum.surrogate import Surrogate, fit_surrogate
from bkt_md.systems.potentials import System
from bkt_md.transport import baselines
from bkt_md.transport.bkt.driver import transport
from bkt_md.transport.kde import Drift, kde_flow
from bkt_md.transport.lawgd import lawgd
from bkt_md.transport.protocol_sources import draw_prescribed, draw_source
from bkt_md.transport.sources import Design, unit_cube

Made = TypeVar("Made")

_POPULATION = 1 << 16  # Sobol points that stand for the source's law
_GRID_POINTS = {1: 1401, 2: 201}


class Stream(IntEnum):
    """Each use of randomness has its own stream, so that samplers stay paired."""

    DATA, SOURCE, COEFFICIENTS, SELECTION, HELD_OUT, TARGET, DIRECTIONS, REFERENCE = range(8)


@dataclass(frozen=True, eq=False)
class Drawn:
    """A sampler's points at each time, the last being its result. BKT also gives `samples`."""

    clouds: Array
    samples: Samples | None = None


class Repeat:
    """The data, fits and sources of one repeat. Each is made once, and each user pays its time."""

    def __init__(
        self, recorded: Recorded | None, spectrum: SpectrumSection, seed: int, number: int
    ) -> None:
        self._recorded, self._spectrum, self._seed = recorded, spectrum, (seed, number)
        self._made: dict[Hashable, tuple[Any, Array]] = {}
        self._credit = np.zeros(2)

    def rng(self, stream: Stream) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self._seed, spawn_key=(stream,)))

    def subject(self, trial: Trial) -> Subject:
        if trial.system:
            return Simulated(trial.system)
        assert self._recorded is not None
        return self._recorded

    def clock(self) -> Array:
        """Wall and processor seconds, as if nothing were shared and the data were free."""
        return np.asarray(np.add([time.perf_counter(), time.thread_time()], self._credit))

    def shared(self, key: Hashable, make: Callable[[], Made], *, timed: bool = True) -> Made:
        if key not in self._made:
            start = self.clock()
            made = make()
            self._made[key] = made, self.clock() - start
            self._credit -= self._made[key][1]
        made, cost = self._made[key]
        self._credit += cost * timed
        return made

    def run(self, trial: Trial, times: list[float]) -> Drawn:
        """One sampler's points at the values of s in `times`, which end at the horizon."""
        method, count, rng = trial.sampler.method, trial.particles, self.rng(Stream.SOURCE)
        if method == "bkt":
            return self._bkt(trial, times)
        if method == "lawgd":
            slow = self.surrogate(trial).blocks[0].slow
            return Drawn(lawgd(slow, self._start(trial), times).positions)
        frames = self._frames(trial)
        if method == "frames":
            return Drawn(baselines.subsample(frames, count, rng)[None])
        # The others need no fit. They only borrow its bandwidth, and the flow its clock.
        fit = self.surrogate(trial, timed=False).blocks[0]
        if method == "jitter":
            return Drawn(baselines.jittered(frames, fit.bandwidth, count, rng)[None])
        if method == "sobol":
            uniform = unit_cube(count, frames.space.dimension, rng)
            return Drawn(Target.of(frames, fit.bandwidth).quantiles(uniform)[None])
        if trial.system:
            drift, width = Drift.from_increments(fit.generator.dictionary, frames), None
        else:
            drift, width = Drift.of_target(Target.of(frames, fit.bandwidth)), fit.bandwidth
        rate = self.shared(("rate", id(fit)), lambda: fit.slow.slowest_rate, timed=False)
        stops = np.array(times) / rate
        return Drawn(kde_flow(drift, self._start(trial), stops, bandwidth=width).positions)

    def surrogate(self, trial: Trial, *, timed: bool = True) -> Surrogate:
        frames, groups = self._frames(trial), self._groups(trial)

        def fit() -> Surrogate:
            data = _pooled(trial, frames, groups) if trial.sampler.pooled else frames
            if trial.system and not trial.sampler.pooled:
                names = (",".join(frames.space.select(group).names) for group in groups)
                data = replace(frames, blocks=tuple(map(Block, names, groups)))
            return fit_surrogate(data, **trial.spectrum.fit_options())

        key = ("fit", id(frames), trial.spectrum, groups, trial.sampler.pooled)
        return self.shared(key, fit, timed=timed)

    def source(
        self, trial: Trial, count: int, stream: Stream, design: Design | None = None
    ) -> Array:
        """Points of the protocol's source, the same for every sampler with the same design."""
        source, rng = trial.sampling.source, self.rng(stream)
        source = source.model_copy(update={"design": design}) if design else source
        if not isinstance(source, FramesSource | QuantilesSource):
            return draw_prescribed(source, self.subject(trial).space, count, rng)
        plain = trial.sampler.model_copy(update={"pooled": False, "block_size": None})
        fitted = self.surrogate(replace(trial, sampler=plain, spectrum=self._spectrum), timed=False)
        return draw_source(source, fitted, count, rng)

    def population(self, trial: Trial) -> Array:
        """Points whose means are those of the source's law."""
        return self.source(trial, _POPULATION, Stream.COEFFICIENTS, "sobol")

    def spectrum(self, trial: Trial, source: Array) -> ProductSpectrum:
        """The modes that carry `source`, one factor for each block."""
        groups, section, subject = self._groups(trial), trial.spectrum, self.subject(trial)
        if isinstance(subject, Simulated) and section.is_exact:
            assert section.rank is not None
            if section.dictionary == "hermite":
                return gaussian_spectrum(subject.system.precision(), section.rank)
            parts = [subject.system.select(group) for group in groups]
            return ProductSpectrum([_on_grid(part, section.points, section.rank) for part in parts])
        fits, select, factors = self.surrogate(trial).blocks, trial.sampler.select, []
        ranking = self.source(trial, select.draws, Stream.SELECTION) if select else source
        for index, group in enumerate(groups):
            fit = fits[0 if trial.sampler.pooled else index]
            modes = fit.spectrum_for(source[:, group])
            if select:
                frames = self._frames(trial)
                frames = frames.select(Block(fit.block.name, group))
                options: dict[str, Any] = {"count": select.modes, "tolerance": select.tolerance}
                modes = select_modes(modes, frames, ranking[:, group], **options)
            factors.append(modes)
        return ProductSpectrum(factors)

    def _bkt(self, trial: Trial, times: list[float]) -> Drawn:
        source, sampling, regime = self._start(trial), trial.sampling, trial.sampler.regime
        spectrum, coefficients = self.spectrum(trial, source), None
        if regime == "P":
            coefficients = spectrum.mean(self.population(trial))
        elif regime == "I":
            coefficients = spectrum.mean(self.source(trial, len(source), Stream.COEFFICIENTS))
        options = sampling.transport_options()
        options.update(snapshots=times, snapshot_particles=None)
        if sampling.damping == "auto" and trial.spectrum.rank:
            options["damping"] = 0.0
        samples = transport(spectrum, source, coefficients=coefficients, **options)
        return Drawn(samples.snapshots, replace(samples, space=self.subject(trial).space))

    def _start(self, trial: Trial) -> Array:
        """The source, with points where the target has no mass pulled in, as `sample` does."""
        source = self.source(trial, trial.particles, Stream.SOURCE)
        if trial.spectrum.is_exact:
            return source
        fits = self.surrogate(trial, timed=False).blocks
        for index, group in enumerate(self._groups(trial)):
            if target := fits[0 if trial.sampler.pooled else index].target:
                part = source[:, group]
                target.support().pull_in(part)
                source[:, group] = part
        return source

    def _frames(self, trial: Trial) -> Frames:
        subject, key = self.subject(trial), ("frames", repr(trial.system), trial.frames)
        rng = self.rng(Stream.DATA)
        return self.shared(key, lambda: subject.frames(trial.frames, rng), timed=False)

    def _groups(self, trial: Trial) -> tuple[tuple[int, ...], ...]:
        """The columns of each block."""
        columns = range(self.subject(trial).space.dimension)
        size = trial.sampler.block_size or (
            trial.system.block_size if trial.system else len(columns)
        )
        return tuple(tuple(columns[first : first + size]) for first in columns[::size])


def _pooled(trial: Trial, frames: Frames, groups: tuple[tuple[int, ...], ...]) -> Frames:
    assert trial.system is not None
    system = Simulated(trial.system).system
    if len({system.select(group) for group in groups}) > 1 or system.coupling:
        raise InputError(
            f"compare, sampler '{trial.sampler.name}': `pooled` needs identical blocks and no "
            "coupling. Leave it out."
        )
    values = np.concatenate([frames.values[:, group] for group in groups])
    return Frames(values, frames.space.select(groups[0]), frames.runs * len(groups))


@lru_cache(maxsize=16)
def _on_grid(system: System, points: int | None, rank: int) -> Spectrum:
    points = points or _GRID_POINTS.get(system.dimension, 0)
    return finite_difference_spectrum(system.space, system.energy, points, rank)


@cache
def load_kernels(method: str) -> None:
    """Run a flow on a toy, so that compiling or loading its kernels counts in no timing."""
    points = np.linspace(-3, 3, 32).reshape(16, 2)
    fit = fit_surrogate(Frames(points, Space.torus("ab")), bandwidth=1.0, rank=2).blocks[0]
    if method == "lawgd":
        lawgd(fit.slow, points, [1e-3])
    elif method == "kde" and fit.target:
        kde_flow(Drift.of_target(fit.target), points, [1e-3], bandwidth=1.0)
    else:
        transport(fit.slow, points)
