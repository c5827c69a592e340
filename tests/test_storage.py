from pathlib import Path

import numpy as np
import pytest

from bkt_md.errors import InputError
from bkt_md.frames import Frames
from bkt_md.storage import read_arrays, staged_file, staged_folder

OWNED = ("results.json", "samples.csv")


def write_result(folder, text, force=False, names=OWNED, then=lambda: None):
    with staged_folder(folder, OWNED, force) as draft:
        for name in names:
            (draft / name).write_text(text)
        then()


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def interrupt():
    raise KeyboardInterrupt


def test_force_replaces_the_whole_result_and_nothing_else(tmp_path):
    write_result(tmp_path, "old")
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="--force"):
        write_result(tmp_path, "new")
    write_result(tmp_path, "new", force=True, names=["results.json"])
    assert contents(tmp_path) == {"results.json": "new", "notes.txt": "mine"}


def test_a_users_own_file_of_our_name_is_safe_even_from_force(tmp_path):
    (tmp_path / "samples.csv").write_text("mine")
    with pytest.raises(InputError, match="not part of an earlier result"):
        write_result(tmp_path, "new", force=True)
    assert contents(tmp_path) == {"samples.csv": "mine"}


def test_an_interrupted_first_run_leaves_no_folder(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        write_result(tmp_path / "out", "new", then=interrupt)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("failing_move", range(4))
def test_an_interruption_while_swapping_puts_the_earlier_result_back(
    tmp_path, monkeypatch, failing_move
):
    write_result(tmp_path, "old")
    rename, moves = Path.rename, iter(range(99))
    monkeypatch.setattr(
        Path,
        "rename",
        lambda *paths: interrupt() if next(moves) == failing_move else rename(*paths),
    )
    with pytest.raises(KeyboardInterrupt):
        write_result(tmp_path, "new", force=True)
    assert contents(tmp_path) == dict.fromkeys(OWNED, "old")


def test_a_half_written_file_never_takes_the_place_of_a_whole_one(tmp_path):
    def write_half():
        with staged_file(tmp_path / "a.txt") as draft:
            draft.write_text("ne")
            interrupt()

    (tmp_path / "a.txt").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_half()
    assert contents(tmp_path) == {"a.txt": "old"}


def test_pickled_arrays_are_refused_unopened(tmp_path):
    class Trap:
        def __reduce__(self):
            return Path.touch, (tmp_path / "sprung",)

    np.savez(tmp_path / "model.npz", values=np.array([Trap()], object))
    with pytest.raises(InputError, match="plain arrays"):
        read_arrays(tmp_path / "model.npz")
    assert not (tmp_path / "sprung").exists()


def test_a_cut_off_archive_is_named(tmp_path, two_basins):
    path = tmp_path / "frames.npz"
    two_basins.save(path)
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(InputError, match=r"frames\.npz is not a whole"):
        Frames.load(path)
