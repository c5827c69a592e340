import numpy as np
import pandas as pd
import pytest

from bkt_md.errors import InputError
from bkt_md.loaders import load
from bkt_md.picking.balance_values import balance_values

HEADER = "FIELDS time phi psi ene\nSET min_phi -pi\nSET max_phi pi"


@pytest.fixture
def runs(tmp_path, monkeypatch):
    """Two runs of 20 and 31 frames, whose energy is 100 times the run plus the frame."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    for run, count in ((1, 20), (2, 31)):
        time, energy = np.arange(count), 100.0 * run + np.arange(count)
        rows = np.column_stack([time, rng.uniform(-3, 3, (count, 2)), energy])
        np.savetxt(f"COLVAR{run}", rows, header=HEADER, comments="#! ")
        pd.DataFrame({"time": time, "E": energy, "V": -energy}).to_csv(f"e{run}.csv", index=False)
        np.save(f"run{run}.npy", energy)
    return "COLVAR?"


@pytest.mark.parametrize("word", ["ene", "e?.csv:E", "COLVAR?:ene", "run?.npy"])
def test_values_follow_their_frames_through_skip_and_stride(runs, word):
    (values,) = balance_values(load(runs, skip=3, stride=4), word).values()
    assert values.tolist() == [*range(103, 120, 4), *range(203, 231, 4)]


def test_one_file_for_all_inputs(runs):
    np.savetxt("all.txt", np.concatenate([np.load("run1.npy"), np.load("run2.npy")]))
    (values,) = balance_values(load(runs, skip=18), "all.txt").values()
    assert values.tolist() == [118, 119, *range(218, 231)]


def test_the_forms_of_a_request(runs):
    frames = load("COLVAR1")
    assert list(balance_values(frames, ["e1.csv", "phi,ene"])) == [
        "E",
        "V",
        "cos phi",
        "sin phi",
        "ene",
    ]
    table = pd.read_csv("e1.csv")[["E", "V"]]
    for given in (table, dict(table), table.to_numpy(), [table["E"], table["V"]]):
        assert np.array_equal(list(balance_values(frames, given).values()), table.T)


@pytest.mark.parametrize(
    ("word", "message"),
    [("e2.csv", "31 rows, for 10 frames"), ("e1.csv:F", "no column 'F'"), ("en", "no column 'en'")],
)
def test_what_does_not_fit_is_refused(runs, word, message):
    with pytest.raises(InputError, match=message):
        balance_values(load("COLVAR1", stride=2), word)
