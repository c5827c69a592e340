import io

import numpy as np
import pytest
from numpy.testing import assert_allclose

from bkt_md.errors import InputError
from bkt_md.frames import Frames
from bkt_md.loaders import load


def test_each_array_is_a_run_in_the_order_stored(degrees, tmp_path):
    runs = [np.radians(degrees[: n + 2]) for n in range(12)]
    np.savez(tmp_path / "runs.npz", *runs)
    for source in (tmp_path / "runs.npz", runs, [run.tolist() for run in runs]):
        frames = load(source, skip=1, dt=0.5, stride=2)
        assert_allclose(frames.values, np.concatenate([run[1::2] for run in runs]))
        assert (len(frames.runs), frames.names, frames.time_step) == (12, ("phi", "psi"), 1.0)


def test_arrays_named_after_angles_are_columns(degrees, tmp_path):
    np.savez(tmp_path / "named.npz", psi=degrees[:, 1], phi=degrees[:, 0], temperature=300)
    records = np.rec.fromarrays(degrees.T[::-1], names=["psi", "phi"])
    for source in (tmp_path / "named.npz", records):
        assert_allclose(load(source).values, np.radians(degrees))


def test_an_array_of_weights_among_the_runs_is_not_a_run(refused, degrees, tmp_path):
    np.savez(tmp_path / "w.npz", angles=degrees, weights=np.arange(1, 31))
    with refused("--weights weights"):
        load(tmp_path / "w.npz")
    assert_allclose(np.exp(load(tmp_path / "w.npz", weights="weights").log_weights), range(1, 31))


def test_the_callers_array_is_left_alone(degrees):
    given = degrees + 180
    assert_allclose(np.cos(load(given).values), -np.cos(np.radians(degrees)), atol=1e-12)
    assert np.array_equal(given, degrees + 180)


def test_wide_arrays_ask_for_their_columns(refused, degrees):
    wide = np.column_stack([degrees, degrees[::-1]])
    with refused("--cvs"):
        load(wide, units="deg")
    assert [block.columns for block in load(wide, cvs="all", units="deg").blocks] == [
        (0, 1),
        (2, 3),
    ]
    assert_allclose(load(wide, cvs="phi=3,psi=2").values, np.radians(wide[:, [2, 1]]))


def test_saved_frames_are_an_input_that_keeps_all_it_knew(peptide, tmp_path):
    first = load(peptide()[0], weights=np.arange(1, 41), temperature=310)
    first.save(tmp_path / "frames.npz")
    again = load(tmp_path / "frames.npz")
    assert np.array_equal(again.values, first.values)
    assert np.array_equal(again.log_weights, first.log_weights)
    for name in ("space", "blocks", "atoms", "time_step", "temperature", "inferred", "warnings"):
        assert getattr(again, name) == getattr(first, name)
    part = load(
        [tmp_path / "frames.npz", load(peptide(seed=1)[0])], cvs="SER3", stride=4, weights="none"
    )
    assert np.array_equal(part.values[:10], first.values[::4, 2:4])
    assert (part.runs, part.log_weights, part.warnings) == ((10, 10), None, ())
    assert part.atoms["phi"] == first.atoms["SER3.phi"]


def test_saved_frames_keep_their_walls(degrees):
    frames = load(np.abs(degrees), units="none")
    assert load(frames, skip=20).space == frames.space
    assert isinstance(load(frames), Frames)


def saved(array, **options):
    file = io.BytesIO()
    np.save(file, array, **options)
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (saved(np.ones((50, 2)))[:-9], "cut off"),
        (saved(np.array([{}]), allow_pickle=True), "plain numbers"),
        (saved(np.ones((0, 2))), r"shape \(0, 2\)"),
        (saved(np.ones((2, 500))), r"shape \(2, 500\)"),
        (saved(np.ones((9, 22, 3))), r"shape \(9, 22, 3\)"),
        (saved(np.ones((9, 2), dtype=complex)), "complex128"),
        (saved(np.array([[0.1, -0.2], [0.3, np.nan]])), "row 2: 'psi' is 'NaN'"),
        (b"PK\x03\x04 and no more", "not a whole .npz"),
    ],
    ids=range(9),
)
def test_bad_files_are_refused(refused, write, content, message):
    with refused(message):
        load(write("input.npy", content))


def test_other_archives_are_refused(tmp_path):
    np.savez(tmp_path / "model.npz", format=1, kind="model")
    with pytest.raises(InputError, match="bkt-md sample"):
        load(tmp_path / "model.npz")
    np.savez(tmp_path / "newer.npz", format=99, kind="frames")
    with pytest.raises(InputError, match="Upgrade"):
        load(tmp_path / "newer.npz")
