"""Profiles of weighted frames, against laws that are known."""

import numpy as np
import pytest

from bkt_md import Frames
from bkt_md.analysis.profiles import free_energy_profile
from bkt_md.analysis.profiles.scans import time_courses
from bkt_md.space import Space


def test_a_bin_whose_weight_rests_on_one_frame_is_blank_and_makes_no_barrier():
    """So are the bins that only hot replicas reach, with weights hundreds of kT apart."""
    rng = np.random.default_rng(0)
    cold, hot = rng.uniform(-np.pi, 0, 20_000), rng.uniform(0, np.pi, 2000)
    log_weights = np.r_[np.zeros(len(cold)), -rng.uniform(10, 600, len(hot))]
    order = rng.permutation(len(log_weights))
    angles = np.r_[cold, hot][order, None]
    profile = free_energy_profile(
        Frames(angles, Space.torus(["x"]), log_weights=log_weights[order])
    )
    is_cold = profile.positions < 0
    assert np.isnan(profile.free_energy[~is_cold]).all()
    assert profile.free_energy[is_cold].max() < 0.5
    assert not profile.barriers


def test_the_top_of_a_barrier_of_15_kt_is_not_lowered():
    angles = np.random.default_rng(0).uniform(-np.pi, np.pi, (100_000, 1))
    frames = Frames(angles, Space.torus(["x"]), log_weights=-7.5 * np.cos(angles[:, 0]))
    profile = free_energy_profile(frames)
    misses = profile.free_energy - 7.5 * np.cos(profile.positions)
    assert np.abs(misses - misses.mean()).max() < 0.2


@pytest.mark.parametrize("place", [0.0, np.pi - 1.35])
def test_one_heavy_frame_blanks_its_bin_and_does_not_split_the_well(place):
    angles = np.random.default_rng(0).vonmises(place, 2, (20_000, 1))
    log_weights = np.zeros(len(angles))
    log_weights[np.cos(angles[:, 0] - place - 1.3).argmax()] = np.log(800)
    frames = Frames(angles, Space.torus(["x"]), log_weights=log_weights)
    profile = free_energy_profile(frames, bins=36)
    assert np.isnan(profile.free_energy).sum() == 1
    (well,) = profile.wells
    assert np.cos(well.position - place) > 0.9


def test_the_time_course_ends_at_the_wells_own_interval():
    """Four stays in each well fix their ratio to a factor of two, whatever crosses the border."""
    centres = np.repeat([-1.0, 1.0] * 4, [3000, 2000] * 4)
    frames = Frames(np.random.default_rng(0).normal(centres, 0.33)[:, None], Space.torus(["x"]))
    profile = free_energy_profile(frames)
    (course,) = time_courses(frames, [profile])
    last, well = course.energies[-1], profile.wells[1].free_energy
    assert last.value == pytest.approx(np.log(3 / 2), abs=0.02)
    assert (last.low, last.high) == pytest.approx((well.low, well.high))
    assert last.high - last.value > np.log(2)
