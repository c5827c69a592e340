"""Averages of series whose means and variances are known exactly."""

import numpy as np
import pytest
from scipy.signal import lfilter

from bkt_md.analysis.averages import average
from bkt_md.errors import InputError
from bkt_md.frames import Frames
from bkt_md.space import Space

FRAMES, REPEATS = 3000, 400


def blank(count=FRAMES, **options):
    return Frames(np.zeros((count, 1)), Space.torus(["phi"]), **options)


def autoregressive(time, columns=REPEATS):
    """Standard normal columns, each with this correlation time in frames."""
    memory, noise = np.exp(-1 / time), np.random.default_rng(0).normal(size=(FRAMES, columns))
    noise[1:] *= np.sqrt(1 - memory**2)
    return lfilter([1], [1, -memory], noise, axis=0)


@pytest.mark.parametrize("time", [0.1, 5, 50])
@pytest.mark.parametrize(
    ("function", "truth"), [(np.positive, 0), (np.exp, np.exp(0.5)), (lambda x: x > 2, 0.02275)]
)
def test_intervals_cover_the_mean_and_are_not_wide(time, function, truth):
    mean = average(blank(), function(autoregressive(time)))
    assert np.mean((mean.low <= truth) & (truth <= mean.high)) >= 0.9
    assert np.median(mean.high - mean.low) < 1.6 * np.ptp(np.quantile(mean.value, [0.025, 0.975]))


def test_weights_that_tilt_a_normal_law_shift_its_mean():
    means = [average(blank(log_weights=0.7 * x), x) for x in autoregressive(5).T]
    assert np.mean([mean.low <= 0.7 <= mean.high for mean in means]) >= 0.9


def test_the_error_is_that_of_the_process():
    memory = np.exp(-1 / 5)
    size = FRAMES * (1 - memory) / (1 + memory)
    mean = average(blank(), autoregressive(5))
    assert np.median(mean.error) == pytest.approx(1 / np.sqrt(size), rel=0.05)
    assert np.mean([each.by == "replicas or length" for each in mean.halving]) > 0.9


def test_the_effective_size_promises_no_more_than_the_interval():
    values = autoregressive(50)
    mean = average(blank(), values)
    promised = 2 * 1.96 * np.sqrt(values.var(axis=0) / mean.effective_size)
    assert np.all(promised >= mean.high - mean.low)


def test_an_indicator_stays_within_zero_and_one():
    rare = np.abs(np.arange(FRAMES) - 1000) < 20
    mean = average(blank(), np.column_stack([rare, ~rare, 2 * rare]))
    assert (mean.low[0], mean.high[1]) == (0, 1)
    assert mean.low[2] < 0 == average(blank(), 2 * rare, bounds=(0, 2)).low
    assert set(mean.status) == {"few samples"}
    with pytest.raises(InputError, match="outside the bounds"):
        average(blank(), 2 * rare, bounds=(0, 1))


def test_a_drift_is_not_ok_and_the_data_cannot_tell_what_would_help():
    mean = average(blank(), np.linspace(0, 1, FRAMES))
    assert (mean.status, mean.halving.factor, mean.halving.by) == (
        "few samples",
        None,
        "cannot tell",
    )


def test_each_replica_has_its_own_weighted_mean():
    frames = blank(6, runs=(2, 3, 1), log_weights=np.array([0, np.log(3), 0, 0, 0, -np.inf]))
    mean = average(frames, [0, 4, 1, 2, 6, 9])
    np.testing.assert_allclose(mean.by_run, [3, 3, np.nan])
    assert len(average(blank(6), np.arange(6)).by_run) == 0


def test_one_dominant_frame_counts_as_one():
    values = autoregressive(0.1, 1)[:, 0]
    mean = average(blank(log_weights=30.0 * (np.arange(FRAMES) == 7)), values)
    assert (mean.value, mean.effective_size) == pytest.approx((values[7], 1))
    assert mean.low < -2 < 2 < mean.high


def test_values_keep_their_shape_and_a_constant_has_no_error():
    mean = average(blank(), np.full((FRAMES, 2, 3), 4.0))
    assert np.stack([mean.low, mean.high]) == pytest.approx(np.full((2, 2, 3), 4))
    assert np.all(mean.status == "never changes")


@pytest.mark.parametrize(
    ("values", "message"),
    [(np.ones(4), "shape"), (3.0, "shape"), ([1, np.nan, 2], "frame 1"), ("abc", "numbers")],
)
def test_bad_values_are_refused(values, message):
    with pytest.raises(InputError, match=message):
        average(blank(3), values)


@pytest.mark.parametrize("constant", [0.0, 1.0, 0.3])
def test_a_quantity_that_never_changes_has_no_width_made_of_rounding(constant):
    frames = Frames(np.random.default_rng(0).normal(size=(98, 1)), Space.torus(["x"]))
    mean = average(frames, np.full(98, constant))
    assert (mean.status, mean.error) == ("never changes", 0)
    assert mean.low == mean.high == pytest.approx(constant)
