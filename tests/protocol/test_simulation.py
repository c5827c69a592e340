import json
import shutil
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import mdtraj
import numpy as np
import pytest
from pydantic import ValidationError

from bkt_md.errors import InputError
from bkt_md.loaders import load
from bkt_md.plugin.simulation.rounds import run_simulation, settle
from bkt_md.report import methods
from bkt_md.schema.simulate import SimulateSection

QUICK = {
    "sequence": "A",
    "solvent": "vacuum",
    "length_ns": 0.012,
    "equilibration_ps": 0.4,
    "replicas": 2,
    "angles_every_ps": 0.2,
    "atoms_every_ps": 0.6,
    "checkpoint_every_ps": 4,
}


def run(folder, seed=1, executor=None, **changes):
    return run_simulation(SimulateSection(**QUICK | changes), folder, seed=seed, executor=executor)


def outputs(folder):
    paths = [*folder.rglob("*.COLVAR"), *folder.rglob("*.xtc")]
    assert paths
    return {path.relative_to(folder): path.read_bytes() for path in paths}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulation")
    return folder, run(folder)


@pytest.fixture
def copy(finished, tmp_path):
    return shutil.copytree(finished[0], tmp_path / "copy")


def test_angles_and_atoms_tell_one_story(finished):
    folder, frames = finished
    assert (frames.runs, frames.time_step, frames.temperature) == ((60, 60), 0.2, 300)
    assert (frames.blocks[0].name, frames.log_weights) == ("ALA2", None)
    assert not np.allclose(frames.values[:60], frames.values[60:], atol=0.1)
    measured = load(folder / "replica-*.xtc", top=folder / "topology.pdb")
    assert measured.runs == (20, 20)
    assert frames.space.distance(measured.values, frames.values[2::3]).max() < 0.03
    times = mdtraj.load(folder / "replica-2.xtc", top=folder / "topology.pdb").time
    np.testing.assert_allclose(times, 0.6 * np.arange(1, 21), rtol=1e-6)


def test_the_methods_say_how_the_frames_were_simulated(finished):
    text = methods.simulation(SimulateSection(**QUICK)) + methods.inputs(finished[1])
    for fact in ("in vacuum", "4 fs", "0.4 ps of equilibration", "120 frames", "2 runs", "300 K"):
        assert fact in text


def test_the_seed_decides_and_the_threads_do_not(finished, tmp_path):
    with ThreadPoolExecutor(2) as pool:
        run(tmp_path / "threads", executor=pool)
    assert outputs(tmp_path / "threads") == outputs(finished[0])
    assert not np.allclose(run(tmp_path / "other", seed=2).values, finished[1].values, atol=0.1)


def test_a_killed_run_resumes_with_no_frame_lost_or_doubled(tmp_path):
    settings = QUICK | {"length_ns": 0.1}
    (tmp_path / "job.yaml").write_text(f"simulate: {settings}\nsampling: {{seed: 1}}")
    folder = tmp_path / "result" / "simulation"
    script = "import sys; from bkt_md.cli import main; sys.exit(main())"
    command = [sys.executable, "-c", script, "run", "job.yaml", "-o", "result", "--quiet"]
    with subprocess.Popen(command, cwd=tmp_path) as job:
        try:
            while not (folder / "replica-2.checkpoint.npz").exists():
                assert job.poll() is None
                time.sleep(0.005)
        finally:
            job.kill()
    assert 0 < len(np.loadtxt(folder / "replica-2.COLVAR")) < 500
    # The worst moment for a kill is between a segment and its checkpoint.
    for name in ("replica-1.COLVAR", "replica-1.xtc"):
        with (folder / name).open("ab") as file:
            file.write(b" 99.000000 1.000000 1.000000\n 99.2000")
    assert run(folder, seed=99, **settings).runs == (500, 500)
    times = np.loadtxt(folder / "replica-1.COLVAR")[:, 0]
    np.testing.assert_allclose(times, 0.2 * np.arange(1, 501))
    run(tmp_path / "undisturbed", **settings)
    assert outputs(folder) == outputs(tmp_path / "undisturbed")


def test_a_run_can_be_extended_from_anywhere(finished, tmp_path):
    run(tmp_path / "whole", length_ns=0.008)
    run(tmp_path / "whole")
    assert outputs(tmp_path / "whole") == outputs(finished[0])
    first = run(tmp_path / "part", length_ns=0.0051)
    longer = run(tmp_path / "part")
    assert (first.runs, longer.runs) == ((25, 25), (60, 60))
    np.testing.assert_array_equal(longer.values[:25], first.values[:25])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"temperature": 310}, "`simulate.temperature` 300.0, and cannot go on with 310.0"),
        ({"sequence": "G"}, "`simulate.sequence`"),
        ({"flatten": {}}, "`simulate.flatten`"),
        ({"length_ns": 0.008}, "already holds 0.012 ns"),
    ],
)
def test_changed_settings_do_not_resume(finished, copy, changes, message):
    with pytest.raises(InputError, match=message):
        run(copy, **changes)
    assert outputs(copy) == outputs(finished[0])


def test_an_unseeded_protocol_takes_the_seed_of_its_folder(copy):
    settled = settle(SimulateSection(**QUICK), copy, 5)
    assert (settled.seed, settled.platform) == (1, "Reference")
    with pytest.raises(InputError, match=r"`simulate\.seed` 1"):
        run_simulation(SimulateSection(**QUICK, seed=5), copy, seed=1)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("replica-2.xtc", "Restore the file"),
        ("replica-1.checkpoint.npz", "not a whole"),
        ("settings.json", "is damaged"),
    ],
)
def test_a_file_cut_short_is_noticed(copy, name, message):
    (copy / name).write_bytes((copy / name).read_bytes()[:-50])
    with pytest.raises(InputError, match=message):
        run(copy)


def test_a_folder_in_other_use_is_left_alone(copy, tmp_path):
    fcntl = pytest.importorskip("fcntl")
    with (copy / ".lock").open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        with pytest.raises(InputError, match="Another command is writing"):
            run(copy)
    with pytest.raises(InputError, match="holds copy, which is not part of a simulation"):
        run(tmp_path)


def test_a_pdb_file_may_move_but_not_change(finished, tmp_path):
    text = (finished[0] / "topology.pdb").read_text()
    options = {"sequence": None, "replicas": 1, "length_ns": 0.002, "platform": "CPU"}
    for name in ("first.pdb", "moved.pdb"):
        (tmp_path / name).write_text(text)
        assert len(run(tmp_path / "run", pdb=str(tmp_path / name), **options)) == 10
    (tmp_path / "moved.pdb").write_text(text.replace("1.520", "1.530"))
    with pytest.raises(InputError, match=r"`simulate\.pdb`"):
        run(tmp_path / "run", pdb=str(tmp_path / "moved.pdb"), **options)
    lacking = [line for line in text.splitlines() if " CB " not in line and "CONECT" not in line]
    (tmp_path / "lacking.pdb").write_text("\n".join(lacking))
    with pytest.raises(InputError, match=r"lacking\.pdb: amber99sbildn does not fit"):
        run(tmp_path / "new", pdb=str(tmp_path / "lacking.pdb"), **options)
    assert not (tmp_path / "new").exists()


def test_a_sequence_may_have_spaces_and_workers_may_be_other_processes(tmp_path):
    options = {"sequence": "a l a", "replicas": 1, "length_ns": 0.002}
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        frames = run(tmp_path, executor=pool, **options)
    assert [block.name for block in frames.blocks] == ["ALA2", "LEU3", "ALA4"]


def test_a_blow_up_is_an_error_and_records_nothing(tmp_path):
    with pytest.raises(InputError, match=r"lower `simulate\.step_fs`"):
        run(tmp_path, temperature=1e6, replicas=1)
    assert not list(tmp_path.glob("*.COLVAR"))


def test_flattening_weights_the_main_run_and_resumes_between_rounds(tmp_path):
    flatten = {"rounds": 2, "round_ns": 0.008, "cap_kj_mol": 10, "bandwidth": 0.5}
    frames = run(tmp_path, flatten=flatten)
    rows = np.vstack([np.loadtxt(tmp_path / f"replica-{number}.COLVAR") for number in (1, 2)])
    weights = np.exp(rows[:, 3] / 2.494339)
    # The bias reaches its cap, and varies even if so short a run stays in one basin.
    assert rows[:, 3].max() == pytest.approx(10, abs=0.2)
    assert -0.2 < rows[:, 3].min() < 9
    np.testing.assert_allclose(frames.weights, weights / weights.sum(), rtol=1e-5)
    whole = outputs(tmp_path)
    for path in [*tmp_path.glob("replica-*"), *tmp_path.glob("round-2/replica-2.*")]:
        path.unlink()
    run(tmp_path, flatten=flatten)
    assert outputs(tmp_path) == whole


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sequence": "AXA"}, "'X' is not a standard residue"),
        ({"sequence": " "}, "it is empty"),
        ({"sequence": "Ala-Gly"}, "three-letter names"),
        ({"sequence": "ALA"}, "three-letter names"),
        ({"sequence": None}, "either `sequence` or `pdb`"),
        ({"pdb": "a.pdb"}, "either `sequence` or `pdb`"),
        ({"angles_every_ps": 0.01}, "not a whole number of steps"),
        ({"length_ns": 0.001}, "fewer than ten frames"),
        ({"flatten": {"round_ns": 0.001}}, "flatten.round_ns"),
    ],
)
def test_bad_settings_are_refused(changes, message):
    with pytest.raises(ValidationError, match=message):
        SimulateSection(**QUICK | changes)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--region", "rg < 1"], "needs 'rg', which the simulation does not record"),
        (["--region", "phi < -200"], "goes from -180 to 180"),
        (["--set", "report.details=[GLY2]"], "there is no block 'GLY2'"),
        (["--observed", "missing.csv"], "missing.csv"),
    ],
)
def test_a_report_that_cannot_be_made_is_refused_before_simulating(command, flags, message):
    refused = command("simulate", "A", "--solvent", "vacuum", *flags, "-o", "out")
    assert (refused.code, message in refused.err) == (2, True), refused.err
    assert not Path("out").exists()


def test_a_region_names_a_recorded_distance_by_its_term(command):
    term = "distance(ACE1:O,NME3:N)"
    Path("job.yaml").write_text(f"simulate: {QUICK | {'cvs': [term], 'replicas': 1}}")
    done = command("run", "job.yaml", "--region", f"{term} < 0.32", "-n", 100, "-o", "out")
    assert done.code == 0, done.err
    (region,) = json.loads(Path("out/results.json").read_text())["regions"]
    distances = np.loadtxt("out/simulation/replica-1.COLVAR")[:, 1]
    assert region["mass"] == pytest.approx(np.mean(distances < 0.32))
