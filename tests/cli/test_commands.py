import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml

from bkt_md.cli import main
from bkt_md.samples import Samples

RESULT = {"samples.npz", "samples.csv", "model.npz", "results.json", "protocol.yaml", "report.html"}


def values(folder):
    return np.load(Path(folder) / "samples.npz")["values"]


def results(folder):
    return json.loads((Path(folder) / "results.json").read_text())


@pytest.fixture(scope="module")
def angles(tmp_path_factory, two_basins):
    path = tmp_path_factory.mktemp("input") / "angles.npy"
    np.save(path, two_basins.values)
    return path


@pytest.fixture(scope="module")
def unseeded(tmp_path_factory, angles):
    folder = tmp_path_factory.mktemp("result")
    assert main(["resample", str(angles), "-n", "2e3", "--threads", "1", "-o", str(folder)]) == 0
    return folder


def test_a_result_folder_has_the_promised_files(unseeded):
    assert {path.name for path in unseeded.iterdir()} >= RESULT | {"figures"}
    with np.load(unseeded / "samples.npz") as stored:
        assert (stored["format"], stored["names"].tolist()) == (1, ["phi", "psi"])
    table = np.loadtxt(unseeded / "samples.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(np.radians(table), values(unseeded), atol=1e-7)
    assert results(unseeded)["frames"]["count"] == 20_000
    basins = {basin["name"]: basin for basin in results(unseeded)["blocks"][0]["basins"]}
    assert basins["alphaR"]["mass"] == pytest.approx(0.3, abs=0.002)
    assert basins["alphaR"]["sample_mass"] == pytest.approx(0.3, abs=0.003)


def test_the_saved_protocol_repeats_an_unseeded_run_on_other_threads(command, unseeded):
    assert command("run", unseeded / "protocol.yaml", "--threads", 3, "-o", "again").code == 0
    np.testing.assert_array_equal(values("again"), values(unseeded))
    assert results("again")["blocks"] == results(unseeded)["blocks"]


def test_a_saved_model_gives_the_samples_of_its_run(command, unseeded):
    seed = yaml.safe_load((unseeded / "protocol.yaml").read_text())["sampling"]["seed"]
    done = command("sample", unseeded, "-n", 2000, "--seed", seed, "--quiet")
    assert (done.code, done.out) == (0, "")
    np.testing.assert_array_equal(values("bkt-md-sample"), values(unseeded))


def test_the_demo_flows_from_one_basin_to_all_four(command):
    done = command("demo")
    assert done.code == 0
    assert "bkt-md-demo/report.html" in done.out
    for basin in results("bkt-md-demo")["blocks"][0]["basins"]:
        assert 0 < basin["low"] < basin["mass"] < basin["high"] < 1
        assert basin["name"] in done.out
        assert basin["sample_mass"] == pytest.approx(basin["target_mass"], abs=0.01)
    start = Samples.load("bkt-md-demo/samples.npz").snapshots[0]
    assert (
        np.degrees(np.quantile(abs(start - np.median(start, axis=0)), 0.9)) < 25
    )  # The particles start in one basin.


def test_extracted_frames_are_an_input_and_a_report_draws_no_samples(command, angles):
    np.save("short.npy", np.load(angles)[:600] + 0.01)
    assert command("extract", angles, "--stride", 2, "short.npy", "-o", "frames.npz").code == 0
    assert np.load("frames.npz")["runs"].tolist() == [10_000, 300]
    assert command("report", "fr*.npz", "-o", "out").code == 0
    assert "frames.npz" in Path("out/protocol.yaml").read_text()
    assert results("out")["frames"]["runs"] == 2
    assert not Path("out/samples.npz").exists()


@pytest.mark.parametrize(
    "words", ["--cvs psi,omega a.csv", "--cvs psi omega a.csv", "a.csv --cvs psi --cvs omega"]
)
def test_variables_may_be_listed_in_any_way(command, words):
    Path("a.csv").write_text("phi,psi,omega\n-60,140,179\n-70,-40,-175\n")
    assert command("extract", *words.split(), "-o", "frames.npz").code == 0
    assert np.load("frames.npz")["names"].tolist() == ["psi", "omega"]


def test_a_file_source_keeps_its_rows_and_a_hopeless_one_is_flagged(command, angles):
    source = np.random.default_rng(0).normal([1.8, 1.0], 0.05, (3000, 2))
    np.save("points.npy", source)
    setting = "sampling.source={kind: file, path: points.npy}"
    done = command("resample", angles, "--set", setting, "--set", "sampling.csv=false", "-o", "out")
    assert values("out").shape == source.shape
    assert not Path("out/samples.csv").exists()
    assert "warning (safeguards)" in done.err
    assert "warning (poor-fit)" in done.err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("resample missing.xtc", "missing.xtc does not exist"),
        ("resample empty.npy", "empty.npy is empty"),
        ("resample cut.npy", "cut.npy"),
        ("resample nan.npy", "nan.npy"),
        ("resample few.npy", "Too few frames"),
        ("resample good.npy -n 1e13", "GB of memory"),
        ("resample good.npy -n 0", "not a whole number"),
        ("resample good.npy --bandwidth 6", "in radians"),
        ("resample good.npy --temprature 300", "Did you mean '--temperature'"),
        ("resample good.npy --set sampling.sed=1", "Did you mean 'seed'"),
        ("resample good.npy --set seed", "KEY=VALUE"),
        ("resample good.npy -o good.npy/out", "Cannot make the folder"),
        ("resampel good.npy", "Did you mean 'resample'"),
        ("sample good.npy", "not a whole .npz"),
        ("extract good.npy -o frames.csv", ".npz"),
        ("run alanin", "Did you mean 'alanine'"),
        ("run good.npy", "good.npy"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing(
    command, tmp_path, two_basins, words, message
):
    np.save("good.npy", two_basins.values)
    np.save("few.npy", two_basins.values[:3])
    np.save("nan.npy", np.where(np.eye(100, 2, -50), np.nan, two_basins.values[:100]))
    Path("empty.npy").touch()
    Path("cut.npy").write_bytes(Path("good.npy").read_bytes()[:1000])
    before = set(tmp_path.iterdir())
    done = command(*words.split())
    assert (done.code, done.out, done.err.count("\n")) == (2, "", 1)
    assert message in done.err
    assert set(tmp_path.iterdir()) == before


def test_shipped_protocols_can_be_listed_and_copied(command):
    assert "alanine-paper" in command("protocols").out
    assert command("protocols", "alanine", "-o", "mine").code == 0
    assert "demo-alanine" in Path("mine/alanine.yaml").read_text()
    assert command("protocols", "alanine", "-o", "mine").code == 2


@pytest.mark.parametrize(
    ("words", "unwanted"),
    [
        (["--help"], {"numpy", "scipy", "numba", "pydantic", "rich", "matplotlib"}),
        (["extract", "ANGLES", "-o", "frames.npz"], {"deeptime", "matplotlib", "openmm"}),
    ],
)
def test_light_commands_import_nothing_heavy(tmp_path, angles, words, unwanted):
    words = [angles if word == "ANGLES" else word for word in words]
    line = [sys.executable, "-X", "importtime", "-m", "bkt_md", *words]
    log = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "bkt_md.cli.flags" in imported
    assert not imported & unwanted


def test_a_glob_works_in_a_folder_with_brackets_in_its_name(command, angles):
    Path("[2026] runs").mkdir()
    np.save("[2026] runs/a.npy", np.load(angles)[:50])
    assert command("extract", "[2026] runs/*.npy", "-o", "frames.npz").code == 0
    assert np.load("frames.npz")["runs"].tolist() == [50]


def test_a_result_says_which_files_each_run_came_from(command, two_basins):
    starts = {
        "run10.csv": 0,
        "run10b.csv": 300,
        "run2.csv": 0,
    }  # The second goes on from the first.
    for number, (name, start) in enumerate(starts.items()):
        rows = np.c_[start + np.arange(300), two_basins.values[300 * number : 300 * number + 300]]
        np.savetxt(name, rows, "%.4f", ",", header="time,phi,psi", comments="")
    assert command("report", *starts, "-o", "out").code == 0
    files = json.loads(Path("out/results.json").read_text())["frames"]["run_files"]
    names = [[Path(name).name for name in own] for own in files]
    assert names == [["run10.csv", "run10b.csv"], ["run2.csv"]]
    assert f"2:&nbsp;<code>{Path.cwd().name}/run2.csv" in Path("out/report.html").read_text()
