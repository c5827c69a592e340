"""Other people's files, each against the answer that its own program gives."""

import numpy as np
import pytest

from bkt_md.loaders import load
from bkt_md.resampling import resample

NONE = {"weights": "none"}
NATIVE = {"top": "mdtraj/native.pdb"}
OPES = "plumed/opes-deeptica.COLVAR"


def alpha_left(values):
    return (values[:, 0] > 0) & (values[:, 0] < np.radians(125))


@pytest.mark.parametrize(
    ("name", "options", "runs", "blocks", "first"),
    [
        ("mdshare/*.npy", {}, (250_000,), 1, None),
        ("mdtraj/frame0.xtc", NATIVE, (501,), 1, (-151.6, 161.7)),
        ("mdtraj/frame0.dcd", NATIVE, (501,), 1, (-151.6, 161.7)),
        # These three hold slightly other coordinates, for which mdtraj gives this too.
        ("mdtraj/frame0.nc", NATIVE, (501,), 1, (-151.0, 161.3)),
        ("mdtraj/frame0.trr", NATIVE, (501,), 1, (-151.0, 161.3)),
        ("mdtraj/frame0.h5", {}, (501,), 1, (-151.0, 161.3)),
        ("mdtraj/*explicit.dcd", {"top": "mdtraj/*.prmtop"}, (20,), 1, (-126.0, 172.5)),
        ("mdtraj/ala_ala_ala.pdb", {}, (1,), 1, (164.9, -175.6)),
        ("amber/tz2.nc", {"top": "amber/tz2.parm7"}, (101,), 11, (-52.8, -37.5)),
        ("amber/all.dat", {}, (10,), 2, (-52.8, -37.5)),
        ("amber/PhiPsi.dat", {}, (213,), 1, (-79.9, 117.4)),
        ("plumed/unbiased?.xtc", {"top": "plumed/input.ala2.pdb"}, (1001, 1001), 1, None),
        ("plumed/rbias.COLVAR", {"temperature": 300}, (21,), 1, None),
        ("plumed/restart-overlap.COLVAR", NONE, (21,), 1, None),
        ("plumed/COLVAR_short5", NONE, (30_000,), 1, None),
        ("gromacs/rama-alanine.xvg", {}, (5001,), 1, (-134.8, 150.6)),
        ("gromacs/rama-five-chains.xvg", {}, (81,), 128, (-106.6, 135.8)),
        ("gromacs/prod0_dihed.xvg", {}, (501,), 1, (171.8,)),
        ("gromacs/ramaPhiPsiALA18.xvg", {}, (25,), 1, (-70.0, -38.9)),
        ("colvars/namd-*.traj", {}, (41,), 1, (3.2, 63.1)),
        ("tables/asp7.csv", {}, (10_001,), 6, (-100.4, 33.2)),
        ("tables/dihedrals.csv", {}, (101,), 185, (-49.9, 153.6)),
        ("tables/galaxy.tabular", {}, (15,), 1, (-144.5, 97.3)),
    ],
)
def test_files_that_load(real_data, monkeypatch, name, options, runs, blocks, first):
    monkeypatch.chdir(real_data)
    frames = load(name, **options)
    assert (frames.runs, len(frames.blocks)) == (runs, blocks)
    if first:
        assert frames.space.to_display(frames.values[0])[:2] == pytest.approx(first, abs=0.06)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("amber/phipsi-summary.dat", "not a time series"),
        ("plumed/COLVAR_short5", "growing metad.bias alone is not a valid weight"),
        ("plumed/restart-overlap.COLVAR", "--weights none"),
        ("colvars/lammps-dihed.colvars.traj", "one, fa_one.*--cvs"),
    ],
)
def test_files_that_are_refused(refused, real_data, name, message):
    with refused(message):
        load(real_data / name, temperature=300)


def test_an_opes_run_is_reweighted_from_its_table_or_its_trajectory(real_data, monkeypatch):
    monkeypatch.chdir(real_data)
    table = load(OPES, temperature=300)
    atoms = load(
        OPES.replace("COLVAR", "xtc"), top="plumed/input.ala2.pdb", weights=OPES, temperature=300
    )
    assert abs(table.space.displacement(table.values, atoms.values)).max() < 0.03
    for frames in (table, atoms):
        assert alpha_left(frames.values).mean() == pytest.approx(0.554, abs=1e-3)
        assert frames.weights @ alpha_left(frames.values) == pytest.approx(0.0256, abs=1e-4)
        assert round(frames.kish_size) == 966


def test_equal_weight_samples_have_the_weighted_share(real_data):
    samples = resample(load(real_data / OPES, temperature=300), 5000, seed=0)
    assert alpha_left(samples.values).mean() == pytest.approx(0.0256, abs=0.002)
