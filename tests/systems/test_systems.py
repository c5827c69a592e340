import numpy as np
import pytest
from scipy import integrate, stats

from bkt_md.errors import InputError
from bkt_md.systems.langevin import simulate
from bkt_md.systems.laws import exact_quantiles
from bkt_md.systems.potentials import System


def sobol(dimension):
    return stats.qmc.Sobol(dimension, rng=0).random(1 << 16)


def test_energies_are_the_published_formulas():
    x, y = (points := np.random.default_rng(0).normal(size=(20, 2))).T
    coupled = (x**2 - 1) ** 2 + y**2 + 0.25 * (y - x) ** 2
    nine = 27 / 4 * (x**2 * (x**2 - 1) ** 2 + y**2 * (y**2 - 1) ** 2)
    assert System.of(["double", "harmonic"], coupling=0.5).energy(points) == pytest.approx(coupled)
    assert System.of(["triple"], dimension=2).energy(points) == pytest.approx(nine)


def test_exact_law_of_a_gaussian_chain_has_the_inverse_precision_as_covariance():
    system = System.of(["normal"], dimension=10, coupling=0.15)
    points = exact_quantiles(system, sobol(10))
    assert np.cov(points.T) == pytest.approx(np.linalg.inv(system.precision()), abs=2e-3)
    neighbours = np.diag(np.corrcoef(points.T), 1)
    assert [neighbours.min(), neighbours.max()] == pytest.approx([0.1170, 0.1235], abs=1e-3)


def test_exact_law_of_the_coupled_double_well_matches_quadrature():
    def moment(power):
        def integrand(y, x):
            return (x * y) ** power * np.exp(-((x * x - 1) ** 2) - y * y - (y - x) ** 2 / 2)

        return integrate.dblquad(integrand, -3, 3, -6, 6)[0]

    points = exact_quantiles(System.of(["double", "harmonic"], coupling=1), sobol(2))
    assert points.prod(axis=1).mean() == pytest.approx(moment(1) / moment(0), abs=3e-4)


@pytest.mark.parametrize(
    ("scheme", "variance"),
    [("leimkuhler-matthews", 1.0), ("euler", 1 / 0.9), ("implicit-euler", 1 / 1.1)],
)
def test_each_scheme_has_its_known_variance_in_a_gaussian_well(scheme, variance):
    rng = np.random.default_rng(0)
    frames = simulate(System.of(["normal"]), 200_000, rng, step=0.2, lag=2.0, scheme=scheme)
    assert frames.values.var() == pytest.approx(variance, rel=0.015)


def test_simulation_follows_the_exact_law_and_keeps_its_runs():
    system = System.of(["triple", "harmonic"], coupling=0.5)
    frames = simulate(system, 100_003, np.random.default_rng(0), equilibration=3)
    exact = exact_quantiles(system, sobol(2))
    assert (len(frames), len(frames.runs), frames.time_step) == (100_003, 500, 0.1)
    assert np.cov(frames.values.T) == pytest.approx(np.cov(exact.T), abs=0.015)


def test_basins_are_cells_for_two_rough_coordinates_and_counts_for_more():
    assert System.of(["triple"], dimension=2).basins(np.array([[1, 0], [0, -1]])).tolist() == [7, 3]
    assert System.of(["double"], dimension=3).basins(np.array([[1, -1, 1]])).tolist() == [2]


def test_an_unstable_step_is_refused():
    with pytest.raises(InputError, match="too long"):
        simulate(System.of(["triple"]), 100, np.random.default_rng(0), step=0.05)
