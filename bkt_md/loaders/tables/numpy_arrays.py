"""NumPy arrays, in memory and in `.npy` and `.npz` files."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np

from bkt_md.errors import InputError, require_memory
from bkt_md.loaders.files import unpacked
from bkt_md.loaders.tables.table import (
    Cells,
    Column,
    Table,
    check_width,
    guess_headings,
    is_about_weights,
)
from bkt_md.loaders.variables.names import variable_named
from bkt_md.meaning import KINDS

_SAMPLE_ROWS = 200
_COPIES = 3  # The chosen columns as doubles, in radians, and as frames.
_CLEARLY_LESS = 0.8  # Independent values give 1, within a few hundredths.


def read_npy(path: Path) -> Any:
    """Read the array in a `.npy` file, without ever unpickling."""
    try:
        with unpacked(path) as plain:
            _check_size(plain, path)
            return np.load(plain, allow_pickle=False)
    except MemoryError:
        raise InputError(f"{path} does not fit in the memory allowed. Split it.") from None
    except InputError:
        raise
    except (OSError, ValueError, EOFError, SyntaxError, TokenError, OverflowError) as error:
        raise InputError(
            f"{path} is cut off, or is not an array of plain numbers ({error}). Save it again."
        ) from None


def _check_size(plain: Path, path: Path) -> None:
    """Refuse a `.npy` file that is cut off or too large for memory, by its header alone."""
    with plain.open("rb") as file:
        is_first_version = np.lib.format.read_magic(file) == (1, 0)
        read = getattr(np.lib.format, f"read_array_header_{'1_0' if is_first_version else '2_0'}")
        shape, _, dtype = read(file)
        count, stored = math.prod(shape), plain.stat().st_size - file.tell()
    if stored < count * dtype.itemsize and not dtype.hasobject:
        raise EOFError(f"it holds {stored:,} of the {count * dtype.itemsize:,} bytes of {shape}")
    size = count * (dtype.itemsize + _COPIES * max(8, dtype.itemsize))
    require_memory(size, f"Reading {path}, of shape {shape},", "Split it, or thin it out.")


def array_table(array: Any, where: str) -> Table:
    """Make a table of an array, dict or data frame with one row for each frame.

    Keys and the names of fields become headings. A plain array's headings are guessed.
    """
    names = getattr(getattr(array, "dtype", None), "names", None) or getattr(array, "columns", ())
    names = list(array) if isinstance(array, Mapping) else names
    if len(names) and all(isinstance(name, str) for name in names):
        return named_table({name: array[name] for name in names}, where)
    values = _numbers(array, where)
    if values.ndim == 3 and values.shape[2] == 2 and values.size:
        return _residue_table(values, where)
    values = values[:, None] if values.ndim == 1 else values
    is_transposed = values.ndim == 2 and len(values) <= 3 and values.shape[1] > 50
    if values.ndim != 2 or values.size == 0 or is_transposed:
        raise InputError(
            f"{where} has shape {values.shape}. Give one row for each frame and one column for "
            "each variable, as in (1000, 2), with each run in an array of its own."
        )
    check_width(values.shape[1], where)
    numbers = range(values.shape[1])
    guessed, assumed = guess_headings(values[:_SAMPLE_ROWS].astype(float), numbers)
    labels = [guessed.get(number, f"column{number + 1}") for number in numbers]
    return replace(_table(labels, list(values.T), where, assumed), is_guessed=True)


def _residue_table(values: Any, where: str) -> Table:
    """Make a table of phi and psi of shape (frames, residues, 2), as MDAnalysis gives them.

    Stacked runs have three dimensions too, so an array that may be those is refused.
    """
    frames, residues, _ = values.shape
    check_width(2 * residues, where)
    corner = values[:_SAMPLE_ROWS, :_SAMPLE_ROWS].astype(float)
    turns = np.exp(1j * (np.radians(corner) if abs(corner).max() > 2 * np.pi else corner))
    if residues > frames > 1:
        # Angles change less from frame to frame than along a chain.
        changes = [abs(np.diff(turns, axis=axis)).mean() for axis in (0, 1)]
        if not changes[0] < _CLEARLY_LESS * changes[1]:
            raise InputError(
                f"{where} has shape {values.shape}, which may be (runs, frames, 2) or (frames, "
                "residues, 2). Give runs as a list of arrays or as a .npz file, and residues as "
                "named columns: phi1, psi1, phi2, ..."
            )
    labels = [f"{kind}{number + 1}" for number in range(residues) for kind in ("phi", "psi")]
    assumed = "shape (frames, residues, 2), with the residues numbered from 1"
    return replace(
        _table(labels, list(values.reshape(frames, -1).T), where, assumed), by_residue=True
    )


def named_table(columns: Mapping[str, Any], where: str) -> Table:
    """Make a table from one-dimensional arrays of equal length, by their headings."""
    arrays = [_numbers(column, f"{where}, '{name}',") for name, column in columns.items()]
    if any(array.ndim != 1 or len(array) != len(arrays[0]) or not len(array) for array in arrays):
        raise InputError(f"{where}: each named column must have one number for each frame.")
    return _table(list(columns), arrays, where, "")


def archive_tables(arrays: Mapping[str, Any], where: str) -> list[Table]:
    """Make tables of the arrays of a `.npz` file: one for each array, as separate runs.

    Arrays called `phi`, `psi`, `weights` and the like are instead the columns of one table.
    """
    if {"values", "names"} <= arrays.keys():
        return [_values_and_names(arrays, where)]
    if not arrays:
        raise InputError(
            f"{where} is a zip file without arrays. Save a spreadsheet as .xlsx or CSV."
        )
    flat = {name: array.ravel() for name, array in arrays.items() if array.shape[1:] in ((), (1,))}
    if any(variable_named(name, 0).kind in KINDS for name in flat):
        return [named_table({n: a for n, a in flat.items() if arrays[n].ndim}, where)]
    weights = {name: array for name, array in flat.items() if is_about_weights(name)}
    if weights and len(rest := arrays.keys() - weights.keys()) == 1:
        table = array_table(arrays[rest.pop()], where)
        columns = table.read(range(len(table.columns))).columns
        labelled = {column.label: columns[i] for i, column in enumerate(table.columns)}
        return [
            replace(
                named_table(labelled | weights, where),
                assumed=table.assumed,
                is_guessed=table.is_guessed,
            )
        ]
    return [array_table(array, f"{where}, array '{name}'") for name, array in arrays.items()]


def _values_and_names(arrays: Mapping[str, Any], where: str) -> Table:
    """Make a table of the arrays `values` and `names`, with any `runs` and weights."""
    values, names = arrays["values"], np.atleast_1d(arrays["names"]).astype(str).tolist()
    runs = np.atleast_1d(arrays.get("runs", values.shape[:1]))
    whole = runs.dtype.kind in "iu" and runs.ndim == 1 and (runs > 0).all()
    if values.shape[1:] != (len(names),) or not whole or runs.sum() != len(values):
        raise InputError(f"{where}: 'values' does not fit 'names' or 'runs'. Write it again.")
    columns = dict(zip(names, values.T, strict=True))
    columns["run"] = np.repeat(np.arange(len(runs)), runs)
    columns |= {name: arrays[name] for name in ("weights", "log_weights") if name in arrays}
    return named_table(columns, where)


def _numbers(array: Any, where: str) -> Any:
    """Convert to a NumPy array of real numbers, with NaN where it is masked, or refuse."""
    try:
        values = (
            np.ma.filled(array.astype(float), np.nan) if np.ma.isMA(array) else np.asarray(array)
        )
    except ValueError:
        raise InputError(f"{where} has rows of different lengths. Give a regular array.") from None
    if values.dtype.kind not in "fiu":
        raise InputError(f"{where} holds {values.dtype.name}, not real numbers. Give numbers.")
    return values


def _table(labels: Sequence[str], arrays: Sequence[Any], where: str, assumed: str) -> Table:
    def read(wanted: Sequence[int]) -> Cells:
        return Cells({column: np.asarray(arrays[column], dtype=float) for column in wanted})

    return Table(where, tuple(map(Column.headed, labels)), read, assumed=assumed)
