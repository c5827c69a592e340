"""Commands remove or replace only what they wrote, and say truly what an interrupt did."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from bkt_md.cli import main


def contents(folder="."):
    return {str(path): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def earlier(tmp_path_factory, two_basins):
    """A folder with `run.csv`, and its result beside it."""
    folder = tmp_path_factory.mktemp("earlier")
    angles = np.degrees(two_basins.values[:2000])
    np.savetxt(folder / "run.csv", angles, "%.2f", ",", header="phi,psi", comments="")
    assert main(["resample", str(folder / "run.csv"), "-n", "500", "-o", str(folder)]) == 0
    return folder


@pytest.fixture
def here(command, earlier):
    shutil.copytree(earlier, ".", dirs_exist_ok=True)


def test_a_comparison_leaves_the_users_repeats(command, earlier):
    Path("repeats/rep1").mkdir(parents=True)
    shutil.copy(earlier / "run.csv", "repeats/rep1")
    before = contents()
    quick = ["--set", "compare={repeats: 1, samplers: [{name: a, method: frames}]}", "-n", 100]
    assert command("compare", "repeats/rep1/run.csv", "-o", ".", *quick).code == 0
    assert contents("repeats") == before
    assert [path.name for path in Path(".bkt-md").iterdir()] == ["manifest.json"]


@pytest.mark.usefixtures("here")
@pytest.mark.parametrize("has_manifest", [True, False])
def test_force_keeps_inputs_and_the_users_figures(command, has_manifest):
    if not has_manifest:  # as version 0.1.0 wrote it
        shutil.rmtree(".bkt-md")
        released = ("run", "samples", "model", "protocol", "results", "report", "basins", "fes")
        figures = ("populations", "surface", "running-masses", "spectrum", "flow")
        for path in [*Path().glob("*.*"), *Path("figures").iterdir()]:
            if path.stem not in released + figures or path.match("figures/*.csv"):
                path.unlink()
    mine = ["figures/for-the-paper.png", "fes/mine.dat", "notes.txt"]
    for name in mine:
        Path(name).write_text("mine")
    before = contents()
    assert "--force" in command("report", "samples.csv", "-o", ".").err
    assert contents() == before
    assert command("report", "samples.csv", "-o", ".", "--force").code == 0
    after = contents()
    assert all(after[name] == before[name] for name in [*mine, "samples.csv", "run.csv"])
    assert not {"samples.npz", "figures/flow.png"} & set(after)
    assert json.loads(after["results.json"])["frames"]["count"] == 500


@pytest.mark.usefixtures("here")
@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("resample samples.csv -o . --force", "samples.csv is an input"),
        ("resample run.csv --set sampling.source={kind:_file,_path:_samples.npz} -o . -f", "input"),
        ("run protocol.yaml -n 600 -o . --force", "protocol.yaml is an input"),
        ("extract in.npz -o in.npz --force", "in.npz is an input"),
        ("extract run.csv --weights in.npz -o ./in.npz --force", "in.npz is an input"),
        ("extract i*.npz -o in.npz --force", "in.npz is an input"),
        ("extract run.csv -o in.npz", "--force"),
        ("report run.csv -o theirs --force", "not part of an earlier result"),
    ],
)
def test_what_would_replace_an_input_or_a_strangers_file_is_refused(command, words, cause):
    np.savez("in.npz", angles=np.zeros((50, 2)))
    Path("theirs").mkdir()
    Path("theirs/results.json").write_text('{"blocks": [], "by": "another program"}')
    before = contents()
    done = command(*(word.replace("_", " ") for word in words.split()))
    assert (done.code, cause in done.err) == (2, True), done.err
    assert contents() == before


def test_a_result_can_be_repeated_in_place_and_drawn_from_again(command, earlier):
    assert command("resample", earlier / "run.csv", "-n", 200, "-o", "out").code == 0
    before = contents()
    assert command("run", "out/protocol.yaml", "-o", "out", "--force").code == 0
    assert contents()["out/samples.npz"] == before["out/samples.npz"]
    assert command("sample", "out", "-n", 300, "-o", "out", "--force").code == 0
    assert contents()["out/model.npz"] == before["out/model.npz"]
    assert len(np.load("out/samples.npz")["values"]) == 300


@pytest.mark.skipif(sys.platform != "linux", reason="Other systems allow no such names.")
def test_a_file_name_that_is_not_utf8_is_written_and_read_back(command, earlier):
    name, folder = os.fsdecode(b"r\xe9plica.csv"), os.fsdecode(b"r\xe9sultat")
    shutil.copy(earlier / "run.csv", name)
    assert command("extract", name, "-o", "frames.npz").code == 0
    assert command("report", name, "-o", folder).code == 0
    (file,) = json.loads(Path(folder, "results.json").read_bytes())["frames"]["files"]
    assert Path(file).samefile(name)
    assert command("run", Path(folder, "protocol.yaml"), "-o", "again").code == 0


@pytest.mark.usefixtures("here")
def test_a_busy_folder_is_refused_and_an_interrupt_leaves_the_earlier_result(command):
    before = contents()
    line = [sys.executable, "-m", "bkt_md", "resample", "run.csv", "-n", "2e7", "-o", ".", "-f"]
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True) as run:
        while run.poll() is None and not list(Path(".bkt-md").glob("draft-*")):
            time.sleep(0.05)
        second = command("report", "run.csv", "-o", ".", "--force")
        run.send_signal(signal.SIGTERM)
        message = run.communicate()[1]
    assert (second.code, "Another command" in second.err) == (2, True)
    assert (run.returncode, message.count("\n")) == (130, 1)
    assert "No earlier result was changed" in message
    assert contents() == before


INTERRUPTING = {
    "an import that turns it into another error": """
try:
    signal.raise_signal(signal.SIGINT)
except KeyboardInterrupt:
    raise ImportError("initialization failed") from None
""",
    "a finaliser that drops it": """
class Careless:
    def __del__(self):
        raise KeyboardInterrupt
Careless()
for _ in range(3000):
    time.sleep(0.01)
""",
    "code that was compiled from a string": "signal.raise_signal(signal.SIGINT)",
    "after the result": """
from bkt_md.storage import output_files
with output_files(["out.txt"], [], False) as (draft,):
    draft.touch()
signal.raise_signal(signal.SIGINT)
""",
}


@pytest.mark.parametrize("moment", INTERRUPTING)
@pytest.mark.parametrize("start", [["interrupted.py"], ["-m", "interrupted"]], ids=["file", "-m"])
def test_an_interrupt_gets_one_true_line(tmp_path, start, moment):
    script = f"""
import signal, sys, time, types
from bkt_md import cli
cli.running = types.SimpleNamespace(run=lambda *given: exec({INTERRUPTING[moment]!r}))
sys.exit(cli.program())
"""
    (tmp_path / "interrupted.py").write_text(script)
    line = [sys.executable, *start, "demo"]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (130, 1)
    assert ("No earlier result was changed" in done.stderr) != (tmp_path / "out.txt").exists()
