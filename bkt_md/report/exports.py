"""Results for other programs: a table of basins, and surfaces as PLUMED grids."""

import csv
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from bkt_md.analysis.json_records import basin_record
from bkt_md.analysis.results import Results
from bkt_md.analysis.surface import Surface
from bkt_md.arrays import Array
from bkt_md.energy import thermal_energy
from bkt_md.space import Axis
from bkt_md.spectrum.dictionary import grid_points
from bkt_md.storage import spreadsheet_text

_COLUMNS = (
    "mass", "low", "high", "status", "visits", "effective_size", "target_mass", "sample_mass",
    "widening",
)  # fmt: skip
_ENERGIES = ("free_energy_kt", "free_energy_kj_mol")
_ENDS = {"value": "", "low": "_low", "high": "_high"}


def write_basins(results: Results, path: Path) -> None:
    """One row a basin, with the keys of `results.json`. What is unknown is an empty cell."""
    energies = [f"{name}{suffix}" for name in _ENERGIES for suffix in _ENDS.values()]
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["block", "basin", *_COLUMNS, *energies])
        for block in results.blocks:
            for index, name in enumerate(block.basins.names):
                record = basin_record(block, index, results.frames.temperature)
                cells = [block.name, name, *(record[column] for column in _COLUMNS)]
                cells += [(record[name] or {}).get(end) for name in _ENERGIES for end in _ENDS]
                writer.writerow(map(_cell, cells))


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return spreadsheet_text(value)
    return f"{value:.6g}" if isinstance(value, float) else value


def write_grid(surface: Surface, temperature: float | None, path: Path) -> None:
    """The layout of `plumed sum_hills`: radians, the first axis fastest, and the derivatives.

    Energies are in kJ/mol if the temperature is known, and else in kT. A grid has no blanks, so
    unsampled points get the highest sampled value, which the header states.
    """
    axes = surface.space.axes
    energy = surface.free_energy * (thermal_energy(temperature) if temperature else 1.0)
    ceiling = float(np.nanmax(energy))
    kept = tuple(slice(-1 if axis.periodic else None) for axis in axes)
    energy = np.nan_to_num(energy[kept], nan=ceiling)
    lines = [line[own] for line, own in zip(surface.lines, kept, strict=True)]
    names = file_stems(axis.name for axis in axes)
    header = [f"FIELDS {' '.join(names)} file.free {' '.join(f'der_{name}' for name in names)}"]
    for name, axis, line in zip(names, axes, lines, strict=True):
        low, high = ("-pi", "pi") if axis.is_angle else (f"{axis.low:.9g}", f"{axis.high:.9g}")
        header += [f"SET min_{name} {low}", f"SET max_{name} {high}"]
        header += [f"SET nbins_{name} {len(line)}"]
        header += [f"SET periodic_{name} {str(axis.periodic).lower()}"]
    header += [f"SET energy_unit {'kJ/mol' if temperature else 'kT'}"]
    header += [f"SET unsampled {ceiling:.4f}"]
    slopes = [_slope(energy, i, axis, lines[i][1] - lines[i][0]) for i, axis in enumerate(axes)]
    columns = [*grid_points(lines[::-1]).T[::-1], *(each.T.ravel() for each in (energy, *slopes))]
    row = " ".join(["%.9g"] * len(axes) + ["%.4f"] + ["%.5g"] * len(axes)) + "\n"
    body = "\n".join([row * len(lines[0])] * (energy.size // len(lines[0])))
    numbers = tuple(np.column_stack(columns).ravel().tolist())
    path.write_text("".join(f"#! {line}\n" for line in header) + body % numbers, "utf-8")


def _slope(energy: Array, index: int, axis: Axis, step: float) -> Array:
    if axis.periodic:
        return (np.roll(energy, -1, index) - np.roll(energy, 1, index)) / (2 * step)
    return np.asarray(np.gradient(energy, step, axis=index))


def file_stems(names: Iterable[str]) -> list[str]:
    """Names that any file system takes, and that differ even where letter case does not count.

    >>> file_stems(["A:ALA2", "a/ala2", "../x", "<>"])
    ['A_ALA2', 'a_ala2-2', 'x', 'unnamed']
    """
    stems: dict[str, str] = {}
    for name in names:
        base = re.sub(r"[^A-Za-z0-9.-]+", "_", name)[:60].strip("._-") or "unnamed"
        stem, copy = base, 1
        while stem.lower() in stems:
            copy += 1
            stem = f"{base}-{copy}"
        stems[stem.lower()] = stem
    return list(stems.values())
