from itertools import product

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import ndtri

from bkt_md.errors import InputError
from bkt_md.frames import Frames
from bkt_md.space import Axis, Space
from bkt_md.spectrum.density.target import Target
from bkt_md.spectrum.exact.hermite import HermiteSpectrum
from bkt_md.spectrum.families import Legendre
from bkt_md.spectrum.modes import FunctionSpectrum
from bkt_md.systems.langevin import simulate
from bkt_md.systems.potentials import System
from bkt_md.transport import baselines
from bkt_md.transport.bkt.asymptotic_variance import asymptotic_deviations
from bkt_md.transport.interacting.particle_mesh import kernel_score
from bkt_md.transport.interacting.runge_kutta_chebyshev import follow
from bkt_md.transport.kde import Drift, kde_field, kde_flow
from bkt_md.transport.lawgd import lawgd, lawgd_field

TORUS, LINE = Space.torus("ab"), Space((Axis.interval("x", -6, 6),))


def pairwise_score(space, points, bandwidths):
    """The definition: a sum over every particle and each of its images."""
    lines = [
        [line + turn * axis.width for turn in (-1, 0, 1)]
        if axis.periodic
        else [line, 2 * axis.low - line, 2 * axis.high - line]
        for axis, line in zip(space.axes, points.T, strict=True)
    ]
    images = np.concatenate([np.column_stack(each) for each in product(*lines)])
    offsets = (images - points[:, None]) / bandwidths
    kernels = np.exp(-0.5 * np.square(offsets).sum(axis=-1, keepdims=True))
    return (kernels * offsets).sum(axis=1) / kernels.sum(axis=1) / bandwidths


@pytest.mark.parametrize(
    "axes", [(Axis("a"), Axis("b")), (Axis.interval("r", 0, 4), Axis("a")), (Axis("a"),)]
)
@pytest.mark.parametrize("bandwidths", [(0.1, 0.1), (0.5, 0.23)])
def test_the_mesh_gives_the_sum_over_all_pairs(axes, bandwidths):
    space, widths = Space(axes), np.array(bandwidths[: len(axes)])
    points = np.random.default_rng(0).uniform(space.lows, space.highs, (200, len(axes)))
    expected = pairwise_score(space, points, widths)
    np.testing.assert_allclose(kernel_score(space, points, widths), expected, atol=1e-3)


def test_the_stiff_solver_is_accurate_in_few_evaluations():
    rates = np.array([[1.0], [30.0], [1e5]])
    cloud = follow(lambda x: -rates * x, LINE, np.ones((3, 1)), [0, 0.1, 2], tolerance=1e-6)
    expected = np.exp(-rates * np.array([0, 0.1, 2])[:, None, None])
    np.testing.assert_allclose(cloud.positions, expected, atol=1e-4)
    assert cloud.evaluations < 10_000  # Classical Runge-Kutta needs 290,000 to stay stable.


def test_a_cloud_at_rest_is_not_followed_further():
    cloud = follow(lambda x: 1 - x, LINE, np.zeros((2, 1)), [1e15], tolerance=1e-4, rest=1e-3)
    assert cloud.positions[0] == pytest.approx(1, abs=1e-4)


def flat_torus_modes():
    waves = np.array([[1, 0], [0, 1], [1, 1]]).repeat(2, axis=0)
    phases = np.tile([0, -np.pi / 2], 3)
    return FunctionSpectrum(
        TORUS,
        np.square(waves).sum(axis=1),
        lambda x: np.sqrt(2) * np.cos(x @ waves.T + phases),
        lambda x: -np.sqrt(2) * np.sin(x @ waves.T + phases)[..., None] * waves,
    )


def test_lawgd_follows_its_formula_until_the_means_vanish():
    spectrum, source = flat_torus_modes(), np.random.default_rng(0).normal(3, 0.6, (100, 2))

    def velocity(_, flat):
        points = flat.reshape(-1, 2)
        return -spectrum.expansion(points, spectrum.mean(points) / spectrum.rates)[1].ravel()

    assert lawgd_field(spectrum)(source).ravel() == pytest.approx(velocity(0, source), abs=1e-4)
    expected = solve_ivp(velocity, (0, 1), source.ravel(), rtol=1e-8).y[:, -1].reshape(-1, 2)
    early, late = lawgd(spectrum, source, [1, 15]).positions
    assert np.median(TORUS.distance(early, expected)) < 0.01
    assert np.abs(spectrum.mean(late)).max() < 1e-3


@pytest.mark.parametrize("source", [np.zeros((5, 3)), np.zeros((5, 1)), np.full((5, 2), np.nan)])
def test_lawgd_refuses_a_source_that_does_not_fit_its_axes(source):
    with pytest.raises(InputError, match="The source"):
        lawgd(flat_torus_modes(), source, [1])


def test_the_kde_flow_settles_where_its_kernel_estimate_is_the_target():
    normal = ndtri((np.arange(20_000)[:, None] + 0.5) / 20_000)
    drift = Drift.of_target(Target.of(Frames(normal, LINE), 0.3))
    source = 1 + normal[50::100] / 2
    early, late = kde_flow(drift, source, [1.09, 1e4], bandwidth=0.3).positions
    # The target's variance is 1.09, of which the particles' own kernels make 0.09.
    assert early.mean() == pytest.approx(np.exp(-1), abs=0.01)
    assert (late.mean(), late.var()) == pytest.approx((0, 1), abs=0.03)


def test_the_drift_from_increments_is_that_of_the_lag():
    system = System.of(["harmonic"])
    rng = np.random.default_rng(0)
    frames = simulate(system, 100_000, rng, step=0.01, equilibration=3, scheme="euler")
    field = kde_field(Drift.from_increments(Legendre(system.space, 2), frames), None)
    # A lone particle feels no kernel but its own.
    assert field(np.ones((1, 1)))[0, 0] == pytest.approx((0.98**10 - 1) / 0.1, rel=0.04)


def test_plain_samplers_respect_weights_and_repeat_no_frame_needlessly():
    rng, values = np.random.default_rng(0), np.linspace(-3, 3, 50)[:, None]
    assert len(np.unique(baselines.subsample(Frames(values, LINE), 50, rng))) == 50
    only_last = Frames(values, LINE, log_weights=np.append(np.full(49, -np.inf), 0))
    points = baselines.jittered(only_last, 0.2, 10_000, rng)
    assert (points.mean(), points.std()) == pytest.approx((3, 0.2), abs=0.01)


def test_the_predicted_scatter_of_a_retained_mode_cancels_in_regime_s():
    # From the target the flow is the identity, and a nudge of c_1 shifts the mean by as much.
    population = ndtri((np.arange(2048)[:, None] + 0.5) / 2048)
    found = asymptotic_deviations(HermiteSpectrum(2), population, lambda x: x, horizon=8, step=0.1)
    assert np.concatenate([found[key] for key in "PIS"]) == pytest.approx([1, 2**0.5, 0], abs=0.01)
