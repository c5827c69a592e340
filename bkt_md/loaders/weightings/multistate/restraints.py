"""Recovering each umbrella window's centre and spring from the energy that it printed."""

import re
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from itertools import combinations
from pathlib import Path

import numpy as np

from bkt_md.errors import InputError
from bkt_md.loaders.options import Options
from bkt_md.loaders.tables.bias_headings import bias_component
from bkt_md.loaders.tables.opening import open_table
from bkt_md.loaders.tables.table import Cells, Table
from bkt_md.loaders.variables.names import listing
from bkt_md.loaders.variables.periods import FULL_TURNS
from bkt_md.loaders.weightings.multistate.gromacs_pull import (
    FEWEST_ROWS,
    MOST_MISFIT,
    pull_kind,
    pulled_runs,
)
from bkt_md.loaders.weightings.multistate.replicas import centre_columns
from bkt_md.loaders.weightings.multistate.run_list import Run, RunList
from bkt_md.loaders.weightings.plumed_input import inputs_beside
from bkt_md.loaders.weightings.run_settings import RunSettings
from bkt_md.numerics.arrays import Array
from bkt_md.running.parallel import ordered_map

_MOST_VARIABLES = 3
_MOST_CENTRES = 1000  # in one file. More are those of a restraint that was moving.
_FITTED_ROWS = 2000  # The relation is exact, so more rows only cost time.


def described_runs(files: Sequence[Path], options: Options, executor: Executor | None) -> RunList:
    """List the windows that PLUMED, Colvars or GROMACS wrote, with restraints fitted to each."""
    where = f"{files[0]} and the other windows"
    if any(map(pull_kind, files)):
        return pulled_runs(files, where, options, executor)
    fitted = list(ordered_map(partial(_restrained, options), files, executor, "Fitting restraints"))
    firsts = [own[0][1] for own in fitted]
    variables = tuple(dict.fromkeys(name for run in firsts for name in run.variables))
    runs, windows = tuple(_over(run, variables) for run in firsts), {}
    if any(len(own) > 1 for own in fitted):
        # Of the fits at one centre, that to the most rows comes last and is kept.
        visits = sorted((visit for own in fitted for visit in own), key=lambda visit: visit[0])
        rows = Counter[tuple[float, ...]]()
        for count, run in visits:
            rows[run.centres] += count
        if any(rows[run.centres] < FEWEST_ROWS for _, run in visits):
            raise InputError(
                f"{where}: some centres have under {FEWEST_ROWS} frames, so the restraints seem to "
                "have been moving. Drop that part of the runs with --skip."
            )
        windows = {run.centres: _over(run, variables) for _, run in visits}
    first = open_table(files[0])
    stated = RunSettings.of(first, inputs_beside(files[:1])).unit(where, options.energy_unit)
    # PLUMED works in kJ/mol unless its input says otherwise, which the widths then show.
    usual_unit = stated or ("kJ/mol" if first.program == "PLUMED" else "")
    ordered = tuple(windows[centres] for centres in sorted(windows))
    return RunList(where, runs, usual_unit=usual_unit, has_own_springs=True, windows=ordered)


def _over(run: Run, variables: tuple[str, ...]) -> Run:
    """Extend a run to all the `variables`, with a spring of zero on those that it leaves free."""
    own = dict(zip(run.variables, zip(run.centres, run.springs, strict=True), strict=True))
    pairs = [own.get(name, (0.0, 0.0)) for name in variables]
    centres, springs = tuple(c for c, _ in pairs), tuple(k for _, k in pairs)
    return replace(run, variables=variables, centres=centres, springs=springs)


def _restrained(options: Options, file: Path) -> list[tuple[int, Run]]:
    """Fit a file's harmonic restraint to its printed bias energy: one for each centre that it had.

    Unless the centres are printed, the restrained variables are the fewest columns in which that
    energy is a parabola. Each restraint comes with the number of rows that it was fitted to.
    """
    table = open_table(file)
    biases = [table.column_named(word, "--bias") for word in re.findall(r"[^,+\s]+", options.bias)]
    biases = biases or [
        i for i, label in enumerate(table.labels) if bias_component(label, table.program)
    ]
    if not biases:
        return [(0, Run(file))]
    free = [column for column in table.free_columns if column not in biases]
    centred = {column: own[0] for column in free if (own := centre_columns(table, [column]))}
    cells = table.read(sorted({*biases, *free, *centred.values()}))
    start = min(options.skip, len(cells) // 2)
    energy = np.sum([table.numbers(cells, column) for column in biases], axis=0)
    if not energy[start:].any():
        return [(0, Run(file))]
    if centred and (windows := _by_printed_centre(table, cells, centred, energy, start, options)):
        return windows
    rows = slice(start, None, max(len(cells) // _FITTED_ROWS, 1))
    energy = energy[rows]
    lines = {
        column: _unwrapped(table, column, line, float(line[energy.argmin()]), options)
        for column in free
        if np.isfinite(line := cells.columns[column][rows]).all() and np.ptp(line)
    }
    for count in range(1, _MOST_VARIABLES + 1 if len(energy) >= FEWEST_ROWS else 0):
        fits = {
            chosen: _parabola(np.column_stack([lines[column] for column in chosen]), energy)
            for chosen in combinations(lines, count)
        }
        best = min(fits, key=lambda chosen: fits[chosen][0], default=None)
        if best and fits[best][0] < MOST_MISFIT:
            variables = tuple(table.columns[column].label for column in best)
            return [(len(energy), Run(file, variables, *fits[best][1:]))]
    raise InputError(
        f"{file}: {listing([table.columns[column].label for column in biases])} is not the energy "
        f"of a fixed harmonic restraint on its columns, as `--weights mbar` needs. Print the "
        "restrained variable too. Name the restraint with --bias if there are other biases, such "
        "as walls, or drop a stretch in which it moved with --skip. If the file follows a replica "
        "from window to window, it must hold each frame's centre (outputCenters in Colvars). If "
        "the variable wraps around the box, give its length as --period."
    )


def _by_printed_centre(
    table: Table,
    cells: Cells,
    centred: dict[int, int],
    energy: Array,
    start: int,
    options: Options,
) -> list[tuple[int, Run]]:
    """Fit the springs at each centre that a file prints, from row `start` on, and count its rows.

    `centred` maps each restrained column to that of its centre. The result is empty if the centre
    moves all the time, or if the `energy` is not that of springs at those centres.
    """
    centres = np.column_stack([table.numbers(cells, column) for column in centred.values()])
    gaps = [
        _unwrapped(table, column, table.numbers(cells, column) - line, 0.0, options)
        for column, line in zip(centred, centres.T, strict=True)
    ]
    terms, energy = np.transpose(gaps)[start:] ** 2 / 2, energy[start:]
    places, place = np.unique(centres[start:], axis=0, return_inverse=True)
    if len(places) > min(len(energy) / 2, _MOST_CENTRES):
        return []
    variables, windows, misses = tuple(table.columns[c].label for c in centred), [], []
    for number, centre in enumerate(places.tolist()):
        rows = place.ravel() == number
        springs = np.linalg.lstsq(terms[rows], energy[rows])[0]
        misses.append(terms[rows] @ springs - energy[rows])
        label = f"the window at {', '.join(f'{x:g}' for x in centre)}" if len(places) > 1 else ""
        run = Run(Path(table.where), variables, tuple(centre), tuple(springs.tolist()), label=label)
        windows.append((int(rows.sum()), run))
    return windows if np.concatenate(misses).std() < MOST_MISFIT * energy.std() else []


def _unwrapped(table: Table, column: int, values: Array, middle: float, options: Options) -> Array:
    """Shift a periodic column's values to within half a period of `middle`.

    Colvars does not state its unit, so a column without one that spans over 180 is in degrees.
    """
    about = table.columns[column]
    period = FULL_TURNS.get(about.unit, 360.0 if not about.unit and np.ptp(values) > 180 else 0.0)
    period = about.period[1] - about.period[0] if about.period else period
    period = period or next((x for x in options.period if x / 2 < np.ptp(values) < 2 * x), 0.0)
    return values - period * np.rint((values - middle) / period) if period else values


def _parabola(values: Array, energy: Array) -> tuple[float, tuple[float, ...], tuple[float, ...]]:
    """Fit `energy` as a sum of parabolas in the columns of `values`, by least squares.

    It returns the scatter about the fit as a share of the energy's, the centres and the springs.
    """
    means, scales = values.mean(axis=0), values.std(axis=0)
    scaled = (values - means) / scales
    design = np.column_stack([scaled, scaled**2, np.ones(len(values))])
    fit = np.linalg.lstsq(design, energy)[0]
    slopes, bends = fit[:-1].reshape(2, -1)
    if not (bends > 0).all() or not energy.std():
        return np.inf, (), ()
    centres, springs = means - scales * slopes / (2 * bends), 2 * bends / scales**2
    misfit = float((design @ fit - energy).std() / energy.std())
    return misfit, tuple(centres.tolist()), tuple(springs.tolist())
