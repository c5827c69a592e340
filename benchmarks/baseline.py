"""The paper's algorithm for two angles in plain NumPy and SciPy, using nothing of bkt_md."""

import numpy as np
from scipy import linalg
from scipy.integrate import solve_ivp

DEGREE, BANDWIDTH, RANK, CUTOFF = 28, 0.1, 256, 1e-12
FLOOR, SPEED_CAP, HORIZON = 1e-3, 20.0, 8.0
WAVES = np.arange(-DEGREE, DEGREE + 1)


def fit(angles):
    """Rates, and modes in the real basis cos(k.x) + sin(k.x), by two dense eigensolves."""
    doubled = np.arange(-2 * DEGREE, 2 * DEGREE + 1)
    moments = np.zeros((len(doubled), len(doubled)), complex)
    for chunk in np.array_split(angles, len(angles) // 4096 + 1):
        first, second = _waves(chunk, doubled)
        moments += first.T @ second
    damping = np.exp(-0.5 * (BANDWIDTH * doubled) ** 2)
    moments *= np.outer(damping, damping) / len(angles)

    k = np.stack(np.meshgrid(WAVES, WAVES, indexing="ij"), axis=-1).reshape(-1, 2)
    flat = k @ [len(doubled), 1]
    cosines = moments.real.ravel()[moments.size // 2 + flat[:, None] - flat]
    sines = moments.imag.ravel()[moments.size // 2 + flat[:, None] + flat]
    masses, directions = linalg.eigh(cosines + sines)
    kept = masses > CUTOFF * masses[-1]
    whitening = directions[:, kept] / np.sqrt(masses[kept])
    dirichlet = whitening.T @ (k @ k.T * (cosines - sines)) @ whitening
    rates, vectors = linalg.eigh(dirichlet, subset_by_index=(1, RANK))
    return rates, whitening @ vectors


def transport(rates, modes, source, method, tolerance):
    """The end points by one of SciPy's solvers, with the series summed one axis at a time."""
    first, second = _waves(source, WAVES)
    means = (first.T @ second).ravel() / len(source)
    coefficients = (means.real + means.imag) @ modes

    def velocity(time, flat):
        table = (modes @ (coefficients * np.exp(-rates * time))).reshape(len(WAVES), -1) * (1 - 1j)
        first, second = _waves(flat.reshape(-1, 2), WAVES)
        by_second, by_first = (first @ table) * second, (second @ table.T) * first
        ratio = 1 + by_second.real.sum(axis=1)
        gradient = -np.column_stack([by_first.imag @ WAVES, by_second.imag @ WAVES])
        divisor = np.maximum(np.maximum(ratio, FLOOR), np.hypot(*gradient.T) / SPEED_CAP)
        return (-gradient / divisor[:, None]).ravel()

    end = HORIZON / rates[0]
    limits = {"rtol": tolerance, "atol": tolerance / 100, "max_step": 0.05 / rates[0]}
    solution = solve_ivp(velocity, (0, end), source.ravel(), method, [end], **limits)
    return solution.y.reshape(-1, 2)


def _waves(points, numbers):
    """exp(i k x) for each axis. The negative k are conjugates, so they cost nothing."""
    half = np.exp(1j * points.T[:, :, None] * numbers[numbers >= 0])
    return np.concatenate([half[:, :, :0:-1].conj(), half], axis=2)
