"""The files of a result: writing them, and knowing them in a result that has no manifest."""

import json
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bkt_md import __version__
from bkt_md.frames import Frames
from bkt_md.notices import Notice
from bkt_md.protocol.reading import protocol_text
from bkt_md.protocol.steps import Contribution
from bkt_md.running.parallel import processes_for
from bkt_md.samples import Samples
from bkt_md.schema import Protocol
from bkt_md.storage import FORMAT, RESULT_MARK
from bkt_md.storage.json_values import plain

if TYPE_CHECKING:
    from bkt_md.analysis.results import Results
    from bkt_md.report.samplers import ComparisonReport
    from bkt_md.spectrum.surrogate import Surrogate

_MOST_SENT_NUMBERS = 5_000_000  # A process that draws a figure may get a copy of all frames.
_MOST_CSV_NUMBERS = 5_000_000  # about 60 MB


@dataclass(frozen=True, eq=False, repr=False)
class Outcome:
    """What a run made. Parts that the protocol did not ask for are None.

    Attributes
    ----------
    protocol
        With the seed and the defaults filled in.
    steps
        The contribution of each step that ran, by name, such as `"states"` or `"diff"`. Its
        `result` is the step's own object.
    files
        The paths written, within the folder.
    """

    protocol: Protocol
    surrogate: "Surrogate | None" = None
    samples: Samples | None = None
    results: "Results | None" = None
    comparison: "ComparisonReport | None" = None
    frames: Frames | None = None
    steps: dict[str, Contribution] = field(default_factory=dict)
    files: tuple[str, ...] = ()

    def __repr__(self) -> str:
        parts = [name for name in ("frames", "surrogate", "samples", "results") if vars(self)[name]]
        return f"Outcome({', '.join([*parts, *self.steps])}; {len(self.files)} files)"

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """The warnings from loading the frames and from every step, without repeats."""
        # `diff` repeats the loader's warnings, each with the label of its side.
        loaded = self.frames.warnings if self.frames and "diff" not in self.steps else ()
        later = (warning for step in self.steps.values() for warning in step.warnings)
        return tuple(dict.fromkeys([*loaded, *later]))

    def with_step(self, name: str, contribution: Contribution) -> "Outcome":
        """Return a copy that also holds the contribution of the step `name`."""
        return replace(self, steps=self.steps | {name: contribution}, **contribution.outcome)


def write_protocol(protocol: Protocol, folder: Path) -> None:
    """Write `protocol.yaml`, from which the run can be repeated."""
    (folder / "protocol.yaml").write_text(protocol_text(protocol), encoding="utf-8")


def write_outcome(outcome: Outcome, folder: Path, executor: Executor) -> None:
    """Write all files of a result into an empty folder."""
    from bkt_md.report.page import draw_figures, provenance_section, write_page

    steps = outcome.steps.values()
    settings = {"Settings": protocol_text(outcome.protocol)}
    sections = [section for step in steps for section in step.sections]
    sections += [section for step in steps for section in step.appendix]
    sections.append(provenance_section(outcome.frames if outcome.results else None, settings))
    heading = next(step for step in steps if step.title)
    frames, processes = outcome.frames, None
    if frames and frames.values.size <= _MOST_SENT_NUMBERS:
        processes = processes_for(len(frames.blocks), executor)
    pictures = draw_figures(folder, sections, processes)
    # The other files are written while the workers draw.
    write_protocol(outcome.protocol, folder)
    _write_methods(outcome, folder)
    _write_data(outcome, folder)
    for step in steps:
        if step.write:
            step.write(folder)
    write_page(folder, heading.title, heading.subtitle, sections, dict(pictures))


def _write_methods(outcome: Outcome, folder: Path) -> None:
    """Write `methods.md`: where the frames came from, and then what each step did with them."""
    from bkt_md.report import methods

    sentences = [methods.simulation(outcome.protocol.simulate)] if outcome.protocol.simulate else []
    if outcome.frames:
        sentences.append(methods.inputs(outcome.frames))
    sentences += [step.methods for step in outcome.steps.values()]
    (folder / "methods.md").write_text(methods.document(sentences, outcome.warnings), "utf-8")


def _write_data(outcome: Outcome, folder: Path) -> None:
    """Write the model, the samples and `results.json`."""
    if outcome.surrogate:
        outcome.surrogate.save(folder / "model.npz")
    if samples := outcome.samples:
        samples.save(folder / "samples.npz")
        wanted = outcome.protocol.sampling.csv
        if samples.values.size <= _MOST_CSV_NUMBERS if wanted == "auto" else wanted:
            samples.save_csv(folder / "samples.csv")
    text = json.dumps(plain(_record(outcome)), indent=1, ensure_ascii=False)
    # A file name that is not UTF-8 holds lone surrogates, which JSON escapes just as Python does.
    (folder / RESULT_MARK).write_text(text + "\n", "utf-8", errors="backslashreplace")


def _record(outcome: Outcome) -> dict[str, Any]:
    """Join the steps' keys into the content of `results.json`."""
    from bkt_md.analysis.json_records import frames_record

    keys: dict[str, Any] = {"format": FORMAT, "version": __version__}
    if outcome.frames:
        keys["frames"] = frames_record(outcome.frames)
    keys["blocks"] = []
    for step in outcome.steps.values():
        keys |= step.record
    return keys | {"warnings": outcome.warnings}


def unlisted_files(folder: Path) -> Iterator[str]:
    """List the files of a result by version 0.1.0 in `folder`. That version kept no manifest."""
    try:
        record = json.loads((folder / RESULT_MARK).read_bytes())
        names = [str(block["name"]) for block in record["blocks"]]
        if record["format"] != 1 or "version" not in record or "warnings" not in record:
            return
    except (OSError, ValueError, KeyError, TypeError):  # Another program's results, or none.
        return
    from bkt_md.report.file_names import released_files

    yield from (RESULT_MARK, "protocol.yaml", "model.npz", *released_files(folder, names))
    yield from ("samples.npz", "samples.csv") if record.get("samples", not names) else ()
