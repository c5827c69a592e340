"""The one place that knows the order of steps: frames, fit, transport, analysis, files."""

import json
import secrets
import shutil
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bkt_md import __version__, progress
from bkt_md.analysis.results import Results, analyse
from bkt_md.frames import Frames
from bkt_md.loaders import load
from bkt_md.loaders.datasets import load_dataset
from bkt_md.loaders.files import expand
from bkt_md.parallel import executor_or_threads
from bkt_md.protocol.reading import protocol_text
from bkt_md.protocol.schema import Protocol
from bkt_md.protocol.schema.sampling import DEFAULT_PARTICLES, FileSource
from bkt_md.protocol.schema.spectrum import SpectrumSection
from bkt_md.report import page
from bkt_md.resampling import check_count, sample
from bkt_md.samples import Samples
from bkt_md.spectrum.surrogate import Surrogate, fit_surrogate, read_model
from bkt_md.storage import FORMAT, RESULT_MARK, staged_folder
from bkt_md.transport.protocol_sources import draw_source, read_source

if TYPE_CHECKING:
    from bkt_md.comparison.repeats import Comparison

_FILES = ("samples.npz", "samples.csv", "model.npz", "protocol.yaml", RESULT_MARK, *page.FILES)
# Long work keeps its progress in these folders, so that it can resume.
_SIMULATION, _REPEATS = "simulation", "repeats"
_MOST_CSV_NUMBERS = 5_000_000
_MOST_LISTED_FILES = 10_000


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a run made. `protocol` has the seed and the defaults filled in."""

    protocol: Protocol
    surrogate: Surrogate | None = None
    samples: Samples | None = None
    results: Results | None = None
    comparison: "Comparison | None" = None


def run_protocol(
    protocol: Protocol,
    folder: str | Path,
    *,
    force: bool = False,
    executor: Executor | None = None,
) -> Outcome:
    """Run `protocol`, and write its result into `folder`, whole or not at all.

    An earlier result there is replaced only with `force`. Other files in `folder` stay.
    """
    folder = Path(folder)
    with staged_folder(folder, _FILES, force) as draft, executor_or_threads(executor) as pool:
        outcome = _compute(_seeded(protocol, folder), folder, pool)
        with progress.step("Writing the report"):
            _write(outcome, draft)
    if outcome.comparison:
        shutil.rmtree(folder / _REPEATS, ignore_errors=True)
    return outcome


def _seeded(protocol: Protocol, folder: Path) -> Protocol:
    if protocol.sampling.seed is not None:
        return protocol
    seed, note = secrets.randbits(32), folder / _REPEATS / "seed.txt"
    if protocol.compare:  # Repeats can resume only under the seed that they started with.
        if note.is_file() and note.read_text().isdecimal():
            seed = int(note.read_text())
        note.parent.mkdir(exist_ok=True)
        note.write_text(str(seed))
    return protocol.updated("sampling", seed=seed)


def _compute(protocol: Protocol, folder: Path, executor: Executor) -> Outcome:
    if protocol.data and protocol.data.system:
        comparison = _compare(protocol, None, folder, executor)
        return Outcome(protocol, comparison.surrogate, comparison.samples, None, comparison)
    if protocol.sampling.enabled and protocol.sampling.particles:
        check_count(protocol.sampling.particles, dimension=1)
    protocol, frames = _frames(protocol, folder, executor)
    protocol.report.check(frames)
    protocol = _counted(protocol, frames)
    sampling, samples = protocol.sampling, None
    rng = np.random.default_rng(sampling.seed)
    surrogate = fit_surrogate(frames, **protocol.spectrum.fit_options(), executor=executor)
    if sampling.enabled and sampling.particles:
        _solve_ahead(surrogate, executor)
        source = draw_source(sampling.source, surrogate, sampling.particles, rng)
        options = sampling.transport_options()
        samples = sample(
            surrogate, source=source, overwrite_source=True, executor=executor, **options
        )
    basins = protocol.report.choice()
    results = analyse(surrogate, samples, basins=basins, rng=rng, executor=executor)
    outcome = Outcome(protocol, surrogate, samples, results)
    if protocol.compare:
        return replace(outcome, comparison=_compare(protocol, frames, folder, executor))
    return outcome


def _solve_ahead(surrogate: Surrogate, executor: Executor) -> None:
    """Start on a lone block's slow modes, in a thread that would idle while its own are adapted."""
    if isinstance(executor, ThreadPoolExecutor) and len(surrogate.blocks) == 1:
        executor.submit(lambda: surrogate.blocks[0].slow)  # Any error comes again in the analysis.


def _frames(protocol: Protocol, folder: Path, executor: Executor) -> tuple[Protocol, Frames]:
    """The frames, and the protocol with what their origin settles."""
    data, simulate = protocol.data, protocol.simulate
    if simulate:
        from bkt_md.plugin.simulation.rounds import run_simulation, settle

        seed = protocol.sampling.seed or 0
        simulate = settle(simulate, folder / _SIMULATION, seed)
        frames = run_simulation(simulate, folder / _SIMULATION, seed=seed, executor=executor)
        return protocol.model_copy(update={"simulate": simulate}), frames
    assert data is not None  # The schema asks for one of the two.
    if data.model:
        frames, settings = read_model(data.model)
        own = protocol.spectrum.model_dump(exclude_unset=True)
        if own.get("dictionary", settings["dictionary"]) != settings["dictionary"]:
            settings = {"bandwidth": settings["bandwidth"]}
        spectrum = SpectrumSection.model_construct(**settings | own)
        return protocol.model_copy(update={"spectrum": spectrum}), frames
    if data.dataset:
        return protocol, load_dataset(data.dataset, **data.reading_options(), executor=executor)
    # The saved protocol must not take in files that match a glob only later.
    files = [str(path) for pattern in data.files or () for path in expand(pattern)]
    if len(files) <= _MOST_LISTED_FILES:
        protocol = protocol.updated("data", files=files)
    return protocol, load(files, **data.reading_options(), executor=executor)


def _counted(protocol: Protocol, frames: Frames) -> Protocol:
    """Settle the number of particles, and refuse a bad source before the fit."""
    sampling = protocol.sampling
    if not sampling.enabled:
        return protocol
    count = sampling.particles
    if isinstance(sampling.source, FileSource):
        count = len(read_source(sampling.source.path, frames.space, count))
    count = check_count(count or DEFAULT_PARTICLES, frames.space.dimension)
    return protocol.updated("sampling", particles=count)


def _compare(
    protocol: Protocol, frames: Frames | None, folder: Path, executor: Executor
) -> "Comparison":
    from bkt_md.comparison.repeats import run_comparison

    return run_comparison(protocol, frames, folder / _REPEATS, executor)


def _write(outcome: Outcome, folder: Path) -> None:
    protocol, samples, comparison = outcome.protocol, outcome.samples, outcome.comparison
    settings = protocol_text(protocol)
    (folder / "protocol.yaml").write_text(settings, encoding="utf-8")
    if outcome.surrogate:
        outcome.surrogate.save(folder / "model.npz")
    if samples:
        samples.save(folder / "samples.npz")
        wanted = protocol.sampling.csv
        if samples.values.size <= _MOST_CSV_NUMBERS if wanted == "auto" else wanted:
            samples.save_csv(folder / "samples.csv")
    record: dict[str, Any] = {"format": FORMAT, "version": __version__}
    record |= outcome.results.to_json() if outcome.results else {"blocks": [], "warnings": []}
    if comparison:
        record["comparison"] = comparison.to_json()
    text = json.dumps(record, indent=1, ensure_ascii=False, allow_nan=False)
    (folder / RESULT_MARK).write_text(text + "\n", encoding="utf-8")
    page.write_report(
        outcome.results,
        folder,
        provenance={"Settings": settings},
        details=protocol.report.details,
        comparison=comparison.sections() if comparison else (),
    )
