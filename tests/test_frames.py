import numpy as np
import pytest

from bkt_md.errors import InputError
from bkt_md.frames import Block, Frames
from bkt_md.space import Space

TORUS = Space.torus(["phi", "psi"])


def test_weights_survive_logarithms_too_large_to_exponentiate():
    frames = Frames(np.zeros((3, 2)), TORUS, log_weights=5000 + np.log([1, 1, 2]))
    np.testing.assert_allclose(frames.weights, [0.25, 0.25, 0.5])
    assert frames.kish_size == pytest.approx(16 / 6)


def test_taken_frames_stay_in_their_runs():
    frames = Frames(np.zeros((10, 2)), TORUS, runs=(4, 2, 4))
    assert frames.take(np.array([0, 3, 6, 7, 9])).runs == (2, 3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"values": np.array([[0, 0], [0, np.nan]])}, "Frame 1 has nan for 'psi'"),
        ({"values": np.zeros((0, 2))}, "at least one frame"),
        ({"runs": (1, 2)}, "add up to 2"),
        ({"blocks": (Block("a", (0,)),)}, "exactly one block"),
        ({"log_weights": np.zeros(3)}, "3 weights for 2 frames"),
        ({"log_weights": np.array([0, np.nan])}, "NaN"),
    ],
)
def test_inconsistent_frames_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        Frames(**{"values": np.zeros((2, 2)), "space": TORUS} | change)
