import math

import numpy as np
import pytest
from numpy.polynomial import hermite_e
from scipy.stats import qmc

from bkt_md.errors import InputError
from bkt_md.space import Axis, Space
from bkt_md.spectrum.exact.finite_differences import finite_difference_spectrum
from bkt_md.spectrum.exact.hermite import HermiteSpectrum, gaussian_spectrum
from bkt_md.spectrum.gedmd.mode_selection import lagged_rates, select_modes
from bkt_md.spectrum.modes import Spectrum
from bkt_md.systems.langevin import simulate
from bkt_md.systems.laws import exact_quantiles
from bkt_md.systems.potentials import System
from bkt_md.transport.bkt.driver import transport


def test_hermite_modes_equal_numpy():
    spectrum, line = HermiteSpectrum(12, precision=4), np.linspace(-2, 2, 300)
    norms = np.sqrt([math.factorial(k) for k in range(1, 13)])
    values = hermite_e.hermevander(2 * line, 12)
    np.testing.assert_allclose(spectrum.values(line[:, None]), values[:, 1:] / norms, atol=1e-10)
    slopes = 2 * np.arange(1, 13) * values[:, :-1] / norms
    np.testing.assert_allclose(spectrum.gradients(line[:, None])[..., 0], slopes, atol=1e-10)
    arguments = line[:, None], np.cos(np.arange(12))
    general = Spectrum.expansion(spectrum, *arguments)
    for fast, slow in zip(spectrum.expansion(*arguments), general, strict=True):
        np.testing.assert_allclose(fast, slow, atol=1e-10)


def test_a_rotated_product_gives_a_correlated_gaussian_its_covariance():
    precision = System.of(["normal"], dimension=3, coupling=1).precision()
    source = qmc.MultivariateNormalQMC(np.full(3, 0.2), 0.2 * np.eye(3), rng=0).random(2048)
    moved = transport(gaussian_spectrum(precision, 30), source, step=0.02).values
    assert np.cov(moved.T) == pytest.approx(np.linalg.inv(precision), abs=0.02)


def test_finite_differences_converge_at_second_order_between_walls():
    space = Space((Axis.interval("x", 0, np.pi),))
    errors = [
        finite_difference_spectrum(space, lambda x: 0 * x[:, 0], points, 3).rates - [1, 4, 9]
        for points in (41, 81)
    ]
    assert errors[0] / errors[1] == pytest.approx([4, 4, 4], rel=0.01)


def test_finite_differences_find_the_orthonormal_modes_of_a_coupled_gaussian():
    system = System.of(["normal", "harmonic"], coupling=0.5)
    spectrum = finite_difference_spectrum(system.space, system.energy, 101, 3)
    slow, fast = np.linalg.eigvalsh(system.precision())
    assert spectrum.rates == pytest.approx(sorted([slow, 2 * slow, fast]), rel=0.01)
    values = spectrum.values(exact_quantiles(system, qmc.Sobol(2, rng=0).random(1 << 14)))
    assert values.T @ values / len(values) == pytest.approx(np.eye(3), abs=0.01)


@pytest.fixture(scope="module")
def ornstein_uhlenbeck():
    system = System.of(["normal"])
    frames = simulate(system, 100_000, np.random.default_rng(0), step=0.01, equilibration=5)
    return finite_difference_spectrum(system.space, system.energy, 201, 3), frames


def test_lagged_rates_are_the_true_ones(ornstein_uhlenbeck):
    assert lagged_rates(*ornstein_uhlenbeck) == pytest.approx([1, 2, 3], rel=0.15)


def test_selection_keeps_confirmed_modes_that_the_source_needs(ornstein_uhlenbeck):
    spectrum, frames = ornstein_uhlenbeck
    narrow = np.array([[-0.1], [0.1]])  # Only even modes have a share in it.
    chosen = select_modes(spectrum, frames, narrow, count=1, tolerance=0.5)
    assert chosen.rates == pytest.approx([2], rel=0.01)
    wrong = type(spectrum)(spectrum.dictionary, spectrum.rates * [1, 5, 5], spectrum.vectors)
    assert select_modes(wrong, frames, narrow, count=1, tolerance=0.5).rates[0] == wrong.rates[0]
    with pytest.raises(InputError, match="confirms 1 of 3"):
        select_modes(wrong, frames, narrow, count=2, tolerance=0.5)
