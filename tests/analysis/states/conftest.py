import numpy as np
import pytest

from bkt_md.frames import Block, Frames
from bkt_md.space import Space

WELLS = {"P": (-70, 150), "R": (-65, -40), "L": (60, 40)}


@pytest.fixture(scope="session")
def observe():
    def observe(hidden, looks, seed=0, **fields):
        """Noisy angles of a series of states. A look has a letter of `WELLS` for each residue."""
        wells = np.radians([[WELLS[letter] for letter in look] for look in looks])
        values = np.random.default_rng(seed).normal(wells.reshape(len(looks), -1)[hidden], 0.3)
        residues = [f"ALA{number + 2}" for number in range(len(looks[0]))]
        space = Space.torus(f"{name}.{angle}" for name in residues for angle in ("phi", "psi"))
        blocks = tuple(Block(name, (2 * i, 2 * i + 1)) for i, name in enumerate(residues))
        return Frames(values, space, blocks=blocks, **fields)

    return observe


@pytest.fixture(scope="session")
def jump():
    def jump(rates, frames, seed=0):
        """A Markov jump process with this rate matrix, by Gillespie's method."""
        rng, path, state, time = np.random.default_rng(seed), np.empty(frames, int), 0, 0.0
        while time < frames:
            waits = rng.exponential(size=len(rates)) / np.clip(rates[state], 1e-300, None)
            path[int(np.ceil(time)) : int(np.ceil(time + waits.min()))] = state
            state, time = waits.argmin(), time + waits.min()
        return path

    return jump
