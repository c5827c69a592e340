import numpy as np
import pytest
from numpy.polynomial import legendre

from bkt_md.errors import InputError
from bkt_md.frames import Frames
from bkt_md.resampling import sample
from bkt_md.space import Axis, Space
from bkt_md.spectrum.basis.catalogue import make_dictionary
from bkt_md.spectrum.dictionary import Dictionary, grid_points
from bkt_md.spectrum.families import Gaussians, Legendre, PairFourier
from bkt_md.spectrum.gedmd.estimator import ReversibleGEDMD
from bkt_md.spectrum.surrogate import fit_surrogate


def box(dimension):
    return Space(tuple(Axis(f"x{i}", -2, 3, periodic=False, scale=1 + i) for i in range(dimension)))


DICTIONARIES = [
    Gaussians(box(1), 9),
    Gaussians(box(2), 5),
    Gaussians(Space((Axis("a"), Axis.interval("r", -2, 2), Axis.circle("c", -2, 2))), 4),
    Legendre(box(4), 4),
    PairFourier(Space.torus("abc"), 3, 2),
]


@pytest.mark.parametrize("dictionary", DICTIONARIES)
def test_gradients_are_the_slopes_of_the_values(dictionary):
    points = np.random.default_rng(0).uniform(-1.5, 1.5, (20, dictionary.space.dimension))
    nudges = 1e-6 * np.eye(points.shape[1])
    slopes = [(dictionary(points + nudge) - dictionary(points - nudge)) / 2e-6 for nudge in nudges]
    assert dictionary.gradients(points) == pytest.approx(np.stack(slopes, axis=-1), abs=1e-6)


@pytest.mark.parametrize("dictionary", DICTIONARIES)
def test_fast_paths_equal_the_general_ones(dictionary):
    rng = np.random.default_rng(0)
    points = rng.uniform(-1.5, 1.5, (600, dictionary.space.dimension))
    vector, weights = rng.normal(size=dictionary.size), rng.random(600)
    general = Dictionary.expansion(dictionary, points, vector)
    for fast, slow in zip(dictionary.expansion(points, vector), general, strict=True):
        np.testing.assert_allclose(fast, slow, atol=1e-10)
    for bandwidth in (0, 0.1):
        expected = Dictionary.sums(dictionary, points, weights, bandwidth)
        np.testing.assert_allclose(dictionary.sums(points, weights, bandwidth), expected, atol=1e-9)


def test_legendre_polynomials_equal_numpy():
    line = np.linspace(-2, 3, 11)
    expected = legendre.legvander((line - 0.5) / 2.5, 7)
    assert Legendre(box(1), 7)(line[:, None]) == pytest.approx(expected)


@pytest.mark.parametrize(("name", "sizes"), [("rbf", [81, 145, 657]), ("legendre", [33, 153, 286])])
def test_default_sizes_are_the_published_ones(name, sizes):
    assert [make_dictionary(name, box(d), 0).size for d in (1, 2, 10)] == sizes


@pytest.mark.parametrize("name", ["rbf", "legendre"])
def test_a_gaussian_law_gives_whole_numbers_as_rates(name):
    space, line = Space((Axis.interval("x", -7, 7),)), np.linspace(-7, 7, 2001)
    estimator = ReversibleGEDMD(make_dictionary(name, space, 0), 0, cutoff=1e-10)
    model = estimator.fit(line[:, None], np.exp(-(line**2) / 2)).fetch_model()
    assert model.spectrum(3).rates == pytest.approx([1, 2, 3], rel=2e-3)


def test_pair_waves_on_the_flat_torus_give_sums_of_squares():
    points = grid_points([np.linspace(-np.pi, np.pi, 8, endpoint=False)] * 3)
    model = ReversibleGEDMD(PairFourier(Space.torus("abc"), 2, 1), 0).fit(points).fetch_model()
    assert model.spectrum(24).rates == pytest.approx([1] * 6 + [2] * 12 + [4] * 6)


def test_three_coupled_angles_get_their_dependence_from_an_independent_source():
    rng, space = np.random.default_rng(0), Space.torus("abc")
    first = rng.uniform(-np.pi, np.pi, 20_000)
    values = np.column_stack([first, rng.vonmises(1, 1, 20_000), rng.vonmises(first, 1)])
    surrogate = fit_surrogate(Frames(values, space), dictionary="fourier", degree=3, rank=100)
    moved = sample(surrogate, source=rng.uniform(-np.pi, np.pi, (1000, 3)), step=0.02).values
    expected = 0.4464  # I1(1) / I0(1)
    assert np.cos(moved[:, 2] - moved[:, 0]).mean() == pytest.approx(expected, abs=0.04)
    assert np.cos(moved[:, 1] - 1).mean() == pytest.approx(expected, abs=0.04)


def test_dictionaries_refuse_axes_that_do_not_suit_them():
    with pytest.raises(InputError, match="walls"):
        make_dictionary("legendre", Space.torus("ab"), 0.1)
    with pytest.raises(InputError, match="periodic"):
        make_dictionary("fourier", box(3), 0.1)
