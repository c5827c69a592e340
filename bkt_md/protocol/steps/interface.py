"""What a step is given, and what it gives back."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bkt_md.frames import Frames
from bkt_md.notices import Notice
from bkt_md.storage.folders import PRIVATE

if TYPE_CHECKING:
    from rich.console import RenderableType

    from bkt_md.analysis.basins.partition import Basins
    from bkt_md.report.html import PageSection

REPEATS = Path(PRIVATE, "repeats")  # where a comparison keeps its progress, so that it can resume


@dataclass(frozen=True, eq=False)
class Contribution:
    """A step's result, in each form that the runner needs.

    Attributes
    ----------
    result
        The step's own object, for Python callers.
    record
        Top-level keys of `results.json`. Dataclasses and arrays among the values are converted.
    warnings
        For the terminal and `results.json`. To show them on the page, give them to a section too.
    title, subtitle
        The heading of the page, unless an earlier step has given one.
    sections, appendix
        The step's parts of the page. The `appendix` follows the `sections` of all steps.
    summary
        For the terminal. A string is printed as it stands.
    write
        Writes any further files into the folder that it is given.
    outcome
        Values for fields of the run's `Outcome`, such as `samples`.
    landscapes
        The frames and the basins of each surface that the step shows, by name. The step `wells`
        finds a real frame of each basin.
    methods
        The step's sentences of `methods.md`. See `report/methods.py` for how they cite.
    """

    result: Any = None
    record: Mapping[str, Any] = field(default_factory=dict)
    warnings: Sequence[Notice] = ()
    title: str = ""
    subtitle: str = ""
    sections: Sequence["PageSection"] = ()
    summary: "RenderableType | None" = None
    write: Callable[[Path], None] | None = None
    appendix: Sequence["PageSection"] = ()
    outcome: Mapping[str, Any] = field(default_factory=dict)
    landscapes: Mapping[str, tuple[Frames, "Basins"]] = field(default_factory=dict)
    methods: str = ""


@dataclass(frozen=True, eq=False)
class Context:
    """What a step may need besides the protocol and the frames.

    Attributes
    ----------
    executor
        Runs its parallel work.
    folder
        Where the result will go. Write there only what a later run needs in order to resume.
    earlier
        The contributions of the steps before it, by name.
    """

    executor: Executor
    folder: Path
    earlier: Mapping[str, Contribution] = field(default_factory=dict)
