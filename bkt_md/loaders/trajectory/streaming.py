"""Read trajectories in one streaming pass, measuring only the frames that are kept."""

import os
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from bkt_md.errors import require_memory
from bkt_md.frames import Origin
from bkt_md.loaders.files import expand
from bkt_md.loaders.options import Options
from bkt_md.loaders.runs.part import TEMPERATURE, Part
from bkt_md.loaders.trajectory.formats.registry import read_topology
from bkt_md.loaders.trajectory.frame_index import FrameIndex
from bkt_md.loaders.trajectory.measures.measure import Measure
from bkt_md.loaders.trajectory.opening import open_trajectories
from bkt_md.loaders.trajectory.reference import Reference
from bkt_md.loaders.trajectory.system import System
from bkt_md.loaders.trajectory.variable_set import VariableSet, find_variables
from bkt_md.notices.variables import CUT_OFF_FRAME
from bkt_md.numerics.arrays import Array
from bkt_md.running.parallel import ordered_map


@dataclass(frozen=True, eq=False)
class DeferredValues:
    """A trajectory's values as an array of shape (frames, variables), measured when indexed.

    So the runs are joined and thinned first, and frames that are dropped are never decoded.
    """

    index: FrameIndex
    measure: Measure
    columns: int
    executor: Executor | None = None
    dtype = np.dtype(np.float32)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.index), self.columns

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, rows: Any) -> Array:
        if isinstance(rows, int | np.integer):
            return np.asarray(self[[rows]][0])
        return gather([(self, rows)])

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.asarray(self[:], dtype=dtype)


def gather(stretches: Sequence[tuple[Any, Any]]) -> Array:
    """Stack the chosen rows of several (values, rows) pairs, measuring those that are deferred."""
    tasks: list[Any] = []
    executor = None
    for values, rows in stretches:
        if not isinstance(values, DeferredValues):
            tasks.append(values[rows])
            continue
        pieces = values.index.take(rows).tasks(len(values.measure.atoms))
        tasks += [replace(values, index=piece, executor=None) for piece in pieces]
        executor = executor or values.executor
    shape = sum(map(len, tasks)), stretches[0][0].shape[1]
    dtype = np.result_type(*{values.dtype for values, _ in stretches})
    require_memory(dtype.itemsize * shape[0] * shape[1], "The variables", "Use --stride or --cvs.")
    result = np.empty(shape, dtype=dtype)
    in_files = {}  # Only these go to the workers, each with the rows that it fills.
    for task, rows in zip(tasks, np.split(result, np.cumsum(list(map(len, tasks)))), strict=False):
        if not isinstance(task, DeferredValues):
            rows[:] = task
        elif task.index.path and len(tasks) > 1:
            in_files[task] = rows
        else:
            rows[:] = _measure(task)
    measured = ordered_map(_measure, list(in_files), executor, "Reading" if in_files else None)
    for values, rows in zip(measured, in_files.values(), strict=True):
        rows[:] = values
    return result


def _measure(deferred: DeferredValues) -> Array:
    """Read the frames a chunk at a time and measure them. Only the values are kept."""
    values = np.empty(deferred.shape, deferred.dtype)
    for rows, _, measured in deferred.measure.along(deferred.index):
        values[rows] = measured
    return values


def read_trajectories(
    sources: Sequence[Any], top: Any, options: Options, executor: Executor | None = None
) -> list[Part]:
    """Open trajectories, and return a `Part` for each with its values not yet measured.

    Parameters
    ----------
    sources, top
        As for `open_trajectories`.
    options
        Says which variables to measure.
    executor
        Opens the files, and later measures them.
    """

    @lru_cache(maxsize=8)  # Files that share a system share its variables.
    def variables_of(system: System) -> VariableSet:
        return find_variables(system, options.cvs, options.lone_angles, options.functions)

    reference = Reference.of(options.reference, [(list(sources), top)], options.skip)
    if isinstance(top, str | os.PathLike):
        recorded: Any = str(expand(top)[0].absolute())
    else:
        recorded = top = None if top is None else read_topology(top)
    return [
        _part(system, index, variables_of(system), recorded, executor)
        for system, index in open_trajectories(sources, top, reference, executor)
    ]


def _part(
    system: System, index: FrameIndex, variables: VariableSet, top: Any, executor: Executor | None
) -> Part:
    """Make the `Part` of one trajectory. Its origin records `top` as the topology."""
    warnings, origin = system.topology.warnings, None
    if index.cut_off:
        warnings += (CUT_OFF_FRAME(file=index.where, frames=len(index)),)
    if index.path:
        if top is None and not variables.atoms_by_name:
            top = str(index.path)  # Or nothing would tell these frames from those of a table.
        origin = Origin((str(index.path),), np.zeros(len(index), np.int32), index.numbers, top)
    return Part(
        where=index.where,
        values=DeferredValues(index, variables.measure, len(variables.axes), executor),
        axes=variables.axes,
        blocks=variables.blocks,
        clock=index.clock,
        clock_unit=index.clock_unit,
        origin=origin,
        atoms=variables.atoms_by_name,
        extras={} if index.temperatures is None else {TEMPERATURE: index.temperatures},
        dynamics="jumps" if index.has_jumps else "",
        inferred=variables.inferred,
        warnings=warnings,
    )
