"""Windows that start badly, swap, wrap or hide their restraint, and the advice of the guards.

All are exact draws along z from two wells, of which the upper has the population `UPPER`.
"""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.constants import R, calorie
from scipy.special import softmax

from bkt_md.errors import InputError
from bkt_md.loaders import load

KT, SPRING, FRAMES = R * 0.3, 100.0, 640
KJ = {"temperature": 300, "energy_unit": "kJ/mol"}
Z, CENTRES = np.arange(-3, 3, 0.001) + 0.0005, np.arange(-3, 3, 0.25)
SURFACE = 4 * np.cos(2 * np.pi * Z / 3) + 1.2 * np.sin(np.pi * Z / 3)  # kJ/mol, with a period of 6
UPPER = softmax(-SURFACE / KT)[Z > 0].sum()
INNER = CENTRES[4:-3]  # These stay clear of the seam.


def draw(centres, kt=KT, frames=FRAMES, seed=0):
    """Frames of each window, and their gaps from its centre."""
    rng, gaps = np.random.default_rng(seed), (Z - centres[:, None] + 3) % 6 - 3
    chances = softmax(-(SURFACE + SPRING / 2 * gaps**2) / kt, axis=1)
    cells = np.array([rng.choice(len(Z), frames, p=each) for each in chances])
    return Z[cells], np.take_along_axis(gaps, cells, 1)


def upper(frames):
    return frames.weights @ (frames.values[:, 0] > 0)


def advice(source, **options):
    with pytest.raises(InputError) as caught:
        load(source, **options)
    return caught.value.with_flags


@pytest.fixture
def listed(write, rows):
    def listed(runs, centres=INNER, spring=SPRING, header="", columns=""):
        for n, z in enumerate(runs):
            write(f"{n}.dat", header + rows(range(len(z)), z))
        lines = [f"{n}.dat {centre} {spring}\n" for n, centre in enumerate(centres)]
        return write("meta.dat", columns + "".join(lines))

    return listed


@pytest.fixture(scope="module")
def sound():
    """Windows, and the population that MBAR by plain iteration gives for them."""
    runs = draw(INNER)[0]
    factors, totals = np.exp(-SPRING / 2 * (runs.ravel() - INNER[:, None]) ** 2 / KT), INNER * 0 + 1
    for _ in range(1500):
        totals = factors @ (weights := 1 / (FRAMES / totals @ factors))
    population = weights[runs.ravel() > 0].sum() / weights.sum()
    assert abs(population - UPPER) < 0.1
    return runs, pytest.approx(population, abs=0.002)


def from_one_structure(runs):
    """Put eight frames before each window, on its way from z = -2.5."""
    return np.hstack([INNER[:, None] - (INNER[:, None] + 2.5) * 0.5 ** np.arange(8), runs])


@pytest.mark.parametrize("options", [{}, {"skip": 1}])
def test_windows_from_one_structure_are_told_what_to_skip(listed, sound, options):
    meta = listed(from_one_structure(sound[0]))
    warnings = {each.code: each for each in load(meta, **KJ, **options).warnings}
    assert "doubtful-springs" not in warnings
    warning = warnings["unsettled-windows"]
    named = [int(number) for number in re.findall(r"(\d+)\.dat", warning.message)]
    assert INNER[named].min() > -1  # Those that start near their centres are not blamed.
    frames = load(meta, **KJ, skip=int(re.search(r"skip.(\d+)", warning.message)[1]))
    assert frames.warnings == ()
    assert upper(frames) == pytest.approx(sound[1].expected, abs=0.01)


@pytest.mark.parametrize(
    ("factor", "cure", "mend", "unit"),
    [
        (0.5, "double them", 2, "kJ/mol"),
        (2, "halve springs", 0.5, "kJ/mol"),
        (1 / calorie, "`--energy-unit kcal/mol`", 1, "kcal/mol"),
        (0.5 / calorie, "kcal/mol`. AMBER.*double them", 2, "kcal/mol"),
        (0.01, "multiply them by 100", 100, "kJ/mol"),
        (100, "divide them by 100", 0.01, "kJ/mol"),
    ],
)
def test_the_advice_on_springs_leads_to_the_right_value(listed, sound, factor, cure, mend, unit):
    runs = from_one_structure(sound[0])
    assert re.search(cure, advice(listed(runs, spring=SPRING * factor), **KJ))
    mended = listed(runs, spring=SPRING * factor * mend)
    assert upper(load(mended, temperature=300, energy_unit=unit, skip=8)) == sound[1]


def test_a_unit_in_a_heading_is_mended_there_and_not_by_a_flag(listed, sound):
    def table(unit):
        return listed(sound[0], spring=SPRING / calorie, columns=f"file centre k({unit})\n")

    said = advice(table("kJ/mol"), temperature=300)
    assert "in kcal/mol: say so in their heading" in said
    assert "--energy-unit" not in said
    assert upper(load(table("kcal/mol"), temperature=300)) == sound[1]


def test_the_unit_that_is_suggested_for_bare_springs_is_right(listed, sound):
    meta = listed(sound[0], spring=SPRING / calorie)
    unit = re.search(r"`--energy-unit (\S+)`", advice(meta, temperature=300))[1]
    assert upper(load(meta, temperature=300, energy_unit=unit)) == sound[1]


@pytest.mark.parametrize(
    ("per_radian", "centre_unit", "cure"),
    [(1, "rad", "as in 'centre (rad)' and"), (180 / np.pi, "deg", "as in 'spring (kJ/mol/rad^2)'")],
)
def test_the_headings_that_are_suggested_for_angles_are_right(
    listed, sound, per_radian, centre_unit, cure
):
    """The same windows, with z in radians, which the files give in degrees."""
    given = np.degrees(sound[0]), INNER * per_radian, SPRING, "# time phi(deg)\n"
    assert cure in advice(listed(*given), **KJ)
    table = listed(*given, f"file centre({centre_unit}) spring(kJ/mol/rad^2)\n")
    assert upper(load(table, temperature=300)) == sound[1]


def test_celsius_is_not_taken_for_a_mistake_in_the_springs(listed, sound):
    said = advice(meta := listed(sound[0]), temperature=26.85, energy_unit="kJ/mol")
    assert "`--temperature 300`" in said
    assert "--energy-unit" not in said
    assert upper(load(meta, **KJ)) == sound[1]


@pytest.mark.parametrize("header", ["", "# time z\n", "#! FIELDS time z\n"])
def test_windows_that_wrap_are_asked_for_their_period(listed, header):
    runs, _ = draw(CENTRES)
    meta = listed(runs, CENTRES, header=header)
    period = re.search(r"`--period (\S+)`", advice(meta, **KJ))[1]
    assert float(period) == pytest.approx(6, abs=0.011)
    frames = load(meta, **KJ, period=6)
    (axis,) = frames.space.axes
    assert (axis.low, axis.high, axis.periodic, frames.warnings) == (-3, 3, True, ())
    assert upper(frames) == pytest.approx(UPPER, abs=0.06)


def test_bare_radians_are_known_by_their_seam(listed):
    meta = listed(draw(CENTRES)[0] * np.pi / 3, CENTRES * np.pi / 3, SPRING * 9 / np.pi**2)
    assert load(meta, **KJ).space.axes[0].is_angle


def test_the_period_serves_windows_that_describe_themselves(write, rows, listed, tmp_path):
    runs, gaps = draw(CENTRES)
    for n, (z, gap) in enumerate(zip(runs, gaps, strict=True)):
        body = rows(range(FRAMES), z, SPRING / 2 * gap**2)
        write(f"COLVAR.{n}", "#! FIELDS time z r.bias\n" + body)
    assert "--period" in advice(tmp_path / "COLVAR.*", weights="mbar", **KJ)
    frames = load(tmp_path / "COLVAR.*", weights="mbar", period=6, **KJ)
    assert_allclose(frames.weights, load(listed(runs, CENTRES), period=6, **KJ).weights, rtol=0.01)


def swapped(every):
    """The window that each replica is in at each time, if neighbours swap at this interval."""
    rng, window, history = np.random.default_rng(1), np.arange(len(INNER)), []
    for time in range(FRAMES):
        for low in range(time // every % 2, len(INNER) - 1, 2) if time % every == every - 1 else ():
            if rng.random() < 0.3:
                window = np.select([window == low, window == low + 1], [low + 1, low], window)
        history.append(window)
    return np.transpose(history)


@pytest.mark.parametrize("program", ["Colvars", "PLUMED", "a list"])
def test_files_that_follow_replicas_are_sorted_by_centre(write, rows, sound, listed, program):
    by_window = load(meta := listed(sound[0]), **KJ)
    for n, window in enumerate(swapped(5)):
        z, centre = sound[0][window, np.arange(FRAMES)], INNER[window]
        header = "#! FIELDS time z r.bias r.z_cntr" if program == "PLUMED" else "# step  z E_h x0_z"
        energy = SPRING / 2 * (z - centre) ** 2
        write(f"{n}.dat", f"{header}\n" + rows(range(FRAMES), z, energy, centre))
    files = meta if program == "a list" else meta.parent / "[0-9]*.dat"
    frames = load(files, weights="mbar", **KJ)
    assert (frames.warnings, frames.dynamics) == ((), "exchanged")
    assert_allclose(frames.values, by_window.values)
    assert_allclose(frames.weights, by_window.weights, rtol=1e-3)
    file, row = frames.origin.files[frames.origin.file[1000]], frames.origin.index[1000]
    assert np.loadtxt(file)[row, 1] == frames.values[1000, 0]


def test_a_restraint_that_moved_at_first_is_told_to_be_skipped(write, rows, sound, tmp_path):
    for n, (z, end) in enumerate(zip(sound[0], INNER, strict=True)):
        centre = np.r_[np.linspace(end - 0.2, end, 20), np.full(FRAMES, end)]
        z = np.r_[centre[:20] + 0.1, z]
        body = rows(range(len(z)), z, SPRING / 2 * (z - centre) ** 2, centre)
        write(f"COLVAR.{n}", "#! FIELDS time z r.bias r.z_cntr\n" + body)
    assert "with --skip" in advice(tmp_path / "COLVAR.*", weights="mbar", **KJ)
    assert upper(load(tmp_path / "COLVAR.*", weights="mbar", skip=20, **KJ)) == sound[1]


def test_swaps_without_centres_are_recognised(listed, sound, codes):
    def by_replica(every):
        return listed(sound[0][swapped(every), np.arange(FRAMES)])

    assert "follows-replicas" in codes(load(by_replica(250), **KJ))
    assert "follows a replica" in advice(by_replica(2), **KJ)


@pytest.mark.parametrize(
    ("heading", "noise", "is_inside"),
    [("Potential", 1, True), ("Potential", 1, False), ("E_EPtot", 30, True), ("U", 30, False)],
)
def test_a_restraint_in_the_potential_energy_counts_once(write, rows, heading, noise, is_inside):
    """With little noise the frames tell, and otherwise the program's habit does."""

    def weights(heading, share):
        rng, lines = np.random.default_rng(0), ["file,centre,spring,temperature\n"]
        for kelvin in (300, 320):
            kt, centres = R * kelvin / 1000, CENTRES[4:11]
            for centre, z, gap in zip(centres, *draw(centres, kt, 300, kelvin), strict=True):
                bath = rng.gamma(noise**2, kt, 300)
                energy = np.interp(z, Z, SURFACE) + bath + share * SPRING / 2 * gap**2
                body = f"# time z {heading}\n" + rows(range(300), z, energy)
                lines.append(
                    f"{write(f'{kelvin}_{centre}.dat', body)},{centre},{SPRING},{kelvin}\n"
                )
        return load(write("runs.csv", "".join(lines)), energy_unit="kJ/mol")

    frames = weights(heading, is_inside)
    assert ("less the restraints" in frames.inferred["weights"]) == is_inside
    assert_allclose(frames.weights, weights("energy", 0).weights, rtol=1e-3)


@pytest.mark.parametrize("has_other_column", [False, True])
def test_four_numbers_may_end_in_a_correlation_time_and_a_temperature(
    write, rows, sound, has_other_column
):
    for n, z in enumerate(sound[0]):
        write(f"{n}.dat", rows(range(FRAMES), *[z, 5 * z][: 1 + has_other_column]))
    lines = [f"{n}.dat {centre} {SPRING} 10 300\n" for n, centre in enumerate(INNER)]
    frames = load(write("meta.dat", "".join(lines)), energy_unit="kJ/mol")
    assert (frames.temperature, upper(frames)) == (300, sound[1])


@pytest.mark.parametrize(("separator", "mark"), [(",", "."), (";", "."), (";", ",")])
def test_metadata_may_be_saved_by_a_spreadsheet(listed, write, sound, separator, mark):
    text = listed(sound[0]).read_text().replace(" ", separator)
    saved = write("meta.csv", re.sub(r"\.(?=\d)", mark, text))
    assert upper(load(saved, **KJ)) == sound[1]


@pytest.mark.parametrize(
    ("cells", "cause"),
    [("n/a 100", "line 1: 'n/a'"), ("#DIV/0! 100", "line has 0")],
)
def test_a_bad_first_line_of_metadata_is_named(listed, write, sound, cells, cause):
    rest = listed(sound[0]).read_text().partition("\n")[2]
    assert cause in advice(write("meta.dat", f"0.dat {cells}\n{rest}"), **KJ)
