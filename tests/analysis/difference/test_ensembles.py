"""`diff` on laws that are known. Error rates over many repeats are in benchmarks/difference.py."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal, stats

import bkt_md
from bkt_md.analysis.statistics.long_run_variance import welch
from bkt_md.frames import Block, Frames
from bkt_md.space import Space

PLANE = Space.torus(["phi", "psi"])
HELIX, PPII, LEFT = np.radians([[-65, -40], [-70, 150], [60, 40]])


def chain(rng, helix=0.3, length=20_000, stay=50, spread=10, centres=(HELIX, PPII)):
    """Two states, drawn anew every `stay` frames on average, under correlated noise."""
    stretch = np.cumsum(rng.random(length) < 1 / stay)
    is_helix = (rng.random(length + 1) < helix)[stretch]
    white = rng.normal(0, np.radians(spread), (length, 2))
    noise = signal.lfilter([np.sqrt(1 - 0.8**2)], [1, -0.8], white, axis=0)
    return Frames(np.where(is_helix[:, None], *centres) + noise, PLANE)


def shape(block, kind, basin, axis):
    (found,) = (c for c in block.shapes if (c.kind, c.basin, c.axis) == (kind, basin, axis))
    return block.shown(found)[0]


def test_equal_laws_seldom_differ_where_a_test_on_frames_mostly_does():
    rng = np.random.default_rng(0)
    pairs = [(chain(rng, length=4000), chain(rng, length=2000)) for _ in range(60)]
    ours = sum(bkt_md.diff(a, b)[0].p_value < 0.05 for a, b in pairs)
    on_frames = sum(stats.ks_2samp(a["psi"], b["psi"]).pvalue < 0.05 for a, b in pairs)
    assert ours <= stats.binom.isf(0.001, 60, 0.05) < 30 < on_frames


def test_a_change_of_mass_is_found_with_its_free_energy():
    rng = np.random.default_rng(0)
    a, b = (replace(chain(rng, helix, 100_000), temperature=300) for helix in (0.6, 0.3))
    difference = bkt_md.diff(a, b)
    assert difference[0].verdict == "differs"
    record = difference.to_json()["blocks"][0]["basins"][0]
    assert record["name"] == "alphaR"
    assert record["population"]["value"] == pytest.approx(0.3, abs=0.06)
    expected = -2.494 * np.log((0.6 / 0.4) / (0.3 / 0.7))
    assert record["free_energy_kj_mol"]["value"] == pytest.approx(expected, abs=0.7)


def test_a_shift_and_a_widening_within_a_basin_are_found():
    rng = np.random.default_rng(0)
    moved = chain(rng, centres=(HELIX + np.radians([0, 5]), PPII))
    block = bkt_md.diff(moved, chain(rng))[0]
    assert block.differs
    assert shape(block, "shift", "alphaR", "psi") == pytest.approx(5, abs=2)
    block = bkt_md.diff(chain(rng, spread=13), chain(rng))[0]
    assert block.differs
    assert shape(block, "width", "alphaR", "psi") == pytest.approx(3 * np.sqrt(2 / np.pi), abs=1)


def test_long_runs_are_within_the_margin_and_short_ones_cannot_tell():
    rng = np.random.default_rng(0)
    assert bkt_md.diff(*(chain(rng, length=50_000, stay=3) for _ in "ab"))[0].within_margin
    assert not bkt_md.diff(*(chain(rng, length=500) for _ in "ab"))[0].within_margin


def test_weights_undo_a_bias():
    rng = np.random.default_rng(0)
    plain, biased = chain(rng, 0.2, 50_000, 10), chain(rng, 0.5, 50_000, 10)
    weighted = replace(biased, log_weights=np.log(np.where(np.cos(biased["psi"]) > 0, 0.2, 0.8)))
    assert bkt_md.diff(plain, biased)[0].p_value < 1e-6
    assert bkt_md.diff(plain, weighted)[0].p_value > 0.001


def test_runs_that_never_meet_cannot_tell():
    rng = np.random.default_rng(0)
    difference = bkt_md.diff(chain(rng), chain(rng, centres=(LEFT, LEFT)))
    assert difference[0].verdict == "cannot tell"
    assert difference[0].distance == pytest.approx(1, abs=0.01)
    assert "disconnected" in [warning.code for warning in difference.warnings]


@pytest.mark.parametrize("turn", [20, 100, 175])
def test_a_rigid_residue_differs_however_far_it_has_turned(turn):
    rng = np.random.default_rng(0)
    wells = HELIX + np.radians([0, turn]), HELIX
    block = bkt_md.diff(*(chain(rng, length=1000, centres=(x, x)) for x in wells))[0]
    assert block.differs
    assert shape(block, "shift", "the one well", "psi") == pytest.approx(turn, abs=4)


def test_the_distance_is_that_of_the_two_laws():
    rng = np.random.default_rng(0)
    a, b = (chain(rng, helix, 200_000, 2) for helix in (0.2, 0.7))
    entropy = lambda p: stats.entropy([p, 1 - p], base=2)  # noqa: E731
    expected = np.sqrt(entropy(0.45) - (entropy(0.2) + entropy(0.7)) / 2)
    assert bkt_md.diff(a, b)[0].distance == pytest.approx(expected, abs=0.01)


def protein(names, rng, moved=()):
    centres = [HELIX + 0.3 * (name in moved) for name in names]
    space = Space.torus([f"{name}.{angle}" for name in names for angle in ("phi", "psi")])
    blocks = tuple(Block(name, (2 * i, 2 * i + 1)) for i, name in enumerate(names))
    return Frames(
        rng.normal(np.concatenate(centres), 0.15, (400, 2 * len(names))), space, (400,), blocks
    )


def test_the_false_discovery_rate_is_held_as_scipy_holds_it():
    rng, names = np.random.default_rng(0), [f"ALA{number}" for number in range(2, 22)]
    difference = bkt_md.diff(protein(names, rng, ["ALA7"]), protein(names, rng))
    table = difference.to_dataframe()
    np.testing.assert_allclose(table.q_value, stats.false_discovery_control(table.p_value))
    assert table.p_value.idxmin() == "ALA7"
    assert difference["ALA7"].differs


def test_a_mutant_is_matched_by_number():
    rng = np.random.default_rng(0)
    wild, mutant = (
        protein(["ALA2", "HIE3", "LEU4", "SER5"], rng),
        protein(["ALA2", "HIS3", "GLY4"], rng),
    )
    record = bkt_md.diff(wild, mutant).to_json()
    assert record["matched_by"] == "number"
    assert (record["mutations"], record["unmatched"]) == ([["LEU4", "GLY4"]], [["SER5"], []])


def test_a_renumbered_chain_with_a_deletion_is_aligned():
    rng, sequence = (
        np.random.default_rng(0),
        ["MET", "LYS", "VAL", "TRP", "GLU", "ALA", "PHE", "TYR"],
    )
    whole = protein([f"{name}{i}" for i, name in enumerate(sequence, 2)], rng)
    cut = protein([f"{name}{i}" for i, name in enumerate(sequence[:3] + sequence[4:], 102)], rng)
    difference = bkt_md.diff(whole, cut)
    assert [block.name[:3] for block in difference] == [b.other_name[:3] for b in difference]
    assert (len(difference), difference.matching.unmatched) == (7, (("TRP5",), ()))


def test_the_demos_runs_do_not_differ_from_each_other():
    demo = bkt_md.load_dataset("demo-alanine")
    runs = [demo.take(np.arange(each.start, each.stop)) for each in demo.run_slices]
    assert not any(bkt_md.diff(runs[i], runs[i - 1])[0].differs for i in range(3))


def test_another_solvent_and_temperature_differ(real_alanine):
    assert bkt_md.diff(real_alanine, bkt_md.load_dataset("demo-alanine"))[0].differs


def test_too_few_frames_are_refused():
    rng = np.random.default_rng(0)
    with pytest.raises(bkt_md.InputError, match="B has 5 frames"):
        bkt_md.diff(chain(rng), chain(rng, length=5))


@pytest.mark.parametrize(("most", "freedom"), [(np.inf, 58), (20, 20)])
def test_welchs_test_is_students_t_with_no_more_freedom_than_allowed(most, freedom):
    margin, p_value = welch(np.array([4.0]), [[0.5], [0.5]], [[29], [29]], most)
    assert margin == pytest.approx(stats.t.ppf(0.975, freedom))
    assert p_value == pytest.approx(2 * stats.t.sf(4, freedom))
