import mdtraj
import numpy as np

from bkt_md.analysis.populations import populations
from bkt_md.loaders import load
from bkt_md.loaders.datasets import demo_files, load_dataset
from bkt_md.protocol.reading import read_protocol
from bkt_md.protocol.shipped import shipped_protocols


def test_the_demo_data_are_what_their_protocol_makes():
    simulate = read_protocol(shipped_protocols()["alanine-demo-data"]).simulate
    trajectory, topology = demo_files()
    angles, atoms = load_dataset("demo-alanine"), load(trajectory, top=topology)
    for frames, step in [(angles, simulate.angles_every_ps), (atoms, simulate.atoms_every_ps)]:
        assert frames.runs == (1000 * simulate.length_ns / step,) * simulate.replicas
        assert frames.time_step == step
    assert angles.temperature == simulate.temperature
    stride = len(angles) // len(atoms)
    assert angles.space.distance(angles.values[stride - 1 :: stride], atoms.values).max() < 0.05
    assert populations(angles)[0]["alphaL"].visits >= 5


def test_the_demo_data_are_small_and_of_the_l_isomer(improper):
    trajectory, topology = demo_files()
    assert sum(path.stat().st_size for path in topology.parent.iterdir()) < 2_000_000
    assert np.min(improper(mdtraj.load(trajectory, top=topology), "CA N C CB")) > 0
