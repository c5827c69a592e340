"""Plan the sampler runs that a protocol's comparison asks for, and check them before any starts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from bkt_md.comparison.trajectory_or_system import Simulated, Subject
from bkt_md.errors import InputError, did_you_mean
from bkt_md.frames import Block
from bkt_md.schema import Protocol
from bkt_md.schema.compare import (
    ALL_BLOCKS,
    FEWEST_PARTICLES,
    CompareSection,
    Sampler,
    Sweep,
    SystemSection,
)
from bkt_md.schema.sampling import DEFAULT_PARTICLES, Prescribed, SamplingSection
from bkt_md.schema.spectrum import SpectrumSection
from bkt_md.space import Space
from bkt_md.spectrum.block_fits import goes_by_pairs

FLOWS = ("bkt", "lawgd", "kde")
FRAME_CHOICES = ("pick", "stride", "kmeans")
_LAWGD_RANKS = {1: 32, 2: 256}  # by dimension. Modes adapted to the source do not serve it.


@dataclass(frozen=True)
class Trial:
    """One sampler under one set of settings, which takes part in the first `repeats` repeats.

    `sweep` and `value` say which setting was varied. `frames` is how many frames it is fitted to,
    or None for all. A flow is scored at its horizon and at the `earlier` values of s.
    """

    sampler: Sampler
    spectrum: SpectrumSection
    sampling: SamplingSection
    subject: Subject
    particles: int
    repeats: int
    earlier: tuple[float, ...]
    frames: int | None = None
    sweep: str | None = None
    value: float | None = None

    @property
    def system(self) -> SystemSection | None:
        """The settings of the model system, or None on a trajectory."""
        return self.subject.section if isinstance(self.subject, Simulated) else None

    @property
    def blocks(self) -> tuple[Block, ...]:
        """The groups of variables, each of which is fitted on its own."""
        return self.subject.blocks(self.sampler.block_size)

    @property
    def times(self) -> tuple[float, ...]:
        """The values of s at which a flow is scored. A sweep scores only the last."""
        horizon, earlier = self.sampling.horizon, () if self.sweep else self.earlier
        times = (*sorted({time for time in earlier if time < horizon}), horizon)
        return times if self.sampler.method in FLOWS else ()

    @property
    def goes_by_pairs(self) -> bool:
        """Whether the first block is fitted and transported in pairs of its axes."""
        size = len(self.blocks[0].columns)
        return goes_by_pairs(size, self.spectrum.dictionary, self.spectrum.rank)

    @property
    def is_variant(self) -> bool:
        """Whether BKT takes its modes or coefficients from outside its own fit and particles."""
        sampler = self.sampler
        own = sampler.regime == "S" and not (sampler.pooled or sampler.select)
        return self.spectrum.is_exact or not own

    @property
    def needs_product(self) -> bool:
        """Whether BKT goes through `transport` on a product of spectra, and not through `sample`.

        Variants do. So do the blocks of a system, which share one clock as in the paper.
        """
        has_several = self.system is not None and len(self.blocks) > 1
        return self.is_variant or (has_several and not self.goes_by_pairs)


def plan_trials(protocol: Protocol, section: CompareSection, subject: Subject) -> list[Trial]:
    """List a comparison's trials: one for each sampler, and then those of each sweep."""
    is_system = isinstance(subject, Simulated)
    samplers = section.samplers or (
        [Sampler(name="BKT")] if is_system else _all_methods(protocol.spectrum, section, subject)
    )
    main = {each.name: _main_trial(each, protocol, section, subject) for each in samplers}
    for name, trial in main.items():
        if trial.sampler.method == "lawgd" and trial.spectrum.rank is None:
            main[name] = _varied(trial, "rank", _lawgd_rank(trial.spectrum, subject.space))
    trials = [*main.values(), *(trial for sweep in section.sweeps for trial in _swept(main, sweep))]
    for trial in trials:
        if problem := next(_problems(trial, protocol, section), None):
            raise InputError(f"compare, sampler '{trial.sampler.name}': {problem}")
    if is_system and samplers[0].method != "bkt":
        raise InputError("compare.samplers: the first gives samples.npz. Put a `bkt` one first.")
    return trials


def _all_methods(
    spectrum: SpectrumSection, section: CompareSection, subject: Subject
) -> list[Sampler]:
    """List every sampler that suits a trajectory."""
    space, sizes = subject.space, [len(block.columns) for block in subject.blocks(None)]
    bkt, frames = Sampler(name="BKT"), Sampler(name="Random frames", method="frames")
    plain = [frames, Sampler(name="Frames plus jitter", method="jitter")]
    if max(sizes) <= 2 and spectrum.bandwidth != 0:
        plain.append(Sampler(name="Sobol quantiles", method="sobol"))
    if section.block == ALL_BLOCKS:
        plain += [
            Sampler(name="Picked frames", method="pick"),
            Sampler(name="Strided frames", method="stride"),
            Sampler(name="k-means centres", method="kmeans"),
        ]
    if section.block == ALL_BLOCKS or space.dimension > 2 or spectrum.bandwidth == 0:
        return [bkt, *plain]
    flows = [Sampler(name="LAWGD", method="lawgd"), Sampler(name="KDE flow", method="kde")]
    if spectrum.rank is None:
        same = spectrum.model_copy(update={"rank": _lawgd_rank(spectrum, space)})
        flows.insert(0, Sampler(name="BKT on LAWGD's modes", spectrum=same))
    return [bkt, *flows, *plain]


def _lawgd_rank(spectrum: SpectrumSection, space: Space) -> int:
    """Choose LAWGD's number of modes, at most a quarter of the number of basis functions."""
    given = spectrum.common_bandwidth
    bandwidth = 0.5 if given == "auto" else given or 0.1
    along_axis = spectrum.knots or spectrum.centres or spectrum.degree
    if along_axis is None:
        along_axis = int(6.3 / bandwidth) if spectrum.dictionary == "spline" else 12
    return max(1, min(_LAWGD_RANKS.get(space.dimension, 1), along_axis**space.dimension // 4))


def _main_trial(
    sampler: Sampler, protocol: Protocol, section: CompareSection, subject: Subject
) -> Trial:
    """Apply a sampler's own settings to those of the protocol."""
    sampling, source = protocol.sampling, protocol.sampling.source
    if sampler.design and hasattr(source, "design"):
        source = source.model_copy(update={"design": sampler.design})
    if sampler.scheme and isinstance(subject, Simulated):
        subject = Simulated(subject.section.model_copy(update={"scheme": sampler.scheme}))
    return Trial(
        sampler,
        sampler.spectrum or protocol.spectrum,
        sampling.model_copy(update={"source": source, "step": sampler.step or sampling.step}),
        subject,
        sampling.particles or DEFAULT_PARTICLES,
        section.repeats,
        tuple(section.times),
        subject.section.frames if isinstance(subject, Simulated) else None,
    )


def _swept(main: dict[str, Trial], sweep: Sweep) -> Iterator[Trial]:
    """Yield a copy of each main trial for every value of the sweep."""
    for name in sweep.samplers or main:
        if name not in main:
            raise InputError(f"compare.sweeps: no sampler is '{name}'. {did_you_mean(name, main)}")
        repeats = min(sweep.repeats or main[name].repeats, main[name].repeats)
        for value in sweep.values:
            varied = _varied(main[name], sweep.over, value)
            yield replace(varied, sweep=sweep.over, value=value, repeats=repeats)


def _varied(trial: Trial, setting: str, value: float) -> Trial:
    """Return the trial with one setting changed to `value`."""
    changes: dict[str, Any]
    if setting in ("particles", "frames"):
        changes = {setting: int(value)}
    elif setting == "rank":
        changes = {"spectrum": trial.spectrum.model_copy(update={"rank": int(value)})}
    elif setting != "coupling":
        changes = {"sampling": trial.sampling.model_copy(update={setting: value})}
    elif trial.system:
        changes = {"subject": Simulated(trial.system.model_copy(update={"coupling": value}))}
    else:
        raise InputError("compare.sweeps: only a `data.system` has a coupling to vary.")
    return replace(trial, **changes)


def _problems(trial: Trial, protocol: Protocol, section: CompareSection) -> Iterator[str]:
    """Yield each reason why a trial cannot run, with its cure."""
    sampler, spectrum, system = trial.sampler, trial.spectrum, trial.system
    kind, space = trial.sampling.source.kind, trial.subject.space
    sizes = [] if system else [len(block.columns) for block in trial.blocks]
    if trial.particles < FEWEST_PARTICLES:
        yield f"a comparison needs {FEWEST_PARTICLES} particles or more. Raise the number."
    if sampler.method in ("lawgd", "kde") and (space.dimension > 2 or len(sizes) > 1):
        yield f"`method: {sampler.method}` needs one block of one or two axes. Leave it out."
    if sampler.method == "sobol" and max(sizes or [space.dimension]) > 2:
        yield "`method: sobol` needs blocks of one or two axes. Leave it out."
    if trial.is_variant and len(sizes) > 1:
        yield "a `regime` other than S needs a single block. Name one in `compare.block`."
    if trial.is_variant and trial.goes_by_pairs:
        yield (
            "`regime`, `select` and `pooled` need the modes of a whole block, and one of three or "
            "more axes goes pair by pair. Give a `rank` and a `dictionary` other than splines."
        )
    if spectrum.is_exact and not (system and sampler.method == "bkt"):
        yield "exact modes serve BKT on a `data.system` only. Give it a fitted `spectrum`."
    if spectrum.dictionary == "hermite" and system and system.walls:
        yield "Hermite modes know no walls. Leave out `data.system.walls`."
    if protocol.spectrum.is_exact and not isinstance(trial.sampling.source, Prescribed):
        yield "with exact modes nothing is simulated. Set `sampling.source` to a `product`."
    needs_density = sampler.method == "sobol" or (sampler.method == "kde" and not system)
    if needs_density and spectrum.bandwidth == 0:
        yield f"`method: {sampler.method}` needs a positive `spectrum.bandwidth`."
    if sampler.method == "bkt" and trial.sampling.step and spectrum.rank is None:
        yield "modes adapted to the source are too fast for a fixed `step`. Give a `spectrum.rank`."
    if sampler.regime != "S" and (spectrum.rank is None or kind == "file"):
        yield f"regime {sampler.regime} needs a `spectrum.rank`, and a source that is no file."
    if sampler.select and (spectrum.is_exact or spectrum.rank is None or kind == "file"):
        yield "`select` needs fitted modes with a `spectrum.rank`, and a source that is no file."
    if not system and (sampler.select or sampler.pooled or sampler.block_size or sampler.scheme):
        yield "`select`, `pooled`, `block_size` and `scheme` need a `data.system`. Drop them."
    if system and sampler.method != "bkt" and system.block_size < space.dimension:
        yield "only BKT works block by block. Raise `data.system.block_size` to the dimension."
    if section.variances and not (spectrum.is_exact and space.dimension == 1 and kind != "file"):
        yield "`compare.variances` needs one coordinate, exact modes and a source that is no file."
