import json
import shutil

import numpy as np
import pytest
from pydantic import ValidationError

from bkt_md.analysis.populations import populations
from bkt_md.analysis.states import states
from bkt_md.cli import main
from bkt_md.errors import InputError
from bkt_md.loaders import load
from bkt_md.plugin.simulation.replica import Replica
from bkt_md.plugin.simulation.rounds import run_simulation
from bkt_md.schema.simulate import SimulateSection

QUICK = {
    "sequence": "A",
    "solvent": "vacuum",
    "temperature": 500,
    "length_ns": 0.006,
    "equilibration_ps": 0.4,
    "angles_every_ps": 0.04,
    "atoms_every_ps": 0.04,
    "checkpoint_every_ps": 2,
    "jumps": {"rounds": 2, "round_ps": 2},
}


def run(folder, **changes):
    return run_simulation(SimulateSection(**QUICK | changes), folder, seed=1)


def proposals_in(folder):
    return Replica(folder / "replica-1", ()).resume(None).proposals


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("jumps")
    return folder, run(folder)


def test_true_gives_the_defaults_and_records_more_often():
    plain = {"sequence": "A", "length_ns": 1}
    section = SimulateSection(**plain, jumps=True)
    assert (section.jumps.rounds, section.angles_every_ps, section.atoms_every_ps) == (4, 0.2, 1)
    assert SimulateSection(**plain, jumps=True, angles_every_ps=2).angles_every_ps == 2
    assert SimulateSection(**plain, jumps=False) == SimulateSection(**plain)
    with pytest.raises(ValidationError, match="not both"):
        SimulateSection(**plain, jumps=True, flatten={})


def test_every_file_says_that_it_holds_no_kinetics(finished, tmp_path):
    folder, frames = finished
    frames.save(tmp_path / "frames.npz")
    alone = shutil.copy(folder / "replica-1.xtc", tmp_path / "renamed.xtc")
    for found in (
        load(folder / "replica-1.COLVAR"),
        load(tmp_path / "frames.npz"),
        load(alone, top=folder / "topology.pdb"),
    ):
        assert (found.dynamics, found.log_weights) == ("jumps", None)
        assert frames.space.distance(found.values, frames.values).max() < 0.03
    result = states(found, seed=0)
    assert result.kinetics is None
    assert any("Monte Carlo jumps" in warning.message for warning in result.warnings)


def test_a_run_resumes_with_its_frozen_proposal(finished, tmp_path):
    run(tmp_path, length_ns=0.002)
    (learnt,) = proposals_in(tmp_path)
    with (tmp_path / "replica-1.COLVAR").open("a") as file:  # As a kill would leave it.
        file.write(" 2.040000 1.000000 1.0")
    assert run(tmp_path).inferred["jumps"] == finished[1].inferred["jumps"]
    for name in ("replica-1.COLVAR", "replica-1.xtc"):
        assert (tmp_path / name).read_bytes() == (finished[0] / name).read_bytes()
    np.testing.assert_array_equal(proposals_in(tmp_path)[0].probabilities, learnt.probabilities)
    with pytest.raises(InputError, match=r"`simulate\.jumps` true, and cannot go on with null"):
        run(tmp_path, jumps=False)


def test_a_run_stops_once_its_intervals_are_narrow_or_says_that_it_did_not(finished, tmp_path):
    folder = shutil.copytree(finished[0], tmp_path / "copy")
    assert [each.code for each in run(folder, until_width=0.01).warnings] == ["width-not-reached"]
    frames = run(folder, until_width=0.7, length_ns=1)
    assert len(frames) < 2500
    assert "stopped" in frames.inferred
    visited = [basin for basin in populations(frames)[0].basins if basin.visits]
    assert max(basin.high - basin.low for basin in visited) <= 0.7
    assert len(run(folder, until_width=0.7, length_ns=1)) == len(frames)


def test_one_command_reports_and_its_result_gives_the_next_proposal(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    quick = [
        "--length",
        "0.004",
        "--solvent",
        "vacuum",
        "-q",
        "--set",
        "simulate.equilibration_ps=1",
    ]
    assert main(["simulate", "A", *quick, "--set", "simulate.jumps.round_ps=0.4"]) == 0
    assert "accepted" in json.dumps(
        json.loads((tmp_path / "bkt-md-simulate/results.json").read_text())
    )
    start = str(tmp_path / "bkt-md-simulate/simulation/topology.pdb")
    jumps = {"proposal": "bkt-md-simulate", "rounds": 0}
    run(tmp_path / "next", sequence=None, pdb=start, length_ns=0.0004, jumps=jumps)
    (taken,) = proposals_in(tmp_path / "next")
    phi = load("bkt-md-simulate/simulation/replica-1.COLVAR")["phi"]
    cells = ((phi / (2 * np.pi) + 0.5) * len(taken.probabilities)).astype(int)
    assert np.median(taken.probabilities.sum(axis=1)[cells]) > 2 / len(taken.probabilities)
    with pytest.raises(InputError, match=r"`simulate\.jumps\.proposal` takes"):
        run(tmp_path / "other", jumps={"proposal": "next"})
    assert not (tmp_path / "other").exists()


def test_a_solvated_file_is_refused_with_a_pointer_to_the_bias(finished, tmp_path, capsys):
    water = "HETATM   99  O   HOH B   1      20.000  20.000  20.000  1.00  0.00           O\n"
    atoms = (finished[0] / "topology.pdb").read_text().partition("CONECT")[0]
    (tmp_path / "wet.pdb").write_text(atoms + water)
    assert main(["simulate", str(tmp_path / "wet.pdb"), "-o", str(tmp_path / "out")]) == 2
    assert "`bkt-md bias`" in " ".join(capsys.readouterr().err.split())
