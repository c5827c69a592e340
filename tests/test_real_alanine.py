"""The paper's own run of alanine dipeptide, against results that other code computed."""

import numpy as np
import pytest
from scipy.special import ndtr

from bkt_md.resampling import sample
from bkt_md.spectrum.surrogate import fit_surrogate
from bkt_md.transport import sources

COVARIANCE = [[0.032102, -0.005474], [-0.005474, 0.048075]]
CENTRES = {"PPII": [-1.33, 2.61], "beta": [-2.6, 2.7], "alphaR": [-1.3, -0.4], "alphaL": [1, 0.6]}


def smoothed_shares(angles, edges):
    """The share of each frame's wrapped kernel in each interval."""
    turns = 2 * np.pi * np.array([-1, 0, 1])
    return sum(np.diff(ndtr((edges + turn - angles[:, None]) / 0.1)) for turn in turns)


@pytest.fixture(scope="module")
def bin_masses(real_alanine):
    edges = np.linspace(-np.pi, np.pi, 49)
    phi, psi = (smoothed_shares(angles, edges) for angles in real_alanine.values.T)
    return phi.T @ psi / len(phi)


def test_the_papers_setting_gives_the_reference_rates_and_end_points(real_alanine, real_data):
    reference = np.load(real_data / "reference" / "alanine-fourier.npz")
    surrogate = fit_surrogate(real_alanine, dictionary="fourier", degree=28, rank=256)
    np.testing.assert_allclose(surrogate.blocks[0].slow.rates, reference["eigenvalues"], rtol=1e-3)
    samples = sample(surrogate, source=reference["source"], snapshots=reference["times"])
    misses = real_alanine.space.distance(samples.snapshots, reference["positions"])
    assert np.quantile(misses, 0.95, axis=1).max() < 2e-2


@pytest.mark.parametrize("basin", CENTRES)
def test_a_gaussian_in_any_basin_reaches_the_target(real_alanine, bin_masses, basin):
    count, rng = 100_000, np.random.default_rng(0)
    source = sources.gaussian(real_alanine.space, CENTRES[basin], COVARIANCE, count, rng)
    phi, psi = sample(fit_surrogate(real_alanine), source=source).values.T
    found = np.histogram2d(phi, psi, 48, [[-np.pi, np.pi]] * 2)[0]
    expected = count * bin_masses
    assert ((found - expected) ** 2 / expected)[expected > 10].mean() < 0.5
    assert ((phi > 0) & (phi < np.radians(125))).mean() == pytest.approx(0.0323, abs=0.001)
