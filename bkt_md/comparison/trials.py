"""From a protocol to the list of runs that its comparison asks for, checked before any starts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from bkt_md.errors import InputError, did_you_mean
from bkt_md.protocol.schema import Protocol
from bkt_md.protocol.schema.compare import (
    FEWEST_PARTICLES,
    CompareSection,
    Sampler,
    Sweep,
    SystemSection,
)
from bkt_md.protocol.schema.sampling import DEFAULT_PARTICLES, SamplingSection
from bkt_md.protocol.schema.spectrum import SpectrumSection
from bkt_md.space import Space

FLOWS = ("bkt", "lawgd", "kde")
_LAWGD_RANKS = {1: 32, 2: 256}  # by dimension. Modes adapted to the source do not serve it.


@dataclass(frozen=True)
class Trial:
    """One sampler under one set of settings, in the first `repeats` repeats.

    `sweep` and `value` say what was varied. `frames` is the size of the data; None is all.
    """

    sampler: Sampler
    spectrum: SpectrumSection
    sampling: SamplingSection
    system: SystemSection | None
    particles: int
    repeats: int
    frames: int | None = None
    sweep: str | None = None
    value: float | None = None


def plan_trials(protocol: Protocol, section: CompareSection, space: Space) -> list[Trial]:
    """The main trials in the order of the samplers, then those of each sweep."""
    system = protocol.data.system if protocol.data else None
    samplers = section.samplers or (
        [Sampler(name="BKT")] if system else _all_methods(protocol.spectrum, space)
    )
    main = {
        sampler.name: Trial(
            sampler,
            sampler.spectrum or protocol.spectrum,
            _sampling_of(sampler, protocol.sampling),
            system and system.model_copy(update={"scheme": sampler.scheme or system.scheme}),
            protocol.sampling.particles or DEFAULT_PARTICLES,
            section.repeats,
            system.frames if system else None,
        )
        for sampler in samplers
    }
    for name, trial in main.items():
        if trial.sampler.method == "lawgd" and trial.spectrum.rank is None:
            main[name] = _varied(trial, "rank", _lawgd_rank(trial.spectrum, space))
    trials = [*main.values(), *(trial for sweep in section.sweeps for trial in _swept(main, sweep))]
    for trial in trials:
        for problem in _problems(trial, protocol, section, space):
            raise InputError(f"compare, sampler '{trial.sampler.name}': {problem}")
    if system and samplers[0].method != "bkt":
        raise InputError("compare.samplers: the first gives samples.npz. Put a `bkt` one first.")
    return trials


def _all_methods(spectrum: SpectrumSection, space: Space) -> list[Sampler]:
    bkt, frames = Sampler(name="BKT"), Sampler(name="Random frames", method="frames")
    plain = [frames, Sampler(name="Frames plus jitter", method="jitter")]
    if space.dimension > 2 or spectrum.bandwidth == 0:
        return [bkt, *plain]
    flows = [Sampler(name="LAWGD", method="lawgd"), Sampler(name="KDE flow", method="kde")]
    if spectrum.rank is None:
        same = spectrum.model_copy(update={"rank": _lawgd_rank(spectrum, space)})
        flows.insert(0, Sampler(name="BKT on LAWGD's modes", spectrum=same))
    return [bkt, *flows, *plain, Sampler(name="Sobol quantiles", method="sobol")]


def _lawgd_rank(spectrum: SpectrumSection, space: Space) -> int:
    """Never more than a quarter of the functions, of which a wide bandwidth has few."""
    bandwidth = 0.5 if spectrum.bandwidth == "auto" else spectrum.bandwidth or 0.1
    along_axis = spectrum.knots or spectrum.centres or spectrum.degree
    if along_axis is None:
        along_axis = int(6.3 / bandwidth) if spectrum.dictionary == "spline" else 12
    return max(1, min(_LAWGD_RANKS.get(space.dimension, 1), along_axis**space.dimension // 4))


def _sampling_of(sampler: Sampler, sampling: SamplingSection) -> SamplingSection:
    source = sampling.source
    if sampler.design and hasattr(source, "design"):
        source = source.model_copy(update={"design": sampler.design})
    return sampling.model_copy(update={"source": source, "step": sampler.step or sampling.step})


def _swept(main: dict[str, Trial], sweep: Sweep) -> Iterator[Trial]:
    for name in sweep.samplers or main:
        if name not in main:
            raise InputError(f"compare.sweeps: no sampler is '{name}'. {did_you_mean(name, main)}")
        repeats = min(sweep.repeats or main[name].repeats, main[name].repeats)
        for value in sweep.values:
            varied = _varied(main[name], sweep.over, value)
            yield replace(varied, sweep=sweep.over, value=value, repeats=repeats)


def _varied(trial: Trial, setting: str, value: float) -> Trial:
    changes: dict[str, Any]
    if setting in ("particles", "frames"):
        changes = {setting: int(value)}
    elif setting == "rank":
        changes = {"spectrum": trial.spectrum.model_copy(update={"rank": int(value)})}
    elif setting != "coupling":
        changes = {"sampling": trial.sampling.model_copy(update={setting: value})}
    elif trial.system:
        changes = {"system": trial.system.model_copy(update={"coupling": value})}
    else:
        raise InputError("compare.sweeps: only a `data.system` has a coupling to vary.")
    return replace(trial, **changes)


def _problems(
    trial: Trial, protocol: Protocol, section: CompareSection, space: Space
) -> Iterator[str]:
    sampler, spectrum, system = trial.sampler, trial.spectrum, trial.system
    kind = trial.sampling.source.kind
    if trial.particles < FEWEST_PARTICLES:
        yield f"a comparison needs {FEWEST_PARTICLES} particles or more. Raise the number."
    if sampler.method in ("lawgd", "kde", "sobol") and space.dimension > 2:
        yield f"`method: {sampler.method}` needs one or two axes. Leave it out."
    if spectrum.is_exact and not (system and sampler.method == "bkt"):
        yield "exact modes serve BKT on a `data.system` only. Give it a fitted `spectrum`."
    if spectrum.dictionary == "hermite" and system and system.walls:
        yield "Hermite modes know no walls. Leave out `data.system.walls`."
    if protocol.spectrum.is_exact and kind in ("frames", "quantiles"):
        yield "with exact modes nothing is simulated. Set `sampling.source` to a `product`."
    if spectrum.bandwidth == 0 and sampler.method in ("sobol", None if system else "kde"):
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
