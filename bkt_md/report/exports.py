"""Results as tables for other programs, and the names of files."""

import re
from collections.abc import Iterable
from pathlib import Path

from bkt_md.analysis.json_records import basin_record
from bkt_md.analysis.results import Results
from bkt_md.storage import write_csv

_COLUMNS = (
    "mass", "low", "high", "status", "visits", "effective_size", "target_mass", "sample_mass",
    "widening",
)  # fmt: skip
_ENERGIES = ("free_energy_kt", "free_energy_kj_mol")
_ENDS = {"value": "", "low": "_low", "high": "_high"}


def write_basins(results: Results, path: Path) -> None:
    """One row a basin, with the keys of `results.json`. What is unknown is an empty cell."""
    energies = [f"{name}{suffix}" for name in _ENERGIES for suffix in _ENDS.values()]
    rows = [["block", "basin", *_COLUMNS, *energies]]
    for block in results.blocks:
        for index, name in enumerate(block.basins.names):
            record = basin_record(block, index, results.frames.temperature)
            cells = [block.name, name, *(record[column] for column in _COLUMNS)]
            rows.append(
                cells + [(record[key] or {}).get(end) for key in _ENERGIES for end in _ENDS]
            )
    write_csv(path, rows)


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
