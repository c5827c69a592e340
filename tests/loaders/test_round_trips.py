"""Runs of real programs, which were equilibrated, recorded and continued in the usual way.

`scripts/make_round_trips.py` made them. In each, the trajectory's clock differs from the table's.
"""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.constants import R
from scipy.special import softmax

import bkt_md
from bkt_md.loaders import load
from bkt_md.loaders.datasets import demo_files
from bkt_md.picking.balance_values import balance_values

FOLDER = Path(__file__).parent / "outputs" / "round-trips"
_, DEMO_PDB = demo_files()
# The trajectory, the topology, the bias's unit in kJ/mol, and the rows of COLVAR that have frames.
RUNS = {
    "openmm": ("run.dcd", DEMO_PDB, 1, np.r_[0:200]),
    "gromacs": ("run.xtc", "top.gro", 1, np.r_[0:100, 101:202]),  # A restart repeats a step.
    "sander": ("run?.nc", "top.pdb", 4.184, np.r_[1:100, 101:200]),  # Step 0 has no frame.
}


def masses(frames):
    return [basin.mass for basin in bkt_md.populations(frames)[0].basins]


@pytest.mark.parametrize("program", RUNS)
def test_the_trajectory_gives_the_populations_of_the_table(program, monkeypatch):
    trajectory, top, unit, rows = RUNS[program]
    monkeypatch.chdir(FOLDER / program)
    frames = load(trajectory, top=top, weights="COLVAR", temperature=300)
    printed = np.loadtxt("COLVAR")[rows]
    assert np.cos(frames.values - printed[:, 1:3]).min() > 0.995
    assert_allclose(frames.weights, softmax(unit * printed[:, -1] / (R * 0.3)))
    assert_allclose(masses(frames), masses(load("COLVAR", temperature=300)), atol=0.02)


def test_hills_alone_weight_a_trajectory_whose_clock_is_ahead(monkeypatch):
    monkeypatch.chdir(FOLDER / "gromacs")
    frames = load("run.xtc", top="top.gro", hills="HILLS", temperature=300)
    expected = load("COLVAR", hills="HILLS", temperature=300)
    # The restart printed frame 100 again, with the hill of its own step already laid.
    assert_allclose(*(np.delete(x.log_weights, 100) for x in (frames, expected)), atol=0.1)


def test_hills_whose_clock_starts_anew_need_the_table(monkeypatch, refused):
    monkeypatch.chdir(FOLDER / "sander")
    options = {"top": "top.pdb", "hills": "HILLS", "temperature": 300}
    with refused("[Aa]dd `--weights COLVAR`"):
        load("run?.nc", **options)
    frames = load("run?.nc", weights="COLVAR", **options)
    assert_allclose(masses(frames), masses(load("COLVAR", temperature=300)), atol=0.02)


def test_each_frame_of_openmm_gets_its_own_energy(monkeypatch):
    monkeypatch.chdir(FOLDER / "openmm")
    (energies,) = balance_values(load("run.dcd", top=DEMO_PDB, skip=25), "log.csv:3").values()
    assert_allclose(energies, np.loadtxt("log.csv", delimiter=",")[25:, 2])
