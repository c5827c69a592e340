import csv

import pytest
from rich.console import Console

from bkt_md.errors import InputError
from bkt_md.report.page import FILES, write_report
from bkt_md.report.terminal import summary


def test_it_writes_its_files_and_no_others(one_folder, medley_folder):
    for folder in (one_folder, medley_folder):
        assert {path.name for path in folder.iterdir()} == {*FILES, ".bkt-md"}
        pictures = sorted((folder / "figures").glob("*.png"))
        assert len(pictures) >= 5
        assert all(path.with_suffix(".pdf").read_bytes().startswith(b"%PDF") for path in pictures)
    assert len(list((medley_folder / "fes").glob("*.dat"))) == 4


def test_an_earlier_report_is_not_replaced(one_residue, one_folder):
    with pytest.raises(InputError, match="force"):
        write_report(one_residue, one_folder)


def test_details_of_an_unknown_block_are_refused(medley, tmp_path):
    with pytest.raises(InputError, match="no block 'P4'"):
        write_report(medley, tmp_path, details=["P4"])


def test_the_table_has_the_numbers_and_no_formula(medley, medley_folder):
    with (medley_folder / "basins.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    basins = [basin for block in medley.blocks for basin in block.populations.basins]
    for key in ("mass", "low", "high", "visits"):
        expected = [getattr(basin, key) for basin in basins]
        assert [float(row[key]) for row in rows] == pytest.approx(expected, rel=1e-5)
    assert rows[0]["block"] == "'=1+1"
    assert rows[-2]["basin"] == "'@$x^$<b>"
    assert {row["free_energy_kj_mol"] for row in rows} == {""}


def printed(results):
    console = Console(width=80, record=True)
    console.print(summary(results))
    return console.export_text()


def test_the_terminal_shows_the_table(one_residue):
    helix = one_residue.blocks[0].populations["alphaR"]
    (row,) = [line for line in printed(one_residue).splitlines() if "alphaR" in line]
    assert f"{helix.low:.1%} to {helix.high:.1%}" in row


def test_the_terminal_takes_no_name_for_markup(medley):
    assert "[/red]P3" in printed(medley)
