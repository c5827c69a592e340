"""Format 2: frames with their MBAR states. These tests and their files may only be added to."""

from pathlib import Path

import numpy as np
import pytest
from scipy.special import ndtri

import bkt_md
from bkt_md.spectrum.surrogate import Surrogate

FORMAT_2 = Path(__file__).parent / "format-2"
# Three windows on a flat free energy. Each holds the quantiles of its Gaussian, out of order.
CENTRES, SPRING = np.array([[-0.3], [0.0], [0.3]]), 25.0
ANGLES = (CENTRES + ndtri((np.arange(100) * 37 % 100 + 0.5) / 100) / np.sqrt(SPRING)).ravel()


@pytest.mark.parametrize(
    "read",
    [
        lambda: bkt_md.Frames.load(FORMAT_2 / "frames.npz"),
        lambda: bkt_md.load(FORMAT_2 / "frames.npz"),
        lambda: Surrogate.load(FORMAT_2 / "model.npz").frames,
    ],
)
def test_frames_of_format_2_open_whole(read):
    frames = read()
    np.testing.assert_allclose(frames["phi"], ANGLES, atol=1e-12)
    assert (frames.runs, frames.temperature, frames.dynamics) == ((100,) * 3, 300.0, "biased")
    states = frames.multistate
    np.testing.assert_array_equal(states.potentials.centres, CENTRES)
    np.testing.assert_array_equal(states.potentials.springs, np.full((3, 1), SPRING))
    assert np.ptp(states.offsets) < 0.01
    mixture = np.exp(states.offsets[:, None] - SPRING * (ANGLES - CENTRES) ** 2 / 2).sum(axis=0)
    np.testing.assert_allclose(frames.weights, 1 / mixture / np.sum(1 / mixture), rtol=1e-6)
