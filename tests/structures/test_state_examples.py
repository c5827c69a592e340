import mdtraj

import bkt_md
from bkt_md.loaders.datasets import demo_files
from bkt_md.structures.state_examples import StateExamples


def test_frames_that_outlive_their_trajectory_give_the_table_alone(tmp_path):
    trajectory, topology = demo_files()
    mdtraj.load(trajectory, top=topology)[:300].save(tmp_path / "run.dcd")
    states = bkt_md.states(bkt_md.load(tmp_path / "run.dcd", top=topology), count=2, seed=0)
    (tmp_path / "run.dcd").unlink()
    examples = StateExamples.of(states, 1000, 0)
    assert [warning.code for warning in examples.warnings] == ["no-structures"]
    assert sorted(row for rows in examples.rows for row in rows[1:]) == list(range(300))
    examples.write(tmp_path / "out")
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["frames.csv"]
