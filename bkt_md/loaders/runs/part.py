"""What one file adds to the frames. This, and never coordinates, is what a worker sends back."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from bkt_md.arrays import Array, Indices
from bkt_md.errors import Notice
from bkt_md.frames import Block, Origin
from bkt_md.loaders.runs.timeline import split_runs, usual_step
from bkt_md.space import Axis


@dataclass(frozen=True, eq=False)
class Part:
    """The chosen variables of one file or array, before runs are joined and thinned.

    Attributes
    ----------
    where
        The input's name, for messages.
    values, axes, blocks
        As in `Frames`.
    has_columns
        Whether it is a table, in which `--bias` and `--weights` were looked up.
    has_walls
        Whether the axes that are not periodic are final, or are to be fitted around the values.
    runs
        The rows of each run in order, as a slice where they follow one another.
    count
        The frames in the input. There are fewer `values` if `skip` and `stride` are applied.
    thinned
        Whether the reader has applied them.
    clock
        Each row's time or step, if a later file may continue this one.
    """

    where: str
    values: Array
    axes: tuple[Axis, ...]
    blocks: tuple[Block, ...]
    runs: tuple[slice | Indices, ...] = ()
    count: int = 0
    thinned: bool = False
    has_walls: bool = False
    has_columns: bool = False
    clock: Array | None = None
    clock_unit: str = ""
    time_step: float | None = None
    temperature: float | None = None
    log_weights: Array | None = None
    origin: Origin | None = None
    atoms: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    inferred: Mapping[str, str] = field(default_factory=dict)
    warnings: tuple[Notice, ...] = ()

    def __post_init__(self) -> None:
        if not self.runs:
            runs = split_runs(self.clock, None, len(self.values), self.where)
            step = usual_step(self.clock) if self.clock is not None else None
            vars(self).update(runs=runs.rows, count=len(self.values))
            vars(self).update(warnings=self.warnings + runs.warnings)
            vars(self).update(time_step=step if self.clock_unit == "ps" else self.time_step)
