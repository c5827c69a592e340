"""Reading one HILLS file of PLUMED's METAD or PBMETAD."""

import math
from collections.abc import Sequence
from itertools import combinations_with_replacement, takewhile
from pathlib import Path

import numpy as np

from bkt_md.errors import InputError
from bkt_md.loaders.tables.bias_headings import are_hills
from bkt_md.loaders.tables.formats.plumed import plumed_settings
from bkt_md.loaders.tables.opening import open_file
from bkt_md.loaders.tables.table import Column
from bkt_md.loaders.tables.text.decoding import head_lines
from bkt_md.loaders.variables.periods import FULL_TURNS
from bkt_md.loaders.weightings.metadynamics.hills import Hills
from bkt_md.notices import Notice
from bkt_md.numerics.arrays import Array


def read_hills(path: Path) -> tuple[Hills, tuple[Notice, ...]]:
    """Read a HILLS file, and any warnings. Heights are as deposited, in the file's energy unit."""
    table = open_file(path)
    labels = table.labels
    if table.program != "PLUMED" or not are_hills(labels) or table.clock != 0:
        raise InputError(
            f"{path} is no HILLS file: those have the fields time, sigma_... and height. "
            f"{table.contents()} Give --hills the file that PLUMED's METAD wrote."
        )
    cells = table.read(range(len(labels)))
    values = {label: table.numbers(cells, number) for number, label in enumerate(labels)}
    names = tuple(takewhile(lambda label: not label.startswith("sigma_"), labels[1:]))
    settings = plumed_settings(head_lines(path))
    if settings.get("kerneltype", "gaussian") not in ("gaussian", "stretched-gaussian"):
        raise InputError(
            f"{path} has kernels of type {settings['kerneltype']}, and only Gaussian ones can be "
            "summed. Print the bias with CALC_RCT, and leave out --hills."
        )
    factors = values.get("biasf", np.ones(len(cells)))
    factors = np.where(factors > 1, factors, math.inf)
    hills = Hills(
        where=str(path),
        names=names,
        times=values["time"],
        clock=values.get("clock", np.full(len(cells), np.nan)),
        centres=np.column_stack([values[name] for name in names]),
        covariances=_covariances(path, names, values),
        heights=values["height"] * (1 - 1 / factors),  # The file's add up to the free energy.
        periods=np.array([_period(table.columns[labels.index(name)]) for name in names]),
        bias_factor=float(factors[-1]),
        is_stretched=settings.get("kerneltype") == "stretched-gaussian",
        interval=(
            float(settings.get("lower_int", "-inf")),
            float(settings.get("upper_int", "inf")),
        ),
    )
    return hills, cells.warnings


def _covariances(path: Path, names: Sequence[str], values: dict[str, Array]) -> Array:
    """Build each hill's covariance from its widths, or from the Cholesky factor if adaptive."""
    roots = np.zeros((len(values["time"]), len(names), len(names)))
    for column, row in combinations_with_replacement(range(len(names)), 2):
        plain = values.get(f"sigma_{names[row]}", 0.0) if row == column else 0.0
        roots[:, row, column] = values.get(f"sigma_{names[row]}_{names[column]}", plain)
    if not (np.diagonal(roots, axis1=1, axis2=2) > 0).all():
        raise InputError(f"{path}: a hill's width is missing, or is not positive. Mend that row.")
    return roots @ roots.transpose(0, 2, 1)


def _period(column: Column) -> float:
    """Give the period of a biased variable in the file's unit, or zero if it has none."""
    return column.period[1] - column.period[0] if column.period else FULL_TURNS.get(column.unit, 0)
