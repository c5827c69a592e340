from types import SimpleNamespace

import numpy as np
import pytest
from scipy.constants import R
from scipy.special import softmax

GRID = (np.arange(7200) + 0.5) * np.pi / 3600 - np.pi


@pytest.fixture(scope="session")
def umbrella():
    """Exact draws from 24 windows on wells 2 kT apart, behind barriers of 15 kT, at 300 K."""
    rng, kt, spring = np.random.default_rng(0), R * 0.3, 200.0
    centres = np.linspace(-np.pi, np.pi, 24, endpoint=False)

    def surface(x):
        return 7 * np.cos(2 * x) + np.sin(x)

    def gap(x, centre):
        return np.angle(np.exp(1j * (x - centre)))

    laws = (softmax(-surface(GRID) - spring / 2 * gap(GRID, c) ** 2 / kt) for c in centres)
    runs = np.array([rng.choice(GRID, 1500, p=law) for law in laws])
    gaps = gap(runs, centres[:, None])
    reduced = spring / 2 * gap(runs.ravel(), centres[:, None]) ** 2 / kt
    upper = softmax(-surface(GRID))[GRID > 0].sum()
    return SimpleNamespace(**locals())


@pytest.fixture(scope="session")
def ladder():
    """Exact draws at six temperatures, of an angle with two wells and a bath of oscillators."""
    rng, kelvin = np.random.default_rng(0), np.geomspace(300, 500, 6).round(1)

    def surface(x):
        return 6 * np.cos(2 * x) + 3 * np.sin(x)

    def upper(temperature):
        return softmax(-surface(GRID) / (R * temperature / 1000))[GRID > 0].sum()

    kt = R * kelvin / 1000
    runs = np.array([rng.choice(GRID, 3000, p=softmax(-surface(GRID) / each)) for each in kt])
    energies = surface(runs) + rng.gamma(30, kt[:, None], runs.shape) - 900
    return SimpleNamespace(kelvin=kelvin, runs=runs, energies=energies, upper=upper)
