from dataclasses import replace

import numpy as np
import pytest

from bkt_md.errors import InputError
from bkt_md.frames import Block, Frames
from bkt_md.space import Space
from bkt_md.spectrum.surrogate import fit_surrogate
from bkt_md.transport import sources

TORUS = Space.torus(["phi", "psi"])


def in_lower_basin(points):
    return (points[:, 1] > -2.04) & (points[:, 1] < 1.1)


@pytest.mark.parametrize("draw", [sources.from_frames, sources.from_quantiles])
def test_weighted_shares_are_right_from_the_start_and_in_any_first_few(two_basins, draw):
    lower = in_lower_basin(two_basins.values)
    frames = replace(two_basins, log_weights=np.log(np.where(lower, 7.0, 1.0)))
    points = draw(fit_surrogate(frames), 5000, np.random.default_rng(0))
    share = frames.weights[lower].sum()
    # Independent draws would be off by 0.006 and 0.03, in the root mean square.
    assert in_lower_basin(points).mean() == pytest.approx(share, abs=0.002)
    assert in_lower_basin(points[:200]).mean() == pytest.approx(share, abs=0.02)


def test_each_block_is_jittered_by_the_bandwidth():
    frames = Frames(np.zeros((10, 2)), TORUS, blocks=(Block("a", (1,)), Block("b", (0,))))
    surrogate = fit_surrogate(frames, bandwidth=0.2)
    points = sources.from_frames(surrogate, 4096, np.random.default_rng(0))
    np.testing.assert_allclose(np.cov(points.T), 0.04 * np.eye(2), atol=4e-4)


@pytest.mark.parametrize(("design", "tolerance"), [("sobol", 2e-4), ("independent", 3e-3)])
def test_a_gaussian_has_its_moments_and_wraps(design, tolerance):
    mean, covariance = [3.1, 0.0], [[0.04, -0.02], [-0.02, 0.09]]
    points = sources.gaussian(TORUS, mean, covariance, 100_000, np.random.default_rng(0), design)
    assert points.max() < np.pi
    offsets = TORUS.displacement(mean, points)
    np.testing.assert_allclose(offsets.T @ offsets / len(points), covariance, atol=tolerance)


@pytest.mark.parametrize(
    ("mean", "covariance", "message"),
    [
        ([-75, 150], np.eye(2), "looks like degrees"),
        ([0], np.eye(2), "has 1 numbers"),
        ([0, 0], [[1, 2], [2, 1]], "positive definite"),
        ([0, 0], [[1, 0], [1]], "positive definite"),
    ],
)
def test_a_wrong_gaussian_is_refused(mean, covariance, message):
    with pytest.raises(InputError, match=message):
        sources.gaussian(TORUS, mean, covariance, 10, np.random.default_rng(0))
