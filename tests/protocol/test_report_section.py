import json
from pathlib import Path

import pytest

PROTOCOL = "data: {files: [frames.npz]}\nsampling: {enabled: false}\nreport:\n"


@pytest.fixture
def run(command, two_basins):
    def run_with(section):
        two_basins.save("frames.npz")
        Path("protocol.yaml").write_text(PROTOCOL + section)
        return command("run", "protocol.yaml", "-o", "out")

    return run_with


def test_own_regions_reach_the_results(run):
    outcome = run("""
      details: []
      regions:
        - {name: sheet, box: {psi: [63, -117]}}
        - {name: helix, polygon: [[-200, -117], [60, -117], [60, 63], [-200, 63]]}
    """)
    assert outcome.code == 0
    basins = json.loads(Path("out/results.json").read_text())["blocks"][0]["basins"]
    expected = {"sheet": 0.7, "helix": 0.3, "other": 0}
    assert {each["name"]: each["mass"] for each in basins} == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ("regions: [{name: a}]", "either a box or a polygon"),
        ("regions: [{name: a, box: {phi: [0, 9]}, axes: [phi, psi]}]", "leave out `axes`"),
        ("regions: [{name: a, box: {psy: [0, 9]}}]", "Did you mean 'psi'"),
        ("details: [GLY9]", "no block 'GLY9'"),
    ],
)
def test_mistakes_are_named(run, section, message):
    outcome = run(f"  {section}")
    assert outcome.code == 2
    assert message in " ".join(outcome.err.split())
