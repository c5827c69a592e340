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


def test_values_follow_their_own_input_when_another_has_no_frames_left(runs):
    assert balance_values(load(runs, skip=25), "e?.csv:E")["E"].tolist() == [*range(225, 231)]


def test_weights_and_values_take_the_same_rows(runs):
    np.savetxt("all.txt", np.concatenate([np.load("run1.npy"), np.load("run2.npy")]))
    frames = load(runs, skip=18)
    (values,) = balance_values(frames, "all.txt").values()
    for weighted in (load(runs, skip=18, weights="all.txt"), load(frames, weights="all.txt")):
        np.testing.assert_allclose(np.exp(weighted.log_weights), values)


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
    [
        ("run2.npy", "31 rows, for 10 frames"),
        ("e1.csv:F", "no column 'F'"),
        ("en", "no column 'en'"),
    ],
)
def test_what_does_not_fit_is_refused(runs, word, message):
    with pytest.raises(InputError, match=message):
        balance_values(load("COLVAR1", stride=2), word)


def energies_at(times, name="e.csv", heading="time (ps)", unit=1.0, offset=0):
    pd.DataFrame({heading: times / unit, "E": offset + times}).to_csv(name, index=False)
    return name


@pytest.mark.parametrize(("heading", "unit"), [("time (ps)", 1), ("time (ns)", 1e3), ("time", 1e3)])
@pytest.mark.parametrize("times", [np.arange(0, 20, 0.25), np.arange(3.0, 23), np.arange(-2.0, 20)])
def test_values_with_times_are_matched_by_them(runs, times, heading, unit):
    file = energies_at(times, heading=heading, unit=unit)
    assert balance_values(load("COLVAR1", skip=3), file)["E"].tolist() == list(range(3, 20))


def test_each_run_takes_its_own_files_times(runs):
    energies_at(np.arange(0, 20, 0.5), "fine1.csv", offset=100)
    energies_at(np.arange(0, 31, 0.1), "fine2.csv", offset=200)
    values = balance_values(load(runs, stride=9), "fine?.csv")["E"]
    np.testing.assert_allclose(values, [100, 109, 118, 200, 209, 218, 227])
    with pytest.raises(InputError, match="each input's own file"):
        balance_values(load(runs), "fine2.csv")


@pytest.mark.parametrize(
    "times",
    [np.arange(1.0, 21), 0.1 * np.arange(20), np.arange(200.0)],
    ids=["shifted", "a tenth of the run", "frame numbers for times"],
)
def test_values_of_other_times_are_refused_and_the_cures_work(runs, times):
    file = energies_at(times)
    with pytest.raises(InputError, match="its times run from"):
        balance_values(load("COLVAR1"), file)
    if len(times) == 20:
        np.savetxt("bare.txt", times)
        (values,) = balance_values(load("COLVAR1"), "bare.txt").values()
        np.testing.assert_allclose(values, times)
    else:
        assert balance_values(load("COLVAR1", dt=10), file)["E"].tolist() == [*range(0, 200, 10)]


def test_the_inputs_own_columns_follow_their_files_whatever_the_times(runs):
    values = balance_values(load(["COLVAR2", "COLVAR1"], skip=19, dt=5), "COLVAR?:ene")["ene"]
    assert values.tolist() == [*range(219, 231), 119]


def test_a_bare_column_that_counts_the_rows_is_no_time(runs):
    np.savetxt("counted.txt", np.column_stack([np.arange(1, 21), np.load("run1.npy")]))
    (values,) = balance_values(load("COLVAR1"), "counted.txt").values()
    assert values.tolist() == list(range(100, 120))


def test_values_that_may_be_thousands_are_refused(two_basins, tmp_path):
    (tmp_path / "e.csv").write_text('frame,energy\n0,980\n1,"1,001"\n2,"1,010"\n')
    with pytest.raises(InputError, match=r"'1,001' was read as 1\.001, but may mean 1001"):
        balance_values(two_basins.take(np.arange(3)), f"{tmp_path / 'e.csv'}:energy")
