"""The paragraph of `methods.md`."""

import re
from pathlib import Path

import numpy as np
import pytest

from bkt_md import __version__
from bkt_md.frames import Frames
from bkt_md.report.methods import document, inputs, simulation
from bkt_md.schema.simulate import SimulateSection
from bkt_md.space import Space


def test_it_gives_the_numbers_of_these_inputs(command, two_basins):
    np.save("a.npy", two_basins.values[:600])
    np.savetxt("weights.txt", [1, 3] * 300)
    flags = "--weights", "weights.txt", "--temperature", 310, "-n", 50, "--seed", 7
    done = command("resample", "a.npy", *flags, "-o", "out")
    assert str(Path("out/methods.md")) in done.out
    text = Path("out/methods.md").read_text("utf-8")
    kish = (300 * 1 + 300 * 3) ** 2 // (300 * 1 + 300 * 9)
    for fact in (__version__, "600 weighted frames", "310 K", f"{kish} effective", "50 samples"):
        assert fact in text
    assert "Transport [1], with the seed 7" in text
    assert "MBAR" not in text


@pytest.mark.parametrize(
    ("force_field", "author"),
    [("amber99sbildn", "Lindorff-Larsen"), ("amber03", "Duan"), ("amber14", "Maier")],
)
def test_a_simulation_names_its_caps_its_stopping_rule_and_its_sources(force_field, author):
    settings = SimulateSection(
        sequence="AG", force_field=force_field, length_ns=2, until_width=0.05
    )
    text = document([simulation(settings)], [])
    for fact in ("AG, capped with ACE and NME", "5 percentage points", author, "Onufriev"):
        assert fact in text


def test_it_defines_the_variables_and_counts_the_frames_once():
    inferred = {"d": "the distance from A to B", "runs": "1 run, 50 frames; after skip 5"}
    text = inputs(Frames(np.zeros((50, 1)), Space.torus(["d"]), time_step=1e6, inferred=inferred))
    assert text == (
        "The data were 50 frames (50 µs) in 1 run, 1,000,000 ps apart, with 1 variable (d). "
        "The variable d is the distance from A to B. Frames used: after skip 5."
    )


def test_references_are_numbered_as_first_cited_and_names_stay_text():
    text = document(["One [@dssp] <b>.", "", "Two [@mbar] [@dssp] [@mine]."], [])
    assert r"One [1] \<b>. Two [2] [1] [@mine]." in text
    assert re.findall(r"^(\d)\. .*?(Kabsch|Shirts)", text, re.M) == [
        ("1", "Kabsch"),
        ("2", "Shirts"),
    ]
