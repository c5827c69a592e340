import numpy as np
import pytest
from scipy import stats

from bkt_md.frames import Frames
from bkt_md.space import Axis, Space
from bkt_md.spectrum.density.bandwidth import choose_bandwidth
from bkt_md.spectrum.density.target import Target

CIRCLE, TORUS = Space.torus(["phi"]), Space.torus(["phi", "psi"])


def test_one_frame_becomes_a_gaussian_across_the_seam():
    target = Target.of(Frames(np.array([[3.1]]), CIRCLE), 0.1)
    beyond = target.masses([np.array([-np.pi, 0])])[0]
    assert beyond == pytest.approx(stats.norm.sf(np.pi, 3.1, 0.1), abs=2e-4)


def test_no_mass_leaks_through_a_wall():
    target = Target.of(Frames(np.array([[0.05]]), Space((Axis.interval("r", 0, 6),))), 0.1)
    near, far = target.masses([np.array([0, 0.1, 6])])
    assert near + far == pytest.approx(1)
    assert near == pytest.approx(stats.foldnorm.cdf(0.1, 0.5, scale=0.1), abs=2e-4)


@pytest.mark.parametrize("way", ["draw", "quantiles"])
def test_points_from_the_target_are_like_frames_plus_noise(two_basins, way):
    rng, target = np.random.default_rng(0), Target.of(two_basins, 0.3)
    points = (
        target.draw(20_000, rng) if way == "draw" else target.quantiles(rng.random((20_000, 2)))
    )
    for waves in ([1, 0], [0, 2], [1, -1], [2, 2]):
        damping = np.exp(-0.5 * 0.3**2 * np.dot(waves, waves))
        expected = np.exp(1j * two_basins.values @ waves).mean() * damping
        assert abs(np.exp(1j * points @ waves).mean() - expected) < 4 / np.sqrt(20_000)


def test_parts_join_across_the_seam_and_split_over_a_void():
    points = np.array([[3.1, 0], [-3.1, 0], [0, 0]])
    parts = Target.of(Frames(points, TORUS), 0.1).support().parts(points)
    assert parts[0] == parts[1] != parts[2]


def test_the_chosen_bandwidth_is_not_fooled_by_repeated_frames():
    points = np.random.default_rng(0).normal(0, 0.5, (200, 2))
    normal_reference = 0.5 * 200 ** (-1 / 6)
    chosen = choose_bandwidth(Frames(np.repeat(points, 50, axis=0), TORUS))
    assert normal_reference / 1.5 < chosen < normal_reference * 1.5
