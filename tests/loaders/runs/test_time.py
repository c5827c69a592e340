"""One rule of time, for tables, trajectories and files of weights."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.constants import R

import bkt_md
from bkt_md.loaders import load

HEADER = "#! FIELDS time phi psi\n" + "".join(
    f"#! SET min_{name} -pi\n#! SET max_{name} pi\n" for name in ("phi", "psi")
)


@pytest.fixture(scope="module")
def walk():
    """A path of 3,000 frames in radians, each near the one before."""
    steps = np.random.default_rng(0).normal(0, 0.3, (3000, 2))
    return np.angle(np.exp(1j * steps.cumsum(axis=0))).round(4).clip(-3.1415, 3.1415)


@pytest.mark.parametrize("times_written", [[2], [1, 1, 3], [1, 4, 1, 1, 2]])
def test_steps_that_are_written_again_count_once(write, rows, walk, times_written):
    repeated = np.repeat(np.arange(300), np.resize(times_written, 300))
    text = "# step phi psi\n" + rows(100 * repeated, np.degrees(walk[repeated]))
    frames = load(write("out.colvars.traj", text.replace(".0000 ", " ")))
    assert frames.runs == (300,)
    assert_allclose(frames.values, walk[:300], atol=1e-5)


def test_rounded_times_are_one_run_with_the_same_intervals(write, walk):
    found = []
    for unit, step in (("ps", 100), ("us", 1e-4)):
        lines = (f"{i * step:.3f},{a:.2f},{b:.2f}\n" for i, (a, b) in enumerate(np.degrees(walk)))
        frames = load(write(f"{unit}.csv", f"time ({unit}),phi,psi\n" + "".join(lines)))
        assert (frames.runs, frames.warnings) == ((3000,), ())
        found.append([(b.visits, b.low, b.high) for b in bkt_md.populations(frames)[0].basins])
    assert found[0] == found[1]


def test_walkers_need_evidence_and_draw_a_warning(write, rows, walk, codes):
    turns = np.stack([walk[:500], walk[1500:2000]], axis=1).reshape(-1, 2)
    frames = load(write("COLVAR", HEADER + rows(np.arange(1000) // 2, turns)))
    assert (frames.runs, codes(frames)) == ((500, 500), ["repeated-times"])
    assert_allclose(frames.values[500:], walk[1500:2000])


def test_a_backup_of_the_same_run_counts_once_and_a_replica_counts(write, rows, walk, codes):
    def colvar(name, values):
        return write(name, HEADER + rows(np.arange(len(values)), values))

    whole = colvar("COLVAR", walk[:1000])
    frames = load([colvar("bck.0.COLVAR", walk[:600]), whole])
    assert (frames.runs, codes(frames)) == ((1000,), ["duplicate-run"])
    from_the_same_start = np.vstack([walk[:2], walk[2002:]])
    frames = load([colvar("replica", from_the_same_start), whole])
    assert (frames.runs, codes(frames)) == ((1000, 1000), [])


@pytest.mark.parametrize("content", ["", HEADER])
def test_an_empty_backup_is_passed_over(write, rows, walk, codes, content):
    files = [write("bck.0.COLVAR", content), write("COLVAR", HEADER + rows(range(3000), walk))]
    assert (load(files).runs, codes(load(files))) == ((3000,), ["empty-file"])


@pytest.fixture
def weighted_at(write, rows, peptide, tmp_path):
    """Forty frames, 2 ps apart, with a bias in kJ/mol that is a hundredth of the row's time."""
    trajectory = peptide()[0]
    trajectory.save(tmp_path / "run.xtc")

    def weighted_at(times, **options):
        table = write("COLVAR", "#! FIELDS time opes.bias\n" + rows(times, times / 100))
        options |= {"top": trajectory.topology, "weights": table, "temperature": 300}
        frames = load(tmp_path / "run.xtc", **options)
        return frames.log_weights * R * 300 / 10

    return weighted_at


def test_each_frame_takes_the_weight_at_its_time(weighted_at):
    assert_allclose(weighted_at(np.arange(0, 80, 0.2)), 2 * np.arange(40), atol=1e-6)


def test_weights_of_other_times_are_refused_and_the_advice_holds(weighted_at, refused):
    times = 1000 + 5.0 * np.arange(40)
    with refused("from 1000 to 1195 in steps of 5.*from 0 to 78 in steps of 2.*`--dt PS`"):
        weighted_at(times)
    assert_allclose(weighted_at(times, dt=5), times)
    with refused("`--skip 0 --stride 3`"):
        weighted_at(np.arange(0.0, 80, 6))
    assert_allclose(weighted_at(np.arange(0.0, 80, 6), stride=3), np.arange(0, 80, 6), atol=1e-6)
