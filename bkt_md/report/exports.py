"""Results as tables for other programs."""

from pathlib import Path

from bkt_md.analysis.json_records import basin_record
from bkt_md.analysis.results import Results
from bkt_md.report.file_names import file_stems as file_stems
from bkt_md.storage import write_csv

_COLUMNS = (
    "mass", "low", "high", "status", "visits", "effective_size", "target_mass", "sample_mass",
    "widening",
)  # fmt: skip
_ENERGIES = ("free_energy_kt", "free_energy_kj_mol")
_ENDS = {"value": "", "low": "_low", "high": "_high"}


def write_tables(results: Results, folder: Path) -> None:
    """Write `basins.csv` and `residues.csv`."""
    _write_basins(results, folder / "basins.csv")
    rows = results.residue_rows()
    columns = list(dict.fromkeys(key for row in rows for key in row))
    write_csv(folder / "residues.csv", [columns, *(map(row.get, columns) for row in rows)])


def _write_basins(results: Results, path: Path) -> None:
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
