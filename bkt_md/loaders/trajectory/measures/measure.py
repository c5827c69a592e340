"""The interface of every computation on coordinates, and how several share one reading of them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from bkt_md.errors import InputError
from bkt_md.loaders.trajectory.frame_index import Coordinates, FrameIndex
from bkt_md.numerics.arrays import Array, Indices

NO_COORDINATES = (
    "frame {frame} has no coordinates, or NaN, as when a run blows up. "
    "Save the sound frames to a new file."
)


class BadFrameError(Exception):
    """Raised by a measure that finds a frame damaged. `Measure.along` adds the file and the frame.

    `row` is the frame's place in its chunk, and `problem` has `{frame}` where its number goes.
    """

    def __init__(self, row: int, problem: str) -> None:
        super().__init__(row, problem)
        self.row, self.problem = row, problem


@dataclass(frozen=True, eq=False)
class Measure(ABC):
    """A computation that turns each frame's coordinates into one or more numbers.

    It sees a few megabytes of frames at a time, in any order and perhaps on another machine. So
    it must pickle, and must hold all else that it needs, such as a reference structure.

    Attributes
    ----------
    atoms
        The indices of the atoms that it reads. No other atom is decoded for it.
    """

    atoms: Indices

    @abstractmethod
    def __call__(self, chunk: Coordinates) -> Array:
        """Compute the values, of shape (frames, columns), or (frames,) for one column.

        `chunk.xyz` holds `atoms` in their order, and must not be changed. Molecules may be split
        across the periodic cell: `Positions` makes them whole.
        """

    def along(self, index: FrameIndex) -> Iterator[tuple[slice, Coordinates, Array]]:
        """Measure a trajectory in chunks. Yield each one's rows, coordinates and values."""
        done = 0
        for chunk in index.chunks(self.atoms):
            try:
                values = self(chunk)
            except BadFrameError as error:
                problem = error.problem.replace("{frame}", str(index.numbers[done + error.row] + 1))
                raise InputError(problem).within(index.where) from None
            yield slice(done, done + len(values)), chunk, values
            done += len(values)

    def then(self, function: Callable[[Array], Array]) -> "Measure":
        """Return the measure that applies `function`, which must pickle, to this one's values."""
        return _Derived(self.atoms, self, function)

    def only(self, columns: Sequence[int]) -> "Measure":
        """Return a measure of just these columns. Override this to avoid computing the others."""
        return Combined(self.atoms, ((self, slice(None)),), np.array(columns))


@dataclass(frozen=True, eq=False)
class _Derived(Measure):
    """A function of another measure's values."""

    source: Measure
    function: Callable[[Array], Array]

    def __call__(self, chunk: Coordinates) -> Array:
        return self.function(self.source(chunk))


@dataclass(frozen=True, eq=False)
class Combined(Measure):
    """Several measures side by side, so that the coordinates are read once for all of them.

    Attributes
    ----------
    parts
        Each measure, with the places of its atoms among `atoms`.
    columns
        Which of their columns to give, and in which order.
    """

    parts: tuple[tuple[Measure, Indices | slice], ...]
    columns: Indices | slice

    @classmethod
    def of(cls, measures: Iterable[Measure], columns: Indices | slice = slice(None)) -> Self:
        """Combine the measures, keeping all their columns unless `columns` picks some."""
        measures = list(measures)
        atoms = np.unique(np.concatenate([measure.atoms for measure in measures]))
        parts = tuple((measure, np.searchsorted(atoms, measure.atoms)) for measure in measures)
        return cls(atoms, parts, columns)

    def __call__(self, chunk: Coordinates) -> Array:
        values = [
            measure(chunk._replace(xyz=np.ascontiguousarray(chunk.xyz[:, places])))
            for measure, places in self.parts
        ]
        return np.column_stack(values)[:, self.columns]
