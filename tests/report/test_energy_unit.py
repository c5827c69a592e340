"""One unit of energy throughout a result."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

KCAL = "--report-unit", "kcal/mol"
KT = 0.0019872043 * 300  # kcal/mol


@pytest.fixture
def table(command, two_basins):
    np.save("a.npy", two_basins.values[:2000])
    np.savetxt("weights.txt", [1, 2] * 1000)
    return "a.npy"


def rows(path):
    return list(csv.DictReader(Path(path).read_text("utf-8").splitlines()))


def test_tables_figures_and_grids_are_all_in_the_chosen_unit(command, visit, table):
    done = command(
        "report", table, "--weights", "weights.txt", "--temperature", 300, *KCAL, "-o", "out"
    )
    assert "kcal/mol" in done.out
    basins = [row for row in rows("out/basins.csv") if float(row["mass"])]
    masses = np.array([float(row["mass"]) for row in basins])
    expected = -KT * np.log(masses / masses.max())
    assert [float(row["free_energy_kcal_mol"]) for row in basins] == pytest.approx(
        expected, rel=1e-4
    )
    text = visit(Path("out").resolve()).inner_text("main")
    assert f"{expected.max():.2f} (" in text
    assert "0.596 kcal/mol apart" in text
    assert "kJ/mol" not in text
    assert "(kcal/mol)" in rows("out/figures/profiles-time.csv")[0]["about"]
    (grid,) = Path("out/fes").glob("*.dat")
    highest = max(float(row["free_energy_kcal_mol"]) for row in rows("out/figures/surface.csv"))
    assert np.loadtxt(grid)[:, 2].max() == pytest.approx(highest, abs=1e-3)
    stored = json.loads(Path("out/results.json").read_text())["blocks"][0]["basins"]
    kilojoules = [each["free_energy_kj_mol"]["value"] for each in stored if each["mass"]]
    assert kilojoules == pytest.approx(4.184 * expected, rel=1e-4)


def test_kilocalories_need_a_temperature(command, table):
    assert "--temperature" in command("report", table, *KCAL).err
