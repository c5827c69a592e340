"""Run a protocol's comparison: its repeats in parallel, resuming after an interruption."""

import hashlib
import json
import logging
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from bkt_md import __version__
from bkt_md.comparison.rows import Row
from bkt_md.comparison.scores import Job, Scores, row_key, run_repeat
from bkt_md.comparison.trajectory_or_system import Recorded, Simulated, Subject
from bkt_md.comparison.trials import plan_trials
from bkt_md.errors import InputError
from bkt_md.frames import Frames
from bkt_md.numerics.arrays import Array
from bkt_md.resampling import check_count
from bkt_md.running.parallel import ordered_map
from bkt_md.samples import Samples
from bkt_md.schema import Protocol
from bkt_md.schema.compare import REFERENCE, CompareSection
from bkt_md.schema.sampling import FileSource, Prescribed
from bkt_md.space import Space
from bkt_md.spectrum.surrogate import Surrogate
from bkt_md.storage import staged_file

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Comparison:
    """The scores of all samplers, and each sampler's points (`clouds`) from the first repeat.

    On a model system, `samples` and `surrogate` are those of the first sampler in the first repeat.
    """

    description: str
    space: Space
    rows: Sequence[Row]
    clouds: Mapping[str, Array]
    samples: Samples | None
    surrogate: Surrogate | None


def run_comparison(
    protocol: Protocol, frames: Frames | None, folder: Path, executor: Executor | None = None
) -> Comparison:
    """Run and score every sampler of a protocol's `compare` section.

    Parameters
    ----------
    protocol
        It gives the samplers, their settings and the seed.
    frames
        The trajectory to compare on, or None for the protocol's model system.
    folder
        Finished repeats are kept here, so that an interrupted comparison resumes.
    executor
        Runs the repeats in parallel.
    """
    section, seed = protocol.compare or CompareSection(repeats=1), protocol.sampling.seed or 0
    subject = _subject(protocol, section, frames, np.random.default_rng(seed))
    if isinstance(subject, Recorded):
        protocol = protocol.updated("spectrum", bandwidth=subject.bandwidth)
    trials = plan_trials(protocol, section, subject)
    # Reference clouds, their projections and the snapshots hold so many numbers a particle.
    check_count(max(trial.particles for trial in trials), 16 * subject.space.dimension + 256)
    job = Job(trials, section, protocol.spectrum, seed)

    fingerprint = _fingerprint(job)
    paths = [folder / f"{fingerprint}-{number}.json" for number in range(section.repeats)]
    scores = [_read(path) for path in paths]
    missing = [number for number, found in enumerate(scores) if found is None]
    if len(missing) < len(paths):
        logger.info("Resuming: %d of %d repeats are done.", len(paths) - len(missing), len(paths))
    first, results = None, ordered_map(partial(run_repeat, job), missing, executor, "Comparing")
    for number, measured in zip(missing, results, strict=True):
        scores[number] = measured.scores
        if number == 0:
            first = measured
        folder.mkdir(parents=True, exist_ok=True)
        with staged_file(paths[number]) as draft:
            draft.write_text(json.dumps(measured.scores), encoding="utf-8")
    if first is None:  # Only scores are kept, so the points to show are drawn again.
        plain = section.model_copy(update={"variances": False})
        main = replace(job, trials=[trial for trial in trials if not trial.sweep], section=plain)
        (first,) = ordered_map(partial(run_repeat, main), [0], executor)

    repeats = "1 repeat" if section.repeats == 1 else f"{section.repeats} repeats"
    description = f"{trials[0].particles:,} particles, {repeats}. {subject.description}"
    rows = _rows(job, [found for found in scores if found])
    return Comparison(
        description, subject.space, rows, first.clouds, first.samples, first.surrogate
    )


def _subject(
    protocol: Protocol, section: CompareSection, frames: Frames | None, rng: np.random.Generator
) -> Subject:
    """Set up what the samplers are compared on: the frames, or else the model system."""
    if frames is None:
        assert protocol.data is not None
        assert protocol.data.system is not None
        return Simulated(protocol.data.system)
    recorded = Recorded.of(frames, section, protocol.spectrum.common_bandwidth, rng)
    if isinstance(protocol.sampling.source, Prescribed) and recorded.space != frames.space:
        raise InputError(
            "compare: this comparison is of one block, and the source spans several. Choose one "
            "with --cvs, set `compare.block` to all, or draw the source from the frames."
        )
    return recorded


def _fingerprint(job: Job) -> str:
    """Hash everything that decides a repeat's scores, so that stale repeats are not reused."""
    digest = hashlib.sha256(repr((__version__, job)).encode())
    subject = job.trials[0].subject
    for frames in (subject.fitted, subject.unseen) if isinstance(subject, Recorded) else ():
        digest.update(frames.values.tobytes() + frames.weights.tobytes())
    source = job.trials[0].sampling.source
    if isinstance(source, FileSource) and Path(source.path).is_file():
        digest.update(Path(source.path).read_bytes())
    return digest.hexdigest()[:16]


def _read(path: Path) -> dict[str, Scores] | None:
    """Read the scores of a finished repeat, or return None if they are missing or damaged."""
    try:
        return dict(json.loads(path.read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        return None


def _rows(job: Job, repeats: Sequence[Mapping[str, Scores]]) -> list[Row]:
    """Gather the repeats' scores into one row for each sampler and setting, references last."""
    about: dict[str, tuple[str, str, str | None, float | None, tuple[float, ...]]] = {}
    for trial in job.trials:
        name, times = trial.sampler.name, () if trial.sweep else trial.times
        about[row_key(name, trial)] = name, trial.sampler.method, trial.sweep, trial.value, times
    for trial in job.trials:
        about[row_key(REFERENCE, trial)] = REFERENCE, "reference", trial.sweep, trial.value, ()
    rows = []
    for key, details in about.items():
        found = [repeat[key] for repeat in repeats if key in repeat]
        scores = {name: np.array([one[name] for one in found if name in one]) for name in found[0]}
        rows.append(Row(*details, scores))
    return rows
