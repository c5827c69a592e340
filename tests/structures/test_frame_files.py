import csv
from pathlib import Path

import MDAnalysis
import mdtraj
import numpy as np
import pytest
from openmm import app

from bkt_md.errors import InputError
from bkt_md.loaders import load
from bkt_md.loaders.datasets import demo_files
from bkt_md.structures import write_frames

TRAJECTORY, TOPOLOGY = demo_files()


@pytest.fixture
def breathing(tmp_path):
    """Thirty frames split across a skew box that changes, and their file."""
    whole = mdtraj.load(TRAJECTORY, top=TOPOLOGY)[:30]
    whole.unitcell_lengths = np.linspace([2.5, 2.6, 2.7], [2.8, 2.9, 3.0], 30)
    whole.unitcell_angles = np.tile([70.0, 80.0, 100.0], (30, 1))
    whole.xyz[:, 10:] += whole.unitcell_vectors[:, None, 2]
    whole.save(tmp_path / "run.xtc")
    return mdtraj.load(tmp_path / "run.xtc", top=TOPOLOGY), tmp_path / "run.xtc"


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("suffix", [".xtc", ".dcd", ".pdb"])
def test_frames_keep_their_coordinates_and_each_its_box(breathing, tmp_path, suffix):
    whole, path = breathing
    frames = load(path, top=TOPOLOGY, skip=2, stride=3)
    files = write_frames(frames, [0, 4, 4, 9], tmp_path / f"out{suffix}")
    numbers = [2, 14, 14, 29]
    with files[1].open() as file:
        listed = [(row["file"], int(row["frame"])) for row in csv.DictReader(file)]
    assert listed == [(str(path), number) for number in numbers]
    universe = MDAnalysis.Universe(files[0 if suffix == ".pdb" else 2], files[0])
    for step, source in zip(universe.trajectory, whole[numbers], strict=True):
        np.testing.assert_allclose(step.positions, 10 * source.xyz[0], atol=1e-4)
        cell = [*10 * source.unitcell_lengths[0], *source.unitcell_angles[0]]
        np.testing.assert_allclose(step.dimensions, cell, atol=1e-3)
    again = load(files[0], top=files[0 if suffix == ".pdb" else 2])
    # A PDB file rounds the cell to 0.001 Å, and one bond spans the cell.
    np.testing.assert_allclose(again.values, frames.values[[0, 4, 4, 9]], atol=1e-3)


def test_solvent_is_written_and_other_programs_read_it(tmp_path):
    source = Path(app.__file__).parent / "data" / "test.pdb"
    written, _ = write_frames(load(source), [0], tmp_path / "out.pdb")
    before, after = app.PDBFile(str(source)), app.PDBFile(str(written))
    assert after.positions == before.positions
    assert after.topology.getNumBonds() == before.topology.getNumBonds()
    assert [a.element for a in after.topology.atoms()] == [
        a.element for a in before.topology.atoms()
    ]


def test_a_molecule_that_has_drifted_far_still_fits_a_pdb_file(tmp_path):
    far = mdtraj.load_frame(TRAJECTORY, 0, top=TOPOLOGY)
    far.xyz -= 150
    far.save(tmp_path / "far.xtc")
    written, _ = write_frames(load(tmp_path / "far.xtc", top=TOPOLOGY), [0], tmp_path / "out.pdb")
    np.testing.assert_allclose(mdtraj.load(written).xyz, far.xyz, atol=2e-3)


def test_a_trajectory_that_has_changed_is_refused(breathing, tmp_path):
    whole, path = breathing
    frames = load(path, top=TOPOLOGY)
    whole[::-1].save(path)
    with pytest.raises(InputError, match=r"Frame 3 of .* no longer has the angles"):
        write_frames(frames, [3], tmp_path / "out.dcd")
    assert list(tmp_path.iterdir()) == [path]
