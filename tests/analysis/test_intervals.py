"""A small version of benchmarks/calibration.py, on chains whose masses are known."""

import numpy as np
import pytest

from bkt_md.analysis.populations import populations
from bkt_md.frames import Frames
from bkt_md.space import Space

FRAMES, REPEATS = 2000, 300
ANGLES = np.radians([[-70, 150], [60, 40]])
SPACE = Space.torus(["phi", "psi"])


def chain(rng, mass, visits, length=FRAMES):
    """An equilibrium two-state Markov chain, 1 for alphaL, with so many expected entries."""
    leaving = visits / FRAMES / np.array([1 - mass, mass])
    states = (np.arange(8 * visits + 40) + (rng.random() < mass)) % 2
    return np.repeat(states, rng.geometric(leaving[states]))[:length]


@pytest.mark.parametrize(
    ("mass", "visits", "runs", "bias"),
    [(0.05, 10, 1, 0), (0.5, 10, 1, 0), (0.3, 100, 1, 0), (0.2, 20, 5, 0), (0.5, 12, 1, -3)],
)
def test_intervals_cover_the_truth_and_are_not_wide(mass, visits, runs, bias):
    rng = np.random.default_rng(0)
    odds = mass / (1 - mass) * np.exp(bias)
    blocks = []
    for _ in range(REPEATS):
        states = np.concatenate([chain(rng, mass, visits, FRAMES // runs) for _ in range(runs)])
        weights = bias * states + rng.normal(size=FRAMES) if bias else None
        frames = Frames(ANGLES[states], SPACE, (FRAMES // runs,) * runs, log_weights=weights)
        blocks += populations(frames)
    basins = [block["alphaL"] for block in blocks]
    estimates, low, high = np.array([(each.mass, each.low, each.high) for each in basins]).T
    truth = odds / (1 + odds)
    assert np.mean((low <= truth) & (truth <= high)) >= 0.9
    assert np.median(high - low) <= 1.5 * np.ptp(np.quantile(estimates, [0.025, 0.975]))
    assert np.all((low >= 0) & (low <= estimates) & (estimates <= high) & (high <= 1))
    assert np.mean([bool(block.disagreements) for block in blocks]) < 0.05


def test_independent_frames_get_the_binomial_interval():
    states = (np.random.default_rng(0).random(50_000) < 0.2).astype(int)
    basin = populations(Frames(ANGLES[states], SPACE))[0]["alphaL"]
    assert basin.high - basin.low == pytest.approx(2 * 1.96 * np.sqrt(0.16 / 50_000), rel=0.25)
    assert 30_000 < basin.effective_size <= 50_000 * (1 + 1e-9)


def test_saving_frames_more_often_does_not_narrow_an_interval():
    angles = ANGLES[chain(np.random.default_rng(0), 0.3, 30)]
    sparse, dense = (populations(Frames(angles.repeat(k, 0), SPACE))[0]["alphaL"] for k in (1, 50))
    assert dense.high - dense.low == pytest.approx(sparse.high - sparse.low, rel=0.05)
    assert dense.visits == sparse.visits


def test_runs_that_differ_widen_the_interval_to_hold_them_all():
    rng = np.random.default_rng(0)
    states = np.concatenate([rng.random(20_000) < mass for mass in (0.3, 0.4, 0.5)]).astype(int)
    basin = populations(Frames(ANGLES[states], SPACE, (20_000,) * 3))[0]["alphaL"]
    assert basin.low < 0.3
    assert basin.high > 0.5
