from dataclasses import replace

import mdtraj
import numpy as np
import pytest
from scipy import stats

from bkt_md.errors import InputError
from bkt_md.frames import Frames
from bkt_md.loaders import load
from bkt_md.loaders.datasets import demo_files
from bkt_md.picking import assessed_pick, pick
from bkt_md.picking.molecular_shape import MolecularShape
from bkt_md.space import Axis, Space


def independent_frames(count, seed=0, **fields):
    rng = np.random.default_rng(seed)
    wells = rng.choice([-1.2, 1.0], (count, 2), p=[0.8, 0.2])
    values = wells + 0.3 * rng.normal(size=(count, 2))
    return Frames(values, Space.torus(["phi", "psi"]), **fields)


def relative_error(values, picks, weights=None):
    """The RMS error of the picks' means, over that of as many independent frames."""
    centred = values - np.average(values, axis=0, weights=weights)
    variance = np.average(np.square(centred), axis=0, weights=weights).sum()
    squares = [np.square(centred[rows].mean(axis=0)).sum() * len(rows) for rows in picks]
    return np.sqrt(np.mean(squares) / variance)


@pytest.mark.filterwarnings("ignore:Only")
def test_each_frame_is_picked_in_proportion_to_its_weight():
    rng = np.random.default_rng(0)
    weights = rng.exponential(size=40) + 0.1
    weights[[3, 17]], weights[5] = 0, 12
    with np.errstate(divide="ignore"):
        frames = independent_frames(40, log_weights=np.log(weights))
    seeds, energy = 1000, rng.normal(size=40)
    counts = np.bincount(
        np.concatenate([pick(frames, 7, seed=seed, balance=energy) for seed in range(seeds)]),
        None,
        40,
    )
    whole, chances = np.divmod(7 * frames.weights, 1)
    assert counts[[3, 17]].tolist() == [0, 0]
    # Beyond the copies that it is sure of, a frame is picked once or not at all.
    for extra, chance in zip(counts - seeds * whole, chances, strict=True):
        assert stats.binomtest(int(extra), seeds, chance).pvalue > 0.001 / 40


def test_any_number_works_and_a_seed_repeats():
    frames = independent_frames(500)
    for n in (1, 3, 77, 499, 500):
        rows = pick(frames, n, seed=1)
        assert len(rows) == n
        assert (np.diff(rows) > 0).all()
    assert pick(frames, 77, seed=1).tolist() == assessed_pick(frames, 77, seed=1).rows.tolist()
    assert pick(frames, 77, seed=1).tolist() != pick(frames, 77, seed=2).tolist()


def test_repeats_and_the_kish_size_are_told():
    frames = independent_frames(100, log_weights=np.log([20.0] * 5 + [1.0] * 95))  # Kish: 18
    codes = [[w.code for w in assessed_pick(frames, n, seed=0).warnings] for n in (5, 18, 30)]
    assert codes == [[], ["repeated-frames"], ["repeated-frames", "past-kish-size"]]
    with pytest.warns(UserWarning, match="frames are distinct|Kish") as caught:
        assert len(pick(independent_frames(10), 25)) == 25
    assert len(caught) == 2


def test_the_users_values_are_balanced_in_any_unit():
    frames = independent_frames(3000)
    energy = -4e5 + 1e-3 * np.random.default_rng(1).normal(size=3000)
    plain, balanced = (
        relative_error(energy, [pick(frames, 50, seed=seed, balance=given) for seed in range(10)])
        for given in (None, energy)
    )
    assert plain > 0.5
    assert balanced < 0.15


def test_within_keeps_to_a_state_even_of_little_weight():
    frames = independent_frames(600)
    inside = frames["phi"] > 0
    frames = replace(frames, log_weights=np.where(inside, -2000.0, 0))
    assert inside[pick(frames, 20, within=inside)].all()


def test_lengths_and_constant_columns():
    rng = np.random.default_rng(0)
    values = np.column_stack([1000 + 0.01 * rng.gamma(2, size=2000), np.ones(2000)])
    frames = Frames(
        values, Space(tuple(Axis.around(n, v) for n, v in zip("de", values.T, strict=True)))
    )
    assert relative_error(values, [pick(frames, 40, seed=seed) for seed in range(5)]) < 0.2
    assert len(assessed_pick(frames.take(np.arange(1)), 1, balance=[2.0]).rows) == 1


def test_the_worth_is_that_found_by_many_picks_and_strides():
    # There are far more frames than candidates, and a stride is as good as independent draws.
    frames = independent_frames(50_000)
    terms = np.hstack([f(k * frames.values) for f in (np.cos, np.sin) for k in (1, 2)])
    error = relative_error(terms / terms.std(axis=0), [pick(frames, 20, seed=s) for s in range(40)])
    made = assessed_pick(frames, 20, seed=0)
    assert made.worth["angles and J couplings"] == pytest.approx(20 / error**2, rel=0.4)
    assert made.to_dataframe()["strided frames"].tolist() == list(made.worth.values())


def test_a_stride_gets_credit_where_it_is_good():
    slow = np.linspace(-3, 3, 20_000)[:, None]
    made = assessed_pick(Frames(slow, Space.torus(["turn"])), 50, seed=0)
    assert made.worth["extreme values (not balanced)"] < 100


def test_the_shape_is_found_again_or_its_loss_is_told(tmp_path):
    trajectory, topology = demo_files()
    whole = mdtraj.load(trajectory, top=topology)[:400]
    whole.save(tmp_path / "run.xtc")
    frames, in_memory = load(tmp_path / "run.xtc", top=topology), load(whole)
    frames.save(tmp_path / "frames.npz")
    pairs = whole.topology.select_pairs("element != H", "element != H")
    distances = mdtraj.compute_distances(whole, pairs)
    distances /= distances.std(axis=0)
    with pytest.warns(UserWarning, match="not the molecule's shape.*trajectory="):
        blind = relative_error(distances, [pick(in_memory, 20, seed=seed) for seed in range(4)])
    for source, options in [
        (frames, {}),
        (load(tmp_path / "frames.npz"), {}),
        (load(tmp_path / "run.xtc", top=whole.topology), {}),
        (in_memory, {"trajectory": whole}),
    ]:
        picks = [pick(source, 20, seed=seed, **options) for seed in range(4)]
        assert relative_error(distances, picks) < 0.8 * blind
    (tmp_path / "run.xtc").unlink()
    assert [w.code for w in assessed_pick(frames, 20).warnings] == ["shape-not-balanced"]


def test_a_molecule_split_across_the_box_has_the_distances_of_a_whole_one():
    whole = mdtraj.load(demo_files()[0], top=demo_files()[1])[:50]
    split = whole[:]
    split.unitcell_vectors = np.tile(2.0 * np.eye(3), (50, 1, 1))
    split.xyz %= 2.0
    shapes = [
        MolecularShape.read(load(each), np.arange(50), None, each, np.random.default_rng(0))
        for each in (whole, split)
    ]
    assert np.ptp(split.xyz) > 1.9
    np.testing.assert_allclose(shapes[1].distances, shapes[0].distances, atol=1e-5)


def test_a_hundred_frames_of_a_peptide(real_data):
    files = real_data / "peptides/glu7.xtc", real_data / "peptides/glu7.pdb"
    frames, whole = load(files[0], top=files[1]), mdtraj.load(files[0], top=files[1])
    picks = [pick(frames, 100, seed=seed) for seed in range(5)]
    cosine = np.cos(mdtraj.compute_phi(whole)[1] - np.pi / 3)
    pairs = whole.topology.select_pairs("name CA", "name CA")
    assert relative_error(7.09 * cosine**2 - 1.42 * cosine, picks) < 0.35
    assert relative_error(mdtraj.compute_distances(whole, pairs), picks) < 0.25


def test_a_rare_basin_of_a_biased_run_gets_its_share(real_data):
    frames = load(real_data / "plumed/opes-deeptica.COLVAR", temperature=300)
    in_basin = (frames["phi"] > 0) & (frames["phi"] < np.radians(125))
    assert {in_basin[pick(frames, 100, seed=seed)].sum() for seed in range(5)} <= {2, 3}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n": 0}, "whole number"),
        ({"n": 2.5}, "whole number"),
        ({"n": 10**13}, "GB of memory"),
        ({"frames": np.zeros((10, 2))}, "load first"),
        ({"balance": np.ones(9)}, "for 10 frames"),
        ({"balance": {"e": [np.nan] * 10}}, "'e' is not a finite number in row 0"),
        ({"balance": "energy"}, "no such file"),
        ({"within": np.arange(10)}, "True or False"),
        ({"within": np.zeros(10, bool)}, "No frame"),
    ],
)
def test_bad_requests_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        pick(**{"frames": independent_frames(10), "n": 2} | options)
