"""The tables of many runs as one, so that columns and units are settled once for them all.

One narrow window cannot show whether it is in degrees, or whether its variable is periodic.
"""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np

from bkt_md.errors import InputError
from bkt_md.frames import Origin
from bkt_md.loaders.runs.part import Part
from bkt_md.loaders.tables.table import Cells
from bkt_md.loaders.weightings.multistate.run_list import Run
from bkt_md.notices import Notice
from bkt_md.numerics.arrays import Array
from bkt_md.running.parallel import ordered_map


class PooledTable:
    """Several files with the same columns, read as one table. Each column is read only once.

    `table` has the headings of the first run's file, and the rows of all in turn. `counts` holds
    each file's number of rows, once a column has been read.
    """

    def __init__(self, runs: Sequence[Run], executor: Executor | None) -> None:
        self._runs, self._executor = runs, executor
        self.table = replace(runs[0].open(runs[0].file), read=self._read, warnings=())
        self._columns: dict[int, Array] = {}
        self._warnings: dict[Notice, None] = {}
        self.counts: list[int] = []

    def columns(self, numbers: Sequence[int]) -> Array:
        """Read the columns with these `numbers`, as shape (rows, columns) in the files' units."""
        marks = [mark for mark in (self.table.clock, self.table.walker) if mark is not None]
        cells = self._read([*numbers, *marks])  # The marks will be wanted, and cost no more now.
        lines = [self.table.numbers(cells, number) for number in numbers]
        return np.reshape(lines, (len(numbers), sum(self.counts))).T

    def split(self, whole: Part) -> list[Part]:
        """Cut a part that was read from the pooled `table` into one part for each file."""
        parts, start = [], 0
        for run, count in zip(self._runs, self.counts, strict=True):
            rows, start = slice(start, start + count), start + count
            clock = None if whole.clock is None else whole.clock[rows]
            labels = None if whole.run_labels is None else whole.run_labels[rows]
            extras = {name: line[rows] for name, line in whole.extras.items()}
            # Walkers share their times. Labels that change along one time line tell of swaps.
            if labels is not None and (clock is None or (np.diff(clock) > 0).all()):
                extras["replica"], labels = labels, None
            origin = Origin(
                (str(run.file.absolute()),), np.zeros(count, np.int32), np.arange(count)
            )
            own = replace(whole, where=str(run.file), values=whole.values[rows], origin=origin)
            parts.append(replace(own, clock=clock, run_labels=labels, extras=extras))
        return parts

    def _read(self, numbers: Sequence[int]) -> Cells:
        """Read the columns that are not yet known from every file, and return all as cells."""
        if missing := sorted(set(numbers) - set(self._columns)):
            first = self.table
            wanted = {n: None if first.is_guessed else first.columns[n].label for n in missing}
            runs = [replace(run, file=run.file.absolute()) for run in self._runs]
            found = list(ordered_map(partial(_read, wanted), runs, self._executor, "Reading"))
            self.counts = [len(lines[0]) for lines, _ in found]
            self._warnings |= {warning: None for _, own in found for warning in own}
            for place, number in enumerate(missing):
                self._columns[number] = np.concatenate([lines[place] for lines, _ in found])
        return Cells({n: self._columns[n] for n in numbers}, warnings=tuple(self._warnings))


def _read(wanted: dict[int, str | None], run: Run) -> tuple[list[Array], tuple[Notice, ...]]:
    """Read columns of one file, with its warnings.

    `wanted` maps a column's number in the first file to its heading. A column is found by that
    heading, or by its number if the files have none.
    """
    table = run.open(run.file)
    labels, numbers = [column.label for column in table.columns], []
    for number, label in wanted.items():
        if number < len(labels) and label in (None, labels[number]):
            numbers.append(number)
        elif label in labels:
            numbers.append(labels.index(label))
        else:
            raise InputError(
                f"{run.file} has no column '{label or number + 1}', which the first run's file "
                f"has. {table.contents()} Give all runs the same columns."
            )
    cells = table.read(sorted(set(numbers)))
    lines = [table.whole_or_blank(cells, number, np.arange(len(cells))) for number in numbers]
    return lines, table.warnings + cells.warnings
