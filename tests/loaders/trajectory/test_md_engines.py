"""Files that GROMACS and cpptraj wrote, against those programs' own angles. See `make.sh`."""

import sys
from pathlib import Path

import MDAnalysis
import numpy as np
import pytest
from numpy.testing import assert_allclose

from bkt_md.errors import InputError
from bkt_md.loaders import load

HERE = Path(__file__).with_name("md_engines")
BY_GROMACS = np.loadtxt(HERE / "rama.xvg", usecols=(0, 1))
BY_CPPTRAJ = np.loadtxt(HERE / "dihedrals.dat", usecols=(1, 2))
ROUNDING = 1.5  # degrees, between angles from exact coordinates and from an XTC's, to 0.001 nm


@pytest.mark.parametrize("top", ["md.tpr", "models.gro", "models.pdb", "cpptraj.prmtop"])
def test_parts_of_a_run_that_saved_only_its_split_peptide(top):
    frames = load(HERE / "md.part000?.xtc", top=HERE / top)
    assert frames.runs == (21,)
    assert frames.time_step == pytest.approx(0.02)
    assert_allclose(np.degrees(frames.values), BY_GROMACS, atol=0.01)


def test_frames_of_velocities_are_passed_over():
    frames = load(HERE / "md.part0001.trr", top=HERE / "md.tpr")
    assert frames.time_step == pytest.approx(0.2)
    assert_allclose(np.degrees(frames.values), BY_GROMACS[[0, 10]], atol=ROUNDING)


@pytest.mark.parametrize("name", ["models.pdb", "models.gro"])
def test_models_of_trjconv_have_their_times(name):
    frames = load(HERE / name)
    assert frames.time_step == pytest.approx(0.02)
    assert_allclose(np.degrees(frames.values), BY_GROMACS[:4], atol=0.01)


def test_a_fit_is_refused_only_if_the_molecule_was_split():
    fitted = load(HERE / "fitted.xtc", top=HERE / "md.tpr")
    assert_allclose(np.degrees(fitted.values), BY_GROMACS, atol=ROUNDING)
    with pytest.raises(InputError, match=r"torn\.xtc.*frame \d+.*-pbc mol"):
        load(HERE / "torn.xtc", top=HERE / "md.tpr")


@pytest.mark.parametrize("top", ["prmtop", "psf"])
@pytest.mark.parametrize(
    ("suffix", "count"), [("nc", 6), ("dcd", 6), ("mdcrd", 6), ("rst7", 1), ("ncrst", 1)]
)
def test_each_format_of_cpptraj(suffix, count, top):
    frames = load(HERE / f"cpptraj.{suffix}", top=HERE / f"cpptraj.{top}")
    assert_allclose(np.degrees(frames.values), BY_CPPTRAJ[:count], atol=0.1)


@pytest.mark.filterwarnings("ignore")
def test_a_universe_or_some_of_its_atoms(tmp_path):
    copy = tmp_path / "md.xtc"  # MDAnalysis leaves a file of offsets beside it.
    copy.write_bytes((HERE / "md.part0001.xtc").read_bytes())
    universe = MDAnalysis.Universe(HERE / "models.gro", copy)
    universe.trajectory[3]
    for source in (universe, universe.select_atoms("name N CA C")):
        frames = load(source, skip=1, stride=2)
        assert_allclose(np.degrees(frames.values), BY_GROMACS[1:11:2], atol=0.01)
        assert frames.time_step == pytest.approx(0.04)
    assert universe.trajectory.frame == 3
    assert_allclose(np.degrees(load(copy, top=universe).values), BY_GROMACS[:11], atol=0.01)


def test_without_mdanalysis_the_message_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "MDAnalysis", None)
    with pytest.raises(InputError, match=r"md\.tpr.*\[mdanalysis\]"):
        load(HERE / "md.part0001.xtc", top=HERE / "md.tpr")
