"""The figures of many states stay readable."""

from itertools import combinations

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

from bkt_md.analysis.states import states
from bkt_md.frames import Frames
from bkt_md.report.states import figures, kinetic_figures
from bkt_md.space import Space


@pytest.fixture(scope="module")
def ten_states():
    """A main state of 83%, and nine rare ones in each of which another angle has turned."""
    rng = np.random.default_rng(0)
    visits = np.column_stack([np.zeros(90, int), rng.permutation(np.arange(90) % 9 + 1)]).ravel()
    hidden = np.repeat(visits, np.where(visits, 20, 100))
    values = rng.normal(2.0 * (hidden[:, None] == np.arange(1, 10)), 0.2)
    result = states(Frames(values, Space.torus(f"angle{i}" for i in range(9)), time_step=1.0))
    assert len(result) == 10
    return result


def network(result):
    return kinetic_figures.network(result.kinetics, result.unit)


@pytest.mark.parametrize(("draw", "count"), [(figures.overview, 10 + 10), (network, 10 + 9)])
def test_no_two_labels_collide(ten_states, draw, count):
    figure = draw(ten_states)
    FigureCanvasAgg(figure).draw()
    # An annotation's own extent would take in its leader line.
    boxes = [Text.get_window_extent(text) for ax in figure.axes for text in ax.texts]
    assert len(boxes) == count  # the states' numbers, and a label for each state or route
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


def test_error_bars_span_the_intervals_of_the_populations(ten_states):
    bars = figures.overview(ten_states).axes[1].collections
    drawn = [bar.get_segments()[0][:, 0] for bar in bars]
    assert np.allclose(drawn, [[100 * state.low, 100 * state.high] for state in ten_states])
