import shutil
import subprocess

import numpy as np
import pytest

from bkt_md.report.plumed_grid import write_grid
from bkt_md.space import Axis, Space

KT = 2.49434  # kJ/mol at 300 K


def exact(phi, distance):
    return 2 + np.sin(phi) + distance**2


@pytest.fixture
def grid(tmp_path):
    """An angle and a distance, unsampled beyond a distance of 1.8."""
    space = Space((Axis("ALA2.phi"), Axis.interval("d", 0.5, 2.0)))
    phi, distance = np.meshgrid(
        np.linspace(-np.pi, np.pi, 73), np.linspace(0.5, 2, 31), indexing="ij"
    )
    energy = np.where(distance > 1.81, np.nan, exact(phi, distance))
    write_grid(tmp_path / "fes.dat", space, energy, 300, errors=energy / 10)
    return tmp_path / "fes.dat"


def test_the_header_has_only_the_keys_that_plumed_knows(grid):
    assert [line for line in grid.read_text().splitlines() if line.startswith("#!")] == [
        "#! FIELDS ALA2_phi d file.free der_ALA2_phi der_d",
        "#! SET min_ALA2_phi -pi",
        "#! SET max_ALA2_phi pi",
        "#! SET nbins_ALA2_phi 72",
        "#! SET periodic_ALA2_phi true",
        "#! SET min_d 0.5",
        "#! SET max_d 2",
        "#! SET nbins_d 31",
        "#! SET periodic_d false",
    ]


def test_values_slopes_and_errors_stand_at_their_coordinates(grid):
    phi, distance, energy, by_phi, by_distance = np.loadtxt(grid).T
    assert phi[:72] == pytest.approx(np.linspace(-np.pi, np.pi, 72, endpoint=False))
    inner = (distance > 0.51) & (distance < 1.79)
    assert energy[inner] == pytest.approx(KT * exact(phi, distance)[inner], abs=1e-3)
    assert by_phi[inner] == pytest.approx(KT * np.cos(phi[inner]), abs=0.01)
    assert by_distance[inner] == pytest.approx(KT * 2 * distance[inner], abs=0.01)
    assert set(energy[distance > 1.81]) == {energy.max()}
    assert f"# energy_unit kJ/mol\n# unsampled {energy.max():.4f}\n" in grid.read_text()
    errors = np.loadtxt(grid.with_name("fes.err"))[:, 2]
    assert errors[inner] == pytest.approx(energy[inner] / 10, abs=1e-3)
    assert np.isnan(errors[distance > 1.81]).all()


@pytest.mark.skipif(not shutil.which("plumed"), reason="There is no plumed on the PATH")
def test_plumed_takes_it_as_an_external_bias(grid, tmp_path):
    (tmp_path / "bias.dat").write_text(grid.read_text().replace("file.free", "fes.bias"))
    (tmp_path / "atoms.xyz").write_text("4\n9 9 9\nX 0 1 0\nX 0 0 0\nX 1.23 0 0\nX 1 0.3 -0.9\n")
    (tmp_path / "plumed.dat").write_text(
        "ALA2_phi: TORSION ATOMS=1,2,3,4\nd: DISTANCE ATOMS=2,3\n"
        "fes: EXTERNAL ARG=ALA2_phi,d FILE=bias.dat\nPRINT ARG=ALA2_phi,d,fes.bias FILE=out\n"
    )
    command = ["plumed", "driver", "--ixyz", "atoms.xyz", "--plumed", "plumed.dat"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    _, phi, distance, bias = np.loadtxt(tmp_path / "out")
    assert bias == pytest.approx(KT * exact(phi, distance), abs=0.01)


def test_a_report_s_grid_holds_the_wells_of_the_frames(one_folder):
    (path,) = (one_folder / "fes").iterdir()
    phi, psi, energy, slope, _ = np.loadtxt(path).T
    # Von Mises wells of concentration 8, smoothed by 0.1, with 70% and 30% of the frames.
    high, low = (np.hypot(phi + 1.3, psi - centre) < 0.4 for centre in (2.6, -0.4))
    assert energy[low].mean() - energy[high].mean() == pytest.approx(KT * np.log(7 / 3), abs=0.15)
    fitted = np.polyfit(np.sin(phi[high] + 1.3), slope[high], 1)[0]
    assert fitted == pytest.approx(KT / (1 / 8 + 0.1**2), rel=0.1)
