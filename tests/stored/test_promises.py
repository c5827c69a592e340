"""What a release promised. These tests, and the files beside them, may only ever be added to."""

import json
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.special import ndtri

import bkt_md
from bkt_md.spectrum.surrogate import Surrogate

HERE = Path(__file__).parent
FORMAT_1 = HERE / "format-1"
# The stored frames: the quantiles of a Gaussian angle, against a distance that rises evenly.
LEVELS = (np.arange(200) + 0.5) / 200
VALUES = np.column_stack([-1.2 + 0.3 * ndtri(LEVELS), 0.4 + 0.2 * LEVELS])


def test_every_public_name_argument_flag_and_key_is_still_there():
    present = runpy.run_path(str(HERE.parents[1] / "scripts" / "public_interface.py"))[
        "interface"
    ]()
    promised = (HERE / "interface.txt").read_text().splitlines()
    assert set(promised) - set(present) == set(), "These were promised."
    assert set(present) - set(promised) == set(), "Add these to interface.txt."
    assert {f"bkt_md.{name}" for name in bkt_md.__all__} <= set(promised)


@pytest.mark.parametrize(
    "read",
    [
        lambda: bkt_md.Frames.load(FORMAT_1 / "frames.npz"),
        lambda: bkt_md.load(FORMAT_1 / "frames.npz"),
        lambda: Surrogate.load(FORMAT_1 / "model.npz").frames,
    ],
)
def test_frames_of_format_1_open_whole(read):
    frames = read()
    np.testing.assert_allclose(frames.values, VALUES, atol=1e-12)
    np.testing.assert_allclose(frames.weights, (1 + LEVELS) / 300)
    assert (frames.names, frames.runs) == (("phi", "distance"), (120, 80))
    assert (frames.time_step, frames.temperature) == (2.0, 300.0)
    assert [(block.name, block.columns) for block in frames.blocks] == [("ALA2", (0, 1))]
    assert frames.space.periodic.tolist() == [True, False]
    assert frames.space.axes[1].scale == 0.05
    assert frames.origin.files == ("a.xtc", "b.xtc")
    assert (frames.origin.file[150], frames.origin.index[150]) == (1, 30)
    assert frames.atoms == {"phi": (4, 6, 8, 14)}


def test_a_model_of_format_1_keeps_its_settings_and_gives_samples(command):
    fit = Surrogate.load(FORMAT_1 / "model.npz").blocks[0]
    assert (fit.bandwidth, fit.generator.dictionary.cells) == (0.25, (32, 32))
    assert command("sample", FORMAT_1 / "model.npz", "-n", 500, "-o", "out").code == 0
    mean = np.load("out/samples.npz")["values"].mean(axis=0)
    np.testing.assert_allclose(mean, np.average(VALUES, 0, 1 + LEVELS), atol=0.005)


def test_samples_of_format_1_open_whole():
    samples, raw = bkt_md.Samples.load(FORMAT_1 / "samples.npz"), np.load(FORMAT_1 / "samples.npz")
    for name in ("values", "times", "snapshots", "safeguarded", "unfinished"):
        np.testing.assert_array_equal(getattr(samples, name), raw[name])
    assert samples.names == ("phi", "distance")
    assert samples.snapshots.shape == (2, 10, 2)
    stored_flow = json.loads(str(raw["details"]))["flows"][0]
    assert samples.flows[0].chi2.tolist() == stored_flow["chi2"]


def test_a_protocol_of_format_1_repeats_its_run(command):
    assert command("run", FORMAT_1 / "protocol.yaml", "-o", "out").code == 0
    again, then = (np.load(folder / "samples.npz")["values"] for folder in (Path("out"), FORMAT_1))
    np.testing.assert_allclose(again, then, atol=2e-3)


@pytest.mark.parametrize(
    "words",
    [
        "report frames.npz",
        "sample model.npz",
        "structures samples.npz run.xtc -o x.pdb",
        "run protocol.yaml",
    ],
)
def test_a_newer_format_is_refused(command, words):
    name = words.split()[1]
    shutil.copy(FORMAT_1 / name, name)
    if name.endswith(".npz"):
        np.savez(name, **dict(np.load(FORMAT_1 / name)) | {"format": 999})
    else:
        Path(name).write_text(Path(name).read_text().replace("format: 1", "format: 999"))
    done = command(*words.split())
    assert done.code == 2
    assert "format 999" in done.err
    assert "Upgrade" in done.err
