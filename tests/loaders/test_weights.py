import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.constants import R, calorie

from bkt_md.errors import InputError
from bkt_md.loaders import load

KT = R * 300 / 1000
A, B, C = np.random.default_rng(1).uniform(1, 5, (3, 30)).round(4)


@pytest.fixture
def colvar(write, rows, degrees):
    def colvar(fields, name="COLVAR", shift=0):
        extra = [A, B, C][: len(fields.split())]
        body = rows(np.arange(30), np.radians(np.roll(degrees, shift, axis=0)), *extra)
        return write(name, f"#! FIELDS time phi psi {fields}\n{body}")

    return colvar


@pytest.mark.parametrize(
    ("fields", "options", "energy"),
    [
        ("m.bias m.rbias m.rct", {}, B),
        ("m.bias m.rct", {}, A - B),
        ("opes.bias opes.rct", {}, A),
        ("x.bias x.rct x.neff", {}, A),
        ("static.bias", {}, A),
        ("a.rbias b.rbias", {}, A + B),
        ("opes.bias", {"energy_unit": "kcal"}, A * calorie),
        ("V[kcal/mol]", {"bias": "v"}, A * calorie),
        ("restraint-phi.bias", {"bias": "restraint-phi.bias"}, A),
        ("m.bias m.rct wall.bias", {"bias": "m.bias-m.rct,WALL.bias"}, A - B + C),
    ],
)
def test_a_bias_gives_weights(colvar, fields, options, energy):
    frames = load(colvar(fields), temperature=300, stride=2, **options)
    assert_allclose(frames.log_weights, energy[::2] / KT)
    weights = np.exp(energy[::2] / KT)
    assert frames.inferred["effective frames"].startswith(
        f"{weights.sum() ** 2 / (weights @ weights):.0f} of 15"
    )
    assert "/ kT) at 300 K" in frames.inferred["weights"]


@pytest.mark.parametrize(
    ("fields", "options", "cure"),
    [
        ("opes.bias", {}, "Add `--temperature"),
        ("opes.bias", {"weights": "koopman"}, "biased run"),
        ("metad.bias", {"temperature": 300}, "growing metad.bias alone is not a valid weight"),
        ("wall.bias", {"temperature": 300}, "--bias wall.bias"),
        ("Bias_Potential", {}, "--weights log:Bias_Potential"),
        ("logweight", {"temperature": 300}, "--weights logweight"),
        ("opes.bias", {"bias": "opes.bias"}, "needs the run's temperature"),
        ("opes.bias", {"weights": "opes.bias"}, "an energy, not a weight"),
        ("opes.bias", {"bias": "ops", "temperature": 300}, "no column 'ops'"),
        ("w", {"bias": "w", "weights": "w", "temperature": 300}, "not both"),
        ("w", {"weights": "psi"}, "cannot be negative"),
        ("w", {"weights": [1, 2]}, "2 rows, for 30 frames"),
        ("w", {"weights": np.zeros(30)}, "all zero"),
    ],
)
def test_a_biased_run_is_never_taken_for_an_unbiased_one(refused, colvar, fields, options, cure):
    with refused(cure):
        load(colvar(fields), **options)


@pytest.mark.parametrize(
    ("fields", "options", "code"),
    [
        ("opes.bias", {"weights": "none"}, "bias-ignored"),
        ("opes.bias wall.bias", {}, "bias-ignored"),
        ("wall.force2", {}, "bias-ignored"),
        ("metad.bias", {"bias": "metad.bias"}, "growing-bias"),
        ("opes.bias", {}, "few-effective-frames"),
    ],
)
def test_doubtful_weights_are_voiced(colvar, codes, fields, options, code):
    assert code in codes(load(colvar(fields), temperature=300, **options))


def test_a_bias_that_starts_part_way_or_in_one_file_is_refused(colvar, write):
    plain, biased = colvar("", "plain"), colvar("opes.bias", "biased")
    with pytest.raises(InputError, match="bias changes part-way"):
        load(write("both", plain.read_text() + biased.read_text()), temperature=300)
    with pytest.raises(InputError, match=r"biased has weights and .*plain has none"):
        load([plain, biased], temperature=300)


def test_windows_with_biases_of_their_own_are_warned_of(colvar, codes):
    windows = [colvar("r.bias", f"window{n}", shift=n) for n in range(2)]
    frames = load(windows, bias="r.bias", temperature=300)
    assert "shared-bias-assumed" in codes(frames)


@pytest.mark.parametrize("fields", ["opes.bias", ""])
def test_a_temperature_that_may_be_in_celsius_is_doubted(colvar, codes, fields):
    said = {w.code: w.message for w in load(colvar(fields), temperature=27).warnings}
    assert "--temperature 300.15" in said["doubtful-temperature"]
    assert "doubtful-temperature" not in codes(load(colvar(fields), temperature=300.15))


def test_a_colvars_energy_needs_its_unit(refused, write, rows, degrees):
    path = write(
        "a.colvars.traj", "# step   phi   E_wall\n" + rows(np.arange(30), degrees[:, 0], A)
    )
    with pytest.raises(InputError, match="biased run"):
        load(path)
    with refused("--energy-unit"):
        load(path, bias="E_wall", temperature=300)
    frames = load(path, bias="E_wall", temperature=300, energy_unit="kcal/mol")
    assert_allclose(frames.log_weights, A * calorie / KT)


def test_a_huge_bias_does_not_overflow(write):
    path = write("a.csv", "phi,psi,rbias\n-60,140,9000\n60,40,9000\n60,40,-9000\n")
    assert_allclose(load(path, temperature=300).weights, [0.5, 0.5, 0])


def test_weights_from_columns_files_and_arrays(colvar, write, rows, degrees, tmp_path):
    np.save(tmp_path / "w.npy", A)
    time = np.arange(30)
    restarted = rows(np.r_[time[:20], time[9:]], np.r_[A[:9], B[9:20], A[9:]] * KT, form="{:.9f}")
    ways = [
        ("w", np.log(A)),
        ("log:w", A),
        ("logw", B),
        (A, np.log(A)),
        ([A[:9], A[9:]], np.log(A)),
        (tmp_path / "w.npy", np.log(A)),
        (f"log:{tmp_path / 'w.npy'}", A),
        (write("log_weights.txt", rows(-A)), -A),
        (write("timed.dat", rows(time, A)), np.log(A)),
        (write("named.csv", "energy,weight\n" + rows(B, A, separator=",")), np.log(A)),
        (write("BIAS", "#! FIELDS time opes.bias\n" + restarted), A),
    ]
    for weights, expected in ways:
        frames = load(colvar("w logw"), weights=weights, skip=2, stride=3, temperature=300)
        assert_allclose(frames.log_weights, expected[2::3], atol=1e-7)


def short_runs(rng, leaves):
    """400 runs of a two-state chain, half started in each state."""
    states = np.empty((400, 40), dtype=int)
    states[:, 0] = np.arange(400) % 2
    for step in range(1, 40):
        states[:, step] = states[:, step - 1] ^ (rng.random(400) < leaves[states[:, step - 1]])
    return list(np.array([[-1.3, 2.5], [1.0, 0.6]])[states] + rng.normal(0, 0.2, (400, 40, 2)))


def test_koopman_weights_find_the_stationary_masses():
    runs = short_runs(np.random.default_rng(0), np.array([0.005, 0.045]))
    frames = load(runs, weights="koopman")
    second = frames.values[:, 0] > 0
    assert second.mean() > 0.25
    # Some 55 rare transitions give the stationary 0.1 a standard error of 0.014.
    assert frames.weights @ second == pytest.approx(0.1, abs=0.04)


def test_koopman_weights_refuse_runs_that_never_meet():
    with pytest.raises(InputError, match="pass both ways"):
        load(short_runs(np.random.default_rng(0), np.zeros(2)), weights="koopman:3")


def test_koopman_weights_leave_out_a_run_that_meets_no_other(codes):
    runs = short_runs(rng := np.random.default_rng(0), np.array([0.05, 0.05]))
    frames = load([*runs, rng.normal([-1.3, -1.0], 0.02, (400, 2))], weights="koopman:3")
    assert "koopman-unconnected" in codes(frames)
    assert frames.weights[-400:].sum() == 0
    assert frames.weights @ (frames.values[:, 0] > 0) == pytest.approx(0.5, abs=0.05)


def test_koopman_weights_of_frames_that_never_move_are_equal():
    frames = load(np.ones((500, 1)), units="rad", weights="koopman:5")
    assert_allclose(frames.weights, 1 / 500)
