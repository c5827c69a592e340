"""The samplers that can be compared: a function for each `method` of a protocol."""

from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any

import numpy as np

from bkt_md.analysis.statistics.subsampling import weighted_rows
from bkt_md.comparison.shared_inputs import Repeat, Stream
from bkt_md.comparison.trajectory_or_system import Simulated
from bkt_md.comparison.trials import Trial
from bkt_md.frames import Frames
from bkt_md.numerics.arrays import Array, Indices
from bkt_md.numerics.inverse_cdf import systematic_rows
from bkt_md.numerics.kmeans import kmeans, nearest_centres
from bkt_md.picking import assessed_pick
from bkt_md.resampling import sample
from bkt_md.samples import Samples
from bkt_md.space import Space
from bkt_md.spectrum.block_fits import WholeFit
from bkt_md.spectrum.density.target import Target
from bkt_md.spectrum.exact.finite_differences import finite_difference_spectrum
from bkt_md.spectrum.exact.hermite import gaussian_spectrum
from bkt_md.spectrum.gedmd.mode_selection import select_modes
from bkt_md.spectrum.modes import Spectrum
from bkt_md.spectrum.product import ProductSpectrum
from bkt_md.spectrum.surrogate import fit_surrogate
from bkt_md.systems.potentials import System
from bkt_md.transport import baselines
from bkt_md.transport.bkt.driver import transport
from bkt_md.transport.blockwise import with_safeguarded
from bkt_md.transport.kde import Drift, kde_flow
from bkt_md.transport.lawgd import lawgd
from bkt_md.transport.sources import unit_cube

_GRID_POINTS = {1: 1401, 2: 201}  # of finite differences, by dimension, as in the paper
_FRAMES_A_CENTRE = 32  # that k-means sees: as many as `pick` has candidates at the least
_KMEANS_TOLERANCE = 1e-3  # Later iterations move the centres by less than their own error.


@dataclass(frozen=True, eq=False)
class Drawn:
    """A sampler's points at each time, shape (times, points, axes). The last are its result.

    BKT also gives its `samples`. Points of unequal weight come with `copies`, which lists each
    point's index as often as its weight calls for.
    """

    clouds: Array
    samples: Samples | None = None
    copies: Indices | None = None


class _InThisThread(Executor):
    """An executor that runs tasks at once, so that their CPU time is that of the calling thread."""

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
        future: Future[Any] = Future()
        future.set_result(function(*arguments, **keywords))
        return future


def _bkt(repeat: Repeat, trial: Trial) -> Drawn:
    options = trial.sampling.transport_options()
    options.update(snapshots=trial.times, snapshot_particles=trial.particles)
    if trial.needs_product:
        samples = _transport_product(repeat, trial, options)
    else:
        source = repeat.source(trial, trial.particles, Stream.SOURCE)
        surrogate = repeat.surrogate(trial)
        samples = sample(surrogate, source=source, executor=_InThisThread(), **options)
    return Drawn(samples.snapshots, samples)


def _transport_product(repeat: Repeat, trial: Trial, options: dict[str, Any]) -> Samples:
    """Transport with a product of spectra, for the paper's variants that `sample` lacks."""
    (source, stranded), regime = repeat.start(trial), trial.sampler.regime
    spectrum, coefficients = product_spectrum(repeat, trial, source), None
    if regime == "P":
        coefficients = spectrum.mean(repeat.population(trial))
    elif regime == "I":
        coefficients = spectrum.mean(repeat.source(trial, len(source), Stream.COEFFICIENTS))
    if options["damping"] == "auto" and trial.spectrum.rank:
        options["damping"] = 0.0
    samples = transport(spectrum, source, coefficients=coefficients, **options)
    return replace(with_safeguarded(samples, stranded), space=trial.subject.space)


def product_spectrum(repeat: Repeat, trial: Trial, source: Array) -> ProductSpectrum:
    """Return the modes that transport `source` in this trial, one factor for each block."""
    section, subject, select = trial.spectrum, trial.subject, trial.sampler.select
    if isinstance(subject, Simulated) and section.is_exact:
        assert section.rank is not None
        if section.dictionary == "hermite":
            return gaussian_spectrum(subject.system.precision(), section.rank)
        parts = [subject.system.select(block.columns) for block in trial.blocks]
        return ProductSpectrum([_on_grid(part, section.points, section.rank) for part in parts])
    ranking = repeat.source(trial, select.draws, Stream.SELECTION) if select else source
    factors = []
    for block, fit in zip(trial.blocks, repeat.fits(trial), strict=True):
        assert isinstance(fit, WholeFit)  # `plan_trials` has refused the others.
        modes = fit.spectrum_for(block.of(source))
        if select:
            frames = repeat.frames(trial).select(block)
            modes = select_modes(modes, frames, block.of(ranking), select.modes, select.tolerance)
        factors.append(modes)
    return ProductSpectrum(factors)


@lru_cache(maxsize=16)
def _on_grid(system: System, points: int | None, rank: int) -> Spectrum:
    points = points or _GRID_POINTS.get(system.dimension, 0)
    return finite_difference_spectrum(system.space, system.energy, points, rank)


def _lawgd(repeat: Repeat, trial: Trial) -> Drawn:
    slow = repeat.fits(trial)[0].slow
    return Drawn(lawgd(slow, repeat.start(trial)[0], trial.times).positions)


def _kde(repeat: Repeat, trial: Trial) -> Drawn:
    """Run the KDE flow. It uses the fit's bandwidth and slowest rate, whose time is not counted."""
    frames, fit = repeat.frames(trial), repeat.fits(trial, timed=False)[0]
    if trial.system:
        drift, width = Drift.from_increments(fit.generator.dictionary, frames), None
    else:
        drift, width = Drift.of_target(Target.of(frames, fit.bandwidth)), fit.bandwidth
    rate = repeat.shared(("rate", id(fit)), lambda: fit.slow.slowest_rate, timed=False)
    stops = np.array(trial.times) / rate
    return Drawn(kde_flow(drift, repeat.start(trial)[0], stops, bandwidth=width).positions)


def _random_frames(repeat: Repeat, trial: Trial) -> Drawn:
    rng = repeat.rng(Stream.SOURCE)
    return Drawn(baselines.subsample(repeat.frames(trial), trial.particles, rng)[None])


def _jitter(repeat: Repeat, trial: Trial) -> Drawn:
    width, rng = repeat.bandwidth(trial), repeat.rng(Stream.SOURCE)
    return Drawn(baselines.jittered(repeat.frames(trial), width, trial.particles, rng)[None])


def _sobol(repeat: Repeat, trial: Trial) -> Drawn:
    frames, width = repeat.frames(trial), repeat.bandwidth(trial)
    points = unit_cube(trial.particles, frames.space.dimension, repeat.rng(Stream.SOURCE))
    for block in frames.blocks:
        target = Target.of(frames.select(block), width)
        points[:, block.columns] = target.quantiles(points[:, block.columns])
    return Drawn(points[None])


def _stride(repeat: Repeat, trial: Trial) -> Drawn:
    """Take frames at even intervals of weight, which is a plain stride if they have no weights."""
    frames, rng = repeat.frames(trial), repeat.rng(Stream.SOURCE)
    rows = systematic_rows(frames.weights, trial.particles, rng)
    return Drawn(frames.values[rng.permutation(rows)][None])


def _pick(repeat: Repeat, trial: Trial) -> Drawn:
    frames, rng = repeat.frames(trial), repeat.rng(Stream.SOURCE)
    rows = assessed_pick(frames, trial.particles, seed=rng).rows
    return Drawn(frames.values[rng.permutation(rows)][None])


def _kmeans(repeat: Repeat, trial: Trial) -> Drawn:
    """Cluster the frames, and take the one nearest to each centre, weighted by its cluster."""
    frames, rng = repeat.frames(trial), repeat.rng(Stream.SOURCE)
    values = frames.values[weighted_rows(frames, _FRAMES_A_CENTRE * trial.particles)]
    points = frames.space.embed(values)
    centres = rng.permutation(kmeans(points, trial.particles, rng, tolerance=_KMEANS_TOLERANCE))
    clusters = rng.permutation(nearest_centres(points, centres))
    return Drawn(values[nearest_centres(centres, points)][None], copies=clusters)


# Each runs one trial, and returns its points at `trial.times`.
SAMPLERS: dict[str, Callable[[Repeat, Trial], Drawn]] = {
    "bkt": _bkt,
    "lawgd": _lawgd,
    "kde": _kde,
    "frames": _random_frames,
    "jitter": _jitter,
    "sobol": _sobol,
    "pick": _pick,
    "stride": _stride,
    "kmeans": _kmeans,
}


@cache
def load_kernels(method: str) -> None:
    """Run a sampler once on tiny data, so that loading its kernels is not part of any timing."""
    points = np.linspace(-3, 3, 512).reshape(-1, 2)
    frames = Frames(points, Space.torus("ab"))
    fit = fit_surrogate(frames, bandwidth=1.0, rank=2).blocks[0]
    if method == "bkt":
        transport(fit.slow, points)
    elif method == "lawgd":
        lawgd(fit.slow, points, [1e-3])
    elif method == "kde":
        kde_flow(Drift.of_target(Target.of(frames, 1.0)), points, [1e-3], bandwidth=1.0)
    elif method == "pick":
        assessed_pick(frames, 4, seed=0)
    elif method == "sobol":
        unit_cube(1, 1, np.random.default_rng(0))
