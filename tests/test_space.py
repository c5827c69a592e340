import numpy as np
import pytest

from bkt_md.errors import InputError
from bkt_md.space import Axis, Space, grid_cells, outlier_note

MIXED = Space((Axis("phi"), Axis.interval("r", 0, 2)))


def test_wrapping_is_half_open_even_a_hair_below_the_seam():
    angles = [[np.pi], [np.nextafter(-np.pi, -4)], [3 * np.pi], [7.0]]
    wrapped = Space.torus(["phi"]).wrap(angles)
    assert ((wrapped >= -np.pi) & (wrapped < np.pi)).all()
    np.testing.assert_allclose(np.exp(1j * wrapped), np.exp(1j * np.array(angles)), atol=1e-14)


def test_walls_stop_or_reflect():
    np.testing.assert_allclose(MIXED.wrap([[0, -0.3], [0, 2.1]])[:, 1], [0, 2])
    np.testing.assert_allclose(MIXED.reflect([[0, -0.3], [0, 2.1]])[:, 1], [0.3, 1.9])


def test_distance_takes_the_short_way_round_circles_only():
    assert MIXED.distance([3, 0], [-3, 0]) == pytest.approx(2 * np.pi - 6)
    assert MIXED.distance([0, 0.1], [0, 1.9]) == pytest.approx(1.8)


def test_an_axis_around_distances_has_no_negative_part():
    axis = Axis.around("r", np.array([0.01, 1.0]))
    assert axis.low == 0
    assert axis.high > 1
    assert axis.width / axis.scale == pytest.approx(2 * np.pi)


def test_only_angles_are_shown_in_degrees():
    np.testing.assert_allclose(MIXED.to_display([[np.pi / 2, 1.5]]), [[90, 1.5]])


def test_an_empty_axis_is_refused():
    with pytest.raises(InputError, match="low < high"):
        Axis.interval("r", 1, 1)


@pytest.mark.parametrize("strays", [[1000.0], [-50.0], [9999.0] * 5, [30.0, 1e6, -1e3]])
def test_outliers_do_not_set_an_axis_and_are_named(strays):
    values = np.random.default_rng(0).normal([0.4, 0.9], 0.04, (500, 2)).ravel()
    clean = Axis.around("d", values)
    assert outlier_note(clean, values) is None
    values = np.insert(values, 7, strays)
    axis = Axis.around("d", values)
    assert axis == clean
    assert f"{strays[0]:g} in frame 7" in outlier_note(axis, values).message


@pytest.mark.parametrize("rest", [np.linspace(0.28, 0.32, 5000), np.zeros(5000)])
def test_a_rare_state_is_no_outlier(rest):
    assert Axis.around("d", np.append(rest, np.linspace(0.9, 1, 20))).high > 1


def test_grid_cells_wrap_around_circles_and_stop_at_walls():
    space = Space((Axis.circle("a", 0, 4), Axis.interval("x", 0, 3)))
    points = np.array([[0.5, 0.5], [3.5, 2.5], [4.5, 3.0], [-0.5, -7.0]])
    assert grid_cells(space, (4, 3), points).tolist() == [0, 11, 2, 9]
