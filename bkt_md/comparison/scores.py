"""One repeat of a comparison: run its trials, and measure them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeAlias

import numpy as np

from bkt_md.analysis.metrics import random_directions
from bkt_md.comparison.measures import ReferenceCloud
from bkt_md.comparison.samplers import SAMPLERS, Drawn, load_kernels, product_spectrum
from bkt_md.comparison.shared_inputs import Repeat, Stream
from bkt_md.comparison.trajectory_or_system import Recorded
from bkt_md.comparison.trials import FRAME_CHOICES, Trial
from bkt_md.numerics.arrays import Array
from bkt_md.samples import Samples
from bkt_md.schema.compare import REFERENCE, CompareSection
from bkt_md.schema.spectrum import SpectrumSection
from bkt_md.spectrum.surrogate import Surrogate
from bkt_md.transport.bkt.asymptotic_variance import asymptotic_deviations

Scores: TypeAlias = dict[str, float | list[float]]

TEST_FUNCTIONS = ("sin x", "tanh x", "exp(-x^2)")
_TARGET_POINTS = 1 << 17  # the least; their own error is far under that of any sample
_TARGET_NUMBERS = 1 << 23  # With over 64 axes there are fewer points, to bound the memory.
_SHOWN_POINTS = 2000  # as many as a figure can show


@dataclass(frozen=True, eq=False)
class Job:
    """Everything that a worker needs to run any one repeat of a comparison."""

    trials: Sequence[Trial]
    section: CompareSection
    spectrum: SpectrumSection
    seed: int


@dataclass(eq=False)
class Measured:
    """The scores of one repeat, by `row_key`. The first repeat also keeps points for figures."""

    scores: dict[str, Scores] = field(default_factory=dict)
    clouds: dict[str, Array] = field(default_factory=dict)
    samples: Samples | None = None
    surrogate: Surrogate | None = None


def row_key(name: str, trial: Trial) -> str:
    """Name the row of a sampler under a trial's sweep and value."""
    return f"{trial.sweep} {trial.value} {name}"


def run_repeat(job: Job, number: int) -> Measured:
    """Run and score every trial of repeat `number`, with direct sampling beside each setting."""
    repeat, measured = Repeat(job.spectrum, job.seed, number), Measured()
    for trial in (trial for trial in job.trials if number < trial.repeats):
        if row_key(REFERENCE, trial) not in measured.scores:
            scores = measured.scores[row_key(REFERENCE, trial)] = {}
            for against, reference in _references(job, repeat, trial).items():
                scores |= _measure(job, {against: reference}, Drawn(reference.direct[None]))
        # A sweep often passes through the main setting, and need not run it again.
        settings = repr(replace(trial, sweep=None, value=None, repeats=0))
        score = partial(_score, job, repeat, trial)
        scores, samples, cloud = repeat.shared(settings, score, timed=False)
        scores = {key: scores[key] for key in scores if not (trial.sweep and "flow_" in key)}
        if job.section.variances and number == 0:
            scores["predicted_sd"] = _predicted(repeat, trial)
        measured.scores[row_key(trial.sampler.name, trial)] = scores
        if number == 0 and not trial.sweep:
            measured.clouds[trial.sampler.name] = cloud
            if trial is job.trials[0] and trial.system:
                measured.samples = samples
                stored = not (trial.spectrum.is_exact or trial.sampler.pooled)
                measured.surrogate = repeat.surrogate(trial) if stored else None
    if number == 0:
        held_out = _references(job, repeat, job.trials[0])["held_out"]
        measured.clouds[REFERENCE] = held_out.cloud[:_SHOWN_POINTS]
    return measured


def _score(job: Job, repeat: Repeat, trial: Trial) -> tuple[Scores, Samples | None, Array]:
    """Run and time one trial. Return its scores, its samples if kept, and points to show."""
    load_kernels(trial.sampler.method)
    start = repeat.clock()
    drawn = SAMPLERS[trial.sampler.method](repeat, trial)
    wall, processor = (repeat.clock() - start).tolist()
    scores = _measure(job, _references(job, repeat, trial), drawn)
    scores |= {"seconds": wall, "cpu_seconds": processor}
    samples = drawn.samples
    if samples:
        scores["safeguarded"] = float(samples.safeguarded.mean())
        scores["unfinished"] = float(samples.unfinished.mean())
        kept = samples.snapshots[:, : trial.sampling.snapshot_particles].copy()
        samples = replace(samples, snapshots=kept) if trial is job.trials[0] else None
    return scores, samples, drawn.clouds[-1, :_SHOWN_POINTS].copy()


def _measure(job: Job, references: dict[str, ReferenceCloud], drawn: Drawn) -> Scores:
    """Compute every requested distance between a sampler's points and each reference."""
    scores: Scores = {}
    clouds = drawn.clouds if drawn.copies is None else drawn.clouds[:, drawn.copies]
    for against, reference in references.items():
        distances = [reference.sliced_w2(cloud) for cloud in clouds]
        scores[f"sliced_w2_{against}"] = distances[-1]
        if len(distances) > 1:
            scores[f"flow_sliced_w2_{against}"] = distances
        for measure in job.section.measures:
            points = drawn.clouds[-1] if measure == "local_width" else clouds[-1]
            if measure != "sliced_w2":
                scores[f"{measure}_{against}"] = getattr(reference, measure)(points)
    if job.section.variances:
        scores["test_means"] = _test_functions(clouds[-1]).mean(axis=0).tolist()
    return scores


def _references(job: Job, repeat: Repeat, trial: Trial) -> dict[str, ReferenceCloud]:
    """Draw the reference points: held-out samples, and the target distribution.

    If any sampler chooses real frames, the unsmoothed frames are a third reference.
    """
    subject, count = trial.subject, trial.particles
    laws = {"target": subject.target}
    chooses_frames = any(each.sampler.method in FRAME_CHOICES for each in job.trials)
    if isinstance(subject, Recorded) and chooses_frames:
        laws["frames"] = subject.unsmoothed

    def make() -> dict[str, ReferenceCloud]:
        space, rng = subject.space, repeat.rng(Stream.REFERENCE)
        width = space.embed(np.zeros((1, space.dimension))).shape[1]
        directions = random_directions(width, job.section.directions, repeat.rng(Stream.DIRECTIONS))
        reference = partial(ReferenceCloud, space, directions=directions, basins=subject.basins)
        held_out, other = np.split(subject.held_out(2 * count, repeat.rng(Stream.HELD_OUT)), 2)
        clouds = {"held_out": reference(held_out, held_out, other)}
        size = max(min(_TARGET_POINTS, _TARGET_NUMBERS // space.dimension), 4 * count)
        for name, law in laws.items():
            peer, direct = np.split(law(2 * count, rng, "independent"), 2)
            clouds[name] = reference(law(size, repeat.rng(Stream.TARGET), "sobol"), peer, direct)
        return clouds

    key = ("references", trial.system and trial.system.coupling, count)
    return repeat.shared(key, make, timed=False)


def _test_functions(points: Array) -> Array:
    return np.hstack([np.sin(points), np.tanh(points), np.exp(-np.square(points))])


def _predicted(repeat: Repeat, trial: Trial) -> list[float]:
    """Predict the standard deviation of each test function's mean, by the central limit theorem."""

    def make() -> dict[str, Array]:
        population, sampling = repeat.population(trial), trial.sampling
        (spectrum,) = product_spectrum(repeat, trial, population).factors
        return asymptotic_deviations(
            spectrum, population, _test_functions, horizon=sampling.horizon, step=sampling.step
        )

    key = ("variances", trial.spectrum, trial.sampling.horizon, trial.sampling.step)
    deviations = repeat.shared(key, make, timed=False)[trial.sampler.regime]
    return list((deviations / np.sqrt(trial.particles)).tolist())
