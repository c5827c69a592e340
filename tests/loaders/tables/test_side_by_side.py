"""Files of one variable each are read side by side, and their units reach the axes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from bkt_md import load
from bkt_md.loaders.jump_marks import JUMPS_COMMENT

VALUES = np.random.default_rng(0).uniform(0.1, 2, (2, 30, 5)).round(4)
TIMES = 10.0 * np.arange(30)


@pytest.fixture
def xvg(write, rows):
    """Write a file with the headings of gmx rms, gyrate or sasa."""
    plots = {
        "rmsd": ("RMSD (nm)", [], slice(0, 1)),
        "gyrate": ("Rg (nm)", ["Rg", r"Rg\sX\N", r"Rg\sY\N", r"Rg\sZ\N"], slice(1, 5)),
        "area": (r"Area (nm\S2\N)", ["Total"], slice(4, 5)),
    }

    def xvg(name, run=0, times=TIMES, unit="ps"):
        label, legends, columns = plots[name]
        head = f'@    xaxis  label "Time ({unit})"\n@    yaxis  label "{label}"\n'
        head += "".join(f'@ s{i} legend "{legend}"\n' for i, legend in enumerate(legends))
        return write(f"{name}{run}.xvg", head + rows(times, VALUES[run, :, columns]))

    return xvg


def test_the_nth_file_of_each_variable_joins_the_nth_run(xvg):
    in_ns = [xvg("rmsd", run, TIMES / 1000, "ns") for run in (0, 1)]
    frames = load([*in_ns, xvg("gyrate", 0), xvg("gyrate", 1)])
    assert (frames.runs, len(frames.blocks), frames.time_step) == ((30, 30), 1, pytest.approx(10))
    assert [axis.heading() for axis in frames.space.axes] == ["rmsd (nm)", "Rg (nm)"]
    assert_allclose(frames.values, VALUES[..., :2].reshape(-1, 2))
    assert not frames.warnings


def test_any_number_of_variables_stand_side_by_side(xvg):
    files = [xvg("rmsd"), xvg("gyrate"), xvg("area")]
    assert [axis.unit for axis in load(files).space.axes] == ["nm", "nm", "nm²"]
    assert_allclose(load(files, cvs="total,rmsd").values, VALUES[0][:, [4, 0]])


def test_files_at_other_times_are_refused(xvg, refused):
    with refused("Row 2 is at 10 ps in .* but at 20 ps"):
        load([xvg("rmsd"), xvg("gyrate", times=2 * TIMES)])


def test_columns_that_are_given_one_name_are_runs(xvg):
    assert load([xvg("rmsd"), xvg("gyrate")], cvs="x=2").values.shape == (60, 1)


def test_runs_in_different_units_are_refused(write, rows, refused):
    files = [
        write(f"{run}.csv", f"time,dist ({unit})\n" + rows(TIMES, VALUES[run, :, 0], separator=","))
        for run, unit in enumerate(["nm", "Å"])
    ]
    with refused("'dist' is in nm in .* but in Å"):
        load(files)


def test_unnamed_columns_are_phi_and_psi_only_by_assumption(two_basins, codes):
    frames = load(two_basins.values)
    assert "assumed to be phi" in frames.inferred["columns"]
    assert not frames.warnings
    components = np.random.default_rng(0).uniform(-2, 2, (500, 2))
    assert codes(load(components)) == ["doubtful-units"]
    frames = load(components, units="none")
    assert frames.names == ("column1", "column2")
    assert "phi" not in str(frames.inferred)


def test_units_reach_the_report(xvg, command, tmp_path):
    assert command("report", xvg("rmsd"), xvg("gyrate"), "-o", "out").code == 0
    page = (tmp_path / "out" / "report.html").read_text()
    assert f"{VALUES[0, :, 0].mean():.4g} nm" in page
    assert "rmsd_unit" in (tmp_path / "out" / "residues.csv").read_text()


def test_the_mark_of_jumps_survives_the_joining(write, rows):
    files = [
        write(f"{name}.dat", f"#! FIELDS time {name}\n{JUMPS_COMMENT}\n" + rows(TIMES, values))
        for name, values in zip(("rmsd", "rg"), VALUES[0].T, strict=False)
    ]
    frames = load(files)
    assert (frames.names, frames.dynamics) == (("rmsd", "rg"), "jumps")
