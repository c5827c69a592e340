"""States of simulated chains, whose populations and times are known exactly, and of real runs."""

import json
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bkt_md
from bkt_md.analysis.states import states
from bkt_md.errors import InputError
from bkt_md.frames import Frames
from bkt_md.space import Axis, Space

# Three states in a row, with the populations 4/7, 2/7 and 1/7. Per frame.
RATES = np.array([[-1, 1, 0], [2, -2.25, 0.25], [0, 0.5, -0.5]]) / 50
LOOKS = ("PP", "RP", "RL")


def codes(result):
    return {warning.code: warning.message for warning in result.warnings}


@pytest.fixture(scope="module")
def hidden(jump):
    return jump(RATES, 40_000)


@pytest.fixture(scope="module")
def found(hidden, observe):
    return states(observe(hidden, LOOKS, time_step=2.0), seed=0)


def test_the_states_are_found_and_named(found, hidden):
    assert [state.name for state in found] == ["ALA2 PPII", "ALA2 alphaR; ALA3 PPII", "ALA3 alphaL"]
    assert (found.labels == hidden).mean() > 0.995
    assert_allclose([state.mass for state in found], np.bincount(hidden) / len(hidden), atol=0.003)
    assert next(iter(found["ALA3 alphaL"].apart)) == "ALA3"
    assert [hidden[state.typical_frame] for state in found] == [0, 1, 2]
    assert codes(found) == {}


def test_times_are_those_of_the_rate_matrix(found):
    passages = np.linalg.solve(RATES[:2, :2], -np.ones(2))
    expected = [
        *zip(found.timescales, -1 / np.sort(np.linalg.eigvals(RATES))[1::-1], strict=True),
        *zip([state.lifetime for state in found], -1 / RATES.diagonal(), strict=True),
        *zip([found.passage_time(1, 3), found.passage_time(2, 3)], passages, strict=True),
    ]
    for time, frames in expected:
        width = np.log(time.high / time.low)
        assert abs(np.log(time.value / 2 / frames)) < 0.85 * width < 0.6  # 3.3 standard errors


def test_the_record_is_plain_json_in_picoseconds(found):
    record = json.loads(json.dumps(found.to_json(), allow_nan=False))
    assert record["lag_ps"] == found.lag
    assert [each["value"] for each in record["timescales_ps"]] == [
        each.value for each in found.timescales
    ]
    assert all(each["low"] < each["mass"] < each["high"] for each in record["sets"])
    assert found.to_dataframe().loc[3, "name"] == "ALA3 alphaL"


def test_count_and_lag_override_and_without_a_step_times_are_in_frames(hidden, observe):
    result = states(observe(hidden[:10_000], LOOKS), count=2, lag=5, seed=0)
    assert (len(result), result.lag, result.unit) == (2, 5, "frames")
    assert (result.labels == (hidden[:10_000] == 2)).mean() > 0.99
    assert "--dt" in codes(result)["no-time-step"]
    assert (result.to_json()["lag_frames"], result.to_json()["timescales_ps"]) == (5, [])


def test_a_state_that_shows_only_jointly(jump, observe):
    """Each residue on its own is half PPII and half alphaR, in both states."""
    hidden = jump(np.array([[-1, 1], [2, -2]]) / 300, 10_000)
    flips = np.random.default_rng(0).integers(2, size=len(hidden))
    result = states(observe(2 * hidden + flips, ("PP", "RR", "PR", "RP")), seed=0)
    assert (result.labels == hidden).mean() > 0.99


def test_independent_frames_give_states_and_no_kinetics(hidden, observe):
    shuffled = np.random.default_rng(0).permutation(hidden)[:3000]
    result = states(observe(shuffled, LOOKS, time_step=1.0), seed=0)
    assert (result.labels == shuffled).mean() > 0.99
    assert (result.timescales, result.lag, list(codes(result))) == ((), None, ["no-kinetics"])


def test_biased_frames_give_weighted_populations_and_no_kinetics(hidden, observe):
    hidden, weights = hidden[:10_000], np.array([1, 0.5, 0.2])
    result = states(observe(hidden, LOOKS, log_weights=np.log(weights[hidden])), seed=0)
    masses = np.bincount(hidden) * weights
    assert_allclose([state.mass for state in result], masses / masses.sum(), atol=0.005)
    assert result.kinetics is None
    assert "bias" in codes(result)["no-kinetics"]


def test_exchanged_frames_give_no_kinetics(hidden, observe):
    result = states(observe(hidden[:3000], LOOKS, dynamics="exchanged"), seed=0)
    assert "replicas" in codes(result)["no-kinetics"]


def test_slow_diffusion_in_one_well_is_one_state():
    from scipy.signal import lfilter

    values = lfilter([0.1], [1, -0.95], np.random.default_rng(0).normal(size=(5000, 2)), axis=0)
    result = states(Frames(values, Space.torus(["phi", "psi"])), seed=0)
    assert ([state.mass for state in result], result.timescales) == ([1], ())
    assert "no-gap" in codes(result)


def test_a_distance_has_states_too(hidden):
    distance = np.random.default_rng(0).normal(0.4 + 0.5 * (hidden[:5000] > 0), 0.04)
    frames = Frames(distance[:, None], Space((Axis.around("d", distance),)))
    result = states(frames, seed=0)
    assert sorted(round(float(state.name[2:]), 1) for state in result) == [0.4, 0.9]


def test_runs_that_never_meet_have_no_time_between_them(observe):
    result = states(observe(np.repeat([0, 1], 1500), ("P", "L"), runs=(1500, 1500)), seed=0)
    assert (len(result), result.passage_time(1, 2)) == (2, None)
    assert "never meet" in codes(result)["disconnected"]


def test_a_change_that_is_never_undone_has_no_time(observe):
    result = states(observe(np.repeat([0, 1], [2000, 1000]), ("P", "R")), seed=0)
    assert (len(result), result.timescales) == (2, ())
    assert "one-way" in codes(result)


def test_few_events_are_counted(observe):
    result = states(observe(np.tile(np.repeat([0, 1], [900, 300]), 4), ("P", "R")), seed=0)
    assert "rests on 4 events" in codes(result)["few-events"]


def test_a_hidden_slow_process_makes_the_time_a_lower_bound(jump, observe):
    """A trap looks like the second state, and holds it a hundred times as long."""
    rates = np.array([[-0.02, 0.02, 0], [0.1, -0.105, 0.005], [0, 0.001, -0.001]])
    result = states(observe(jump(rates, 40_000), ("P", "R", "R")), seed=0)
    assert result.timescales[0].is_lower_bound
    assert "has not levelled off" in codes(result)["lower-bound"]
    assert result.to_json()["timescales_frames"][0]["high"] is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"count": 0}, "count= is 0"),
        ({"count": 2.5}, "whole number"),
        ({"lag": 0.4}, "from 2 ps"),
        ({"lag": 1e9}, "half of the longest run"),
        ({"seed": -1}, "0 or more"),
    ],
)
def test_bad_choices_are_refused(found, options, message):
    with pytest.raises(InputError, match=message):
        states(found.frames, **options)


def test_too_few_frames_are_refused(observe):
    with pytest.raises(InputError, match="too few"):
        states(observe(np.zeros(20, int), "P"))


def test_real_alanine(real_alanine):
    frames = replace(real_alanine, time_step=1.0)
    result = states(frames, seed=0)
    assert_allclose([each.value for each in result.timescales[:2]], [1270, 72], rtol=0.15)
    assert "rests on 7 events" in codes(result)["few-events"]
    masses = [state.mass for state in states(frames, count=3, seed=0)]
    assert_allclose(masses, [0.630, 0.338, 0.032], atol=0.005)


def test_a_real_peptide_whose_slowest_time_does_not_settle(real_data):
    folder = real_data / "peptides"
    frames = bkt_md.load(folder / "glu7.xtc", top=folder / "glu7.pdb", lone_angles=True)
    result = states(frames, count=3, seed=0)
    assert_allclose([state.mass for state in result], [0.75, 0.21, 0.044], atol=0.03)
    assert "The slowest timescale" in codes(result)["lower-bound"]
