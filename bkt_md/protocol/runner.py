"""Run a protocol: read the frames, run each step that applies, and write the files."""

import secrets
import shutil
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path

from bkt_md.errors import InputError
from bkt_md.frames import Frames
from bkt_md.protocol.inputs import Input, input_files, spelled_out
from bkt_md.protocol.result_files import Outcome, unlisted_files, write_outcome, write_protocol
from bkt_md.protocol.steps import STEPS, Context, reports_populations
from bkt_md.protocol.steps.interface import REPEATS
from bkt_md.report.energy_unit import EnergyUnit
from bkt_md.running import progress
from bkt_md.running.parallel import executor_or_threads
from bkt_md.schema import Protocol
from bkt_md.schema.sampling import DEFAULT_PARTICLES, FileSource
from bkt_md.schema.spectrum import SpectrumSection
from bkt_md.storage.folders import RESULT_MARK, ResultDraft, result_folder

_SIMULATION = "simulation"  # where a simulation keeps its progress, so that it can resume


def run_protocol(
    protocol: Protocol,
    folder: str | Path,
    *,
    force: bool = False,
    executor: Executor | None = None,
    keep: Iterable[str | Path] = (),
) -> Outcome:
    """Run a protocol, and write its result whole or not at all.

    Parameters
    ----------
    protocol
        From `read_protocol`.
    folder
        Where the result goes. Inputs, and files that we did not write, are never touched.
    force
        Replace an earlier result there.
    executor
        Default: a thread for each core. The result does not depend on it.
    keep
        Further files that count as inputs, such as the protocol's own.

    Returns
    -------
    Outcome
        With `frames`, `surrogate`, `samples`, `results`, `comparison`, `steps` and `warnings`.
    """
    folder, inputs = Path(folder), [*keep, *input_files(protocol)]
    with (
        result_folder(folder, force, inputs, unlisted_files) as draft,
        executor_or_threads(executor) as pool,
    ):
        draft.check(_certain_files(protocol))
        outcome, names = _start(_seeded(protocol, folder), folder, draft, pool)
        with _energy_unit(outcome).applied():
            for name in names:
                step = import_module(f"bkt_md.protocol.steps.{name}")
                context = Context(pool, folder, outcome.steps)
                contribution = step.run(outcome.protocol, outcome.frames, context)
                outcome = outcome.with_step(name, contribution)
            with progress.step("Writing the report"):
                write_outcome(outcome, draft.path, pool)
    if outcome.comparison:
        shutil.rmtree(folder / REPEATS, ignore_errors=True)
    return replace(outcome, files=draft.files)


def _energy_unit(outcome: Outcome) -> EnergyUnit:
    """Give the unit of the result's energies, or refuse one that the frames cannot be shown in."""
    wanted = outcome.protocol.report.energy_unit
    unit = EnergyUnit(wanted, outcome.frames.temperature if outcome.frames else None)
    if wanted != EnergyUnit.molar and not unit.temperature:
        raise InputError(f"Energies in {wanted} need the temperature. Add `--temperature KELVIN`.")
    return unit


def _certain_files(protocol: Protocol) -> list[str]:
    """List the files that are sure to be written, so that a clash shows before the work."""
    sampling, names = protocol.sampling, [RESULT_MARK, "report.html", "methods.md"]
    if sampling.enabled:
        names += ["samples.npz", "samples.csv"] if sampling.csv else ["samples.npz"]
    return names


def _seeded(protocol: Protocol, folder: Path) -> Protocol:
    """Give the protocol a random seed if it has none."""
    if protocol.sampling.seed is not None:
        return protocol
    seed, note = secrets.randbits(32), folder / REPEATS / "seed.txt"
    if protocol.compare:  # Repeats can resume only under the seed that they started with.
        if note.is_file() and note.read_text().isdecimal():
            seed = int(note.read_text())
        note.parent.mkdir(exist_ok=True)
        note.write_text(str(seed))
    return protocol.updated("sampling", seed=seed)


def _start(
    protocol: Protocol, folder: Path, draft: ResultDraft, executor: Executor
) -> tuple[Outcome, list[str]]:
    """Load or simulate the frames, write the completed protocol, and list the steps to run."""
    if protocol.data and protocol.data.system:  # The comparison simulates a model system itself.
        return Outcome(protocol), ["compare"]
    protocol, frames = _frames(protocol, folder, executor)
    draft.inputs.add(frames.origin.inputs if frames.origin else ())
    protocol = _counted(_smoothed(protocol, frames), frames)
    if protocol.diff:
        protocol = protocol.updated("diff", against=spelled_out(protocol.diff.against))
    write_protocol(protocol, draft.path)
    draft.check()
    names = [name for name, applies in STEPS.items() if applies(protocol, frames)]
    return Outcome(protocol, frames=frames), names


def _frames(protocol: Protocol, folder: Path, executor: Executor) -> tuple[Protocol, Frames]:
    """Simulate or read the frames, and note in the protocol the settings that were used."""
    data, simulate = protocol.data, protocol.simulate
    if simulate:
        from bkt_md.plugin.simulation.rounds import run_simulation, settle
        from bkt_md.protocol.report_options import basin_choice, check_recorded

        seed = protocol.sampling.seed or 0
        simulate = settle(simulate, folder / _SIMULATION, seed)
        basins, check = basin_choice(protocol.report), partial(check_recorded, protocol, executor)
        frames = run_simulation(
            simulate, folder / _SIMULATION, seed=seed, executor=executor, basins=basins, check=check
        )
        return protocol.model_copy(update={"simulate": simulate}), frames
    assert data is not None  # The schema asks for one of the two.
    if data.model:
        from bkt_md.spectrum.surrogate import read_model

        frames, settings = read_model(data.model)
        own = protocol.spectrum.model_dump(exclude_unset=True)
        if own.get("dictionary", settings["dictionary"]) != settings["dictionary"]:
            settings = {"bandwidth": settings["bandwidth"]}
        spectrum = SpectrumSection.model_construct(**settings | own)
        return protocol.model_copy(update={"spectrum": spectrum}), frames
    if protocol.states and data.lone_angles is None:
        data = data.model_copy(update={"lone_angles": True})
    data = spelled_out(data)
    protocol = protocol.model_copy(update={"data": data})
    return protocol, Input(data, protocol, executor).frames()


def _smoothed(protocol: Protocol, frames: Frames) -> Protocol:
    """Let the bandwidth follow the data unless one was given. The saved protocol records it."""
    spectrum = protocol.spectrum
    is_open = "bandwidth" not in spectrum.model_fields_set and spectrum.dictionary == "spline"
    if not is_open or protocol.compare or not reports_populations(protocol, frames):
        return protocol
    from bkt_md.analysis.smoothing import default_bandwidth

    return protocol.updated("spectrum", bandwidth=default_bandwidth(frames))


def _counted(protocol: Protocol, frames: Frames) -> Protocol:
    """Return the protocol with its number of particles filled in, and check any source file."""
    sampling = protocol.sampling
    if not sampling.enabled:
        return protocol
    from bkt_md.resampling import check_count
    from bkt_md.transport.protocol_sources import read_source

    count = sampling.particles
    if isinstance(sampling.source, FileSource):
        count = len(read_source(sampling.source.path, frames.space, count))
    count = check_count(count or DEFAULT_PARTICLES, frames.space.dimension)
    return protocol.updated("sampling", particles=count)
