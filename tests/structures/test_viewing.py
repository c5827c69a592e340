from pathlib import Path

import MDAnalysis
import mdtraj
import numpy as np
from openmm import app

from bkt_md.loaders import load
from bkt_md.loaders.datasets import demo_files
from bkt_md.structures import write_b_factors

TRAJECTORY, TOPOLOGY = demo_files()


def test_b_factors_mark_each_blocks_residue_and_water_is_left_out(tmp_path):
    source = Path(app.__file__).parent / "data" / "test.pdb"
    frames = load(source)
    write_b_factors(tmp_path / "marked.pdb", frames, {"LEU20": 0.75, "SER2": 2.0})
    atoms = MDAnalysis.Universe(tmp_path / "marked.pdb").atoms
    marked = atoms[atoms.tempfactors > 0]
    assert set(zip(marked.resids, marked.tempfactors, strict=True)) == {(2, 2.0), (20, 0.75)}
    assert len(marked) == 19 + 11
    assert len(atoms) == len(mdtraj.load(source).topology.select("not water"))


def test_a_split_molecule_is_made_whole_and_its_far_neighbour_stays(tmp_path):
    one = mdtraj.load_frame(TRAJECTORY, 0, top=TOPOLOGY)
    one.xyz += 1 - one.xyz.mean(axis=1)
    both = one.stack(one)
    both.xyz[:, 22:] += [3.5, 0, 0]  # farther than half the box
    both.unitcell_vectors = 6.0 * np.eye(3)[None]
    whole = both.xyz.copy()
    both.xyz[:, 10:22] += [0, 6, 0]
    both.save(tmp_path / "split.pdb")
    write_b_factors(tmp_path / "whole.pdb", load(tmp_path / "split.pdb"), {})
    np.testing.assert_allclose(mdtraj.load(tmp_path / "whole.pdb").xyz, whole, atol=2e-4)
