import numpy as np
import pytest

from bkt_md.frames import Frames
from bkt_md.space import Space

CENTRES = {"alphaL": (60, 40), "alphaR": (-70, -40), "beta": (-145, 155), "PPII": (-70, 150)}


@pytest.fixture(scope="session")
def staying():
    """Frames from runs that are each a list of stays: (named basin, number of frames)."""

    def make(*runs, noise=4.0, **options):
        names, lengths = zip(*(stay for run in runs for stay in run), strict=True)
        centres = np.repeat([CENTRES[name] for name in names], lengths, axis=0)
        angles = np.radians(np.random.default_rng(0).normal(centres, noise))
        sizes = [sum(length for _, length in run) for run in runs]
        return Frames(angles, Space.torus(["phi", "psi"]), sizes, **options)

    return make
