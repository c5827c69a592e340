import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from bkt_md.analysis.diagnostics.dependence import Dependence
from bkt_md.analysis.diagnostics.goodness_of_fit import chi2_per_bin
from bkt_md.analysis.populations import populations
from bkt_md.analysis.results import analyse
from bkt_md.errors import InputError
from bkt_md.frames import Block, Frames
from bkt_md.loaders import load
from bkt_md.notices import Notice
from bkt_md.resampling import sample
from bkt_md.space import Axis, Space
from bkt_md.spectrum.surrogate import fit_surrogate


@pytest.fixture(scope="module")
def surrogate(two_basins):
    return fit_surrogate(two_basins)


@pytest.fixture(scope="module")
def samples(surrogate):
    return sample(surrogate, 5000, seed=0)


def codes(results):
    return {warning.code for warning in results.warnings}


def test_samples_never_change_an_interval(surrogate, samples):
    without, with_samples = (analyse(surrogate, each).blocks[0] for each in (None, samples))
    assert with_samples.populations.basins == without.populations.basins


def test_the_record_is_strict_json_with_the_loaders_notes(two_basins, samples):
    notes = {"inferred": {"units": "radians"}, "warnings": (Notice("cut-off", "A line is cut."),)}
    results = analyse(fit_surrogate(replace(two_basins, temperature=300, **notes)), samples)
    record = json.loads(json.dumps(results.to_json(), allow_nan=False))
    assert record["frames"].items() >= {"count": 20_000, "runs": 1, "names": ["phi", "psi"]}.items()
    assert record["frames"]["inferred"] == {"units": "radians"}
    assert record["warnings"][0] == {"code": "cut-off", "message": "A line is cut."}
    (block,) = record["blocks"]
    assert block["eigenvalues"] == sorted(block["eigenvalues"])
    helix = next(basin for basin in block["basins"] if basin["name"] == "alphaR")
    assert helix["low"] < 0.3 < helix["high"]
    assert helix["sample_mass"] == pytest.approx(0.3, abs=0.003)
    ratio = helix["free_energy_kj_mol"]["value"] / helix["free_energy_kt"]["value"]
    assert ratio == pytest.approx(2.494, abs=1e-3)
    assert not codes(results) & {"poor-fit", "safeguards", "not-converged", "disconnected"}


def test_independent_draws_have_a_chi2_of_one_and_no_warning(surrogate, samples):
    target = surrogate.blocks[0].target
    draws = target.draw(200_000, np.random.default_rng(0))
    assert chi2_per_bin(target, draws) == pytest.approx(1, abs=0.2)
    assert "poor-fit" not in codes(analyse(surrogate, replace(samples, values=draws)))


@pytest.mark.parametrize("count", [300, 5000])
def test_samples_that_miss_the_target_are_a_poor_fit(surrogate, samples, count):
    shifted = samples.space.wrap(samples.values[:count] + np.array([0.2, 0]))
    assert "poor-fit" in codes(analyse(surrogate, replace(samples, values=shifted)))


def test_a_few_strays_are_named_as_the_cause_of_a_poor_fit(surrogate, samples):
    values = samples.values.copy()
    values[:40] = np.radians([100, -100])
    warnings = analyse(surrogate, replace(samples, values=values)).warnings
    (message,) = (each.message for each in warnings if each.code == "poor-fit")
    assert "40 of 5,000 lie where it has next to no mass" in message


@pytest.mark.parametrize("counts", [{"safeguarded": 1000}, {"unfinished": 100}])
def test_many_safeguards_are_reported(surrogate, samples, counts):
    troubled = replace(samples, flows=(replace(samples.flows[0], **counts),))
    assert "safeguards" in codes(analyse(surrogate, troubled))


def test_samples_of_other_frames_are_refused(surrogate, samples):
    with pytest.raises(InputError, match="other axes"):
        analyse(surrogate, replace(samples, space=Space.torus(["a", "b"])))


def test_smoothing_widens_a_gaussian_basin_and_moves_its_tail():
    centre, width = np.radians([-60, 175]), 0.15
    values = np.random.default_rng(0).normal(centre, width, (100_000, 2))
    (block,) = analyse(
        fit_surrogate(Frames(values, Space.torus(["phi", "psi"])), bandwidth=0.3)
    ).blocks
    ppii, beta = (block.basins.names.index(name) for name in ("PPII", "beta"))
    smoothed = np.hypot(width, 0.3)
    assert block.shapes[ppii].centre == pytest.approx(centre, abs=0.005)
    assert block.shapes[ppii].widening == pytest.approx(smoothed / width - 1, rel=0.03)
    assert block.target_masses[beta] == pytest.approx(
        stats.norm.sf(np.radians(50) / smoothed), rel=0.03
    )


def test_the_surface_is_the_known_one_and_blank_elsewhere():
    angles = np.random.default_rng(0).normal(3.0, 0.3, (200_000, 1))
    surface = analyse(fit_surrogate(Frames(angles, Space.torus(["chi1"])))).blocks[0].surface
    distance = np.abs((surface.lines[0] - 3.0 + np.pi) % (2 * np.pi) - np.pi)
    near = distance < 0.8
    assert surface.free_energy[near] == pytest.approx(distance[near] ** 2 / 0.2, abs=0.06)
    assert np.isnan(surface.free_energy[distance > 2]).all()
    assert surface.free_energy[0] == pytest.approx(surface.free_energy[-1])


def test_runs_in_one_named_region_can_still_be_disconnected():
    centres = np.repeat([[1.0, -1.5], [1.0, 1.5]], 200, axis=0)
    values = np.random.default_rng(0).normal(centres, 0.1)
    frames = Frames(values, Space.torus(["phi", "psi"]), (200, 200))
    results = analyse(fit_surrogate(frames))
    assert "never meet" in results.warnings[0].message
    assert results.blocks[0].rates.min() > 1


@pytest.mark.parametrize("basins", ["auto", "kmeans", "metastable"])
def test_populations_and_analyse_give_one_answer(basins):
    """Each run moves between alphaR and PPII, but on another side of the plot."""
    centres = np.repeat([[[-1.2, -0.7], [-1.2, 2.6]] * 20, [[2.8, 0.0], [-0.1, 1.6]] * 20], 10, 1)
    values = np.random.default_rng(0).normal(centres.reshape(-1, 2), 0.01)
    frames = Frames(values, Space.torus(["phi", "psi"]), (400, 400))
    (alone,) = populations(frames, basins=basins, seed=1)
    (block,) = analyse(fit_surrogate(frames), basins=basins, seed=1).blocks
    assert alone.basins == block.populations.basins
    assert alone.main.status == "ratio unknown"


def test_runs_joined_in_one_file_are_disconnected_and_not_converged(staying):
    results = analyse(fit_surrogate(staying([("PPII", 300), ("alphaL", 300)])))
    assert codes(results) >= {"disconnected", "not-converged", "few-visits", "not-visited"}


@pytest.mark.parametrize(
    ("runs", "words"),
    [
        ([[("alphaR", 300)]], "The frames stay in one well (alphaR), so"),
        ([[("PPII", 300), ("alphaL", 300)]], "They begin in PPII and end in alphaL."),
        (
            [[("PPII", 100)], [("alphaL", 200)], [("PPII", 100)]],
            "(runs 1 and 3 with 50.0%, mostly in PPII; run 2 with 50.0%, mostly in alphaL)",
        ),
    ],
)
def test_a_warning_about_a_well_says_which(staying, runs, words):
    results = analyse(fit_surrogate(staying(*runs)))
    assert words in " ".join(warning.message for warning in results.warnings)


def test_jumps_to_and_fro_over_empty_space_are_no_disconnection(staying):
    results = analyse(fit_surrogate(staying([("PPII", 20), ("alphaL", 20)] * 30)))
    assert len(results.blocks[0].islands) == 2
    assert codes(results) == {"not-visited"}


@pytest.fixture(scope="module")
def coupled():
    """Three angles, of which the first two move together."""
    rng = np.random.default_rng(0)
    values = rng.vonmises(0, 2, (5000, 3))
    values[:, 1] = values[:, 0] + rng.normal(0, 0.5, 5000)
    blocks = tuple(Block(name, (column,)) for column, name in enumerate("abc"))
    return Frames(values, Space.torus("abc"), blocks=blocks)


def test_dependence_is_the_weighted_correlation(coupled):
    frames = replace(coupled, log_weights=coupled.values[:, 0])
    one, two = ([np.cos(line), np.sin(line)] for line in frames.values.T[:2])
    covariance = np.cov([*one, *two], aweights=frames.weights)
    correlation = covariance / np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal()))
    assert Dependence.of(frames, None).in_frames[0, 1] == pytest.approx(
        abs(correlation[:2, 2:]).max()
    )


def test_lost_dependence_is_found_and_its_pair_named(coupled):
    surrogate = fit_surrogate(coupled)
    samples = sample(surrogate, 5000, seed=0)
    assert analyse(surrogate, samples).dependence.gaps.max() < 0.05
    shuffled = replace(samples, values=np.random.default_rng(0).permuted(samples.values, axis=0))
    results = analyse(surrogate, shuffled)
    assert "lost-dependence" in codes(results)
    assert results.to_json()["dependence"]["pairs"][0]["blocks"] == ["a", "b"]


def test_threads_change_nothing(coupled):
    surrogate = fit_surrogate(coupled)
    with ThreadPoolExecutor(2) as pool:
        assert analyse(surrogate, executor=pool).to_json() == analyse(surrogate).to_json()


def test_real_runs_that_never_meet(real_data):
    folder = real_data / "plumed"
    frames = load([folder / f"unbiased{run}.xtc" for run in "AB"], top=folder / "input.ala2.pdb")
    surrogate = fit_surrogate(frames)
    results = analyse(surrogate, sample(surrogate, 1000, seed=0))
    assert "disconnected" in codes(results)
    assert results.blocks[0].samples.masses[0] == pytest.approx(0.5, abs=0.002)


def test_a_real_peptide_keeps_its_correlations(real_data):
    surrogate = fit_surrogate(load(real_data / "tables" / "asp7.csv"))
    assert analyse(surrogate, sample(surrogate, 10_000, seed=0)).dependence.gaps.max() < 0.05


def test_dependence_of_many_blocks_is_that_of_the_whole_matrix():
    values = np.random.default_rng(0).normal(size=(40, 300))
    blocks = [Block(str(column), (column,)) for column in range(300)]
    space = Space(tuple(Axis.interval(block.name) for block in blocks))
    samples = values + np.random.default_rng(1).normal(0, 0.3, values.shape)
    found = Dependence.of(Frames(values, space, blocks=blocks), samples)
    before, after = (np.corrcoef(each.T) - np.eye(300) for each in (values, samples))
    np.testing.assert_allclose(found.in_samples, after * np.sign(before), atol=1e-12)
    largest = np.sort(np.abs(np.triu(after - before)).ravel())[::-1][:20]
    np.testing.assert_allclose(found.gaps[*found.ranked_pairs(20).T], largest)
