import json
import re
from pathlib import Path

import mdtraj
import numpy as np
import pymbar
import pytest
from numpy.testing import assert_allclose
from scipy.constants import R, calorie

import bkt_md
from bkt_md.analysis.profiles import free_energy_profile
from bkt_md.loaders import load
from bkt_md.loaders.datasets import demo_files
from bkt_md.loaders.weightings.multistate.list_files import is_run_list

SQUARE_DEGREE = np.radians(1) ** 2
KJ = {"temperature": 300, "energy_unit": "kJ/mol"}
PULL = '@    title "Pull {}"\n@    xaxis  label "Time (ps)"\n@    yaxis  label "{}"\n@TYPE xy\n'


@pytest.fixture
def metadata(write, rows, umbrella):
    """WHAM's files, in degrees."""

    def metadata(factor=1.0, kept=range(24)):
        lines = ["# file centre spring"]
        for n in kept:
            write(f"w/{n}.dat", rows(range(1500), np.degrees(umbrella.runs[n]), form="{:.6f}"))
            spring = umbrella.spring * SQUARE_DEGREE * factor
            lines.append(f"w/{n}.dat {np.degrees(umbrella.centres[n])} {spring}")
        return write("windows.txt", "\n".join(lines))

    return metadata


@pytest.fixture(scope="module")
def pymbars(umbrella):
    reduced = np.vstack([umbrella.reduced, np.zeros(umbrella.runs.size)])
    return pymbar.MBAR(reduced, [1500] * 24 + [0], relative_tolerance=1e-12).W_nk[:, -1]


def test_metadata_gives_pymbars_weights(metadata, pymbars):
    frames = load(metadata(), **KJ)
    assert (frames.runs, frames.warnings) == ((1500,) * 24, ())
    assert_allclose(frames.weights, pymbars, rtol=1e-6)


def test_a_table_may_state_its_units(metadata, write, umbrella, pymbars):
    metadata()
    spring = umbrella.spring / calorie
    lines = [f"w/{n}.dat,{c},{spring},300\n" for n, c in enumerate(umbrella.centres)]
    header = "file,centre (rad),spring (kcal/mol/rad^2),temperature\n"
    assert_allclose(load(write("runs.csv", header + "".join(lines))).weights, pymbars, rtol=1e-6)


@pytest.mark.parametrize("program", ["PLUMED", "Colvars", "GROMACS"])
def test_windows_describe_themselves(program, write, rows, umbrella, pymbars, tmp_path):
    for n, (x, gap) in enumerate(zip(umbrella.runs, umbrella.gaps, strict=True)):
        times, energy, form = np.arange(1500), umbrella.spring / 2 * gap**2, "{:.7g}"
        if program == "PLUMED":
            header = "#! FIELDS time chi r.bias\n#! SET min_chi -pi\n#! SET max_chi pi\n"
            write(f"w/COLVAR.{n}", header + rows(times, x, energy, form=form))
        elif program == "Colvars":
            body = rows(times, np.degrees(x), energy / calorie, form=form)
            write(f"w/{n}.colvars.traj", "# step chi E_harmonic1\n" + body)
        else:
            body = rows(times, np.degrees(x), form=form)
            write(f"w/pullx{n}.xvg", PULL.format("COM", "Position (deg)") + body)
            body = rows(times, -umbrella.spring * gap, form=form)
            write(f"w/pullf{n}.xvg", PULL.format("force", "Force (kJ/mol/rad)") + body)
    unit = "kcal/mol" if program == "Colvars" else None
    frames = load(tmp_path / "w/*", weights="mbar", temperature=300, energy_unit=unit)
    assert frames.warnings == ()
    assert_allclose(frames.weights, pymbars, rtol=1e-3)


@pytest.mark.parametrize(
    ("factor", "options", "cure"),
    [
        (1, {"temperature": 300}, "no unit of energy.*`--energy-unit kJ/mol`"),
        (1, {"energy_unit": "kJ/mol"}, "--temperature KELVIN"),
        (1 / calorie, KJ, "`--energy-unit kcal/mol`"),
        (0.5, KJ, "AMBER's constants lack the half"),
        (1 / SQUARE_DEGREE, KJ, "per square radian"),
    ],
)
def test_springs_are_held_against_the_windows_widths(metadata, refused, factor, options, cure):
    with refused(cure):
        load(metadata(factor), **options)


def test_windows_without_weights_are_recognised(metadata, codes):
    assert "looks-like-windows" in codes(load(metadata().parent / "w/*.dat", units="deg"))


def test_a_gap_is_named_with_the_place_for_another_window(metadata):
    frames = load(metadata(kept=[n for n in range(24) if n not in (11, 12, 13)]), **KJ)
    (warning,) = frames.warnings
    assert warning.code == "poor-overlap"
    assert "-30° and 30°" in warning.message
    assert abs(int(warning.message.split("add a window at ")[1].split("°")[0])) < 5


@pytest.mark.parametrize("trapped", [(), (30,), (30, 75)])
def test_a_window_that_misses_a_valley_of_another_angle_is_named(tmp_path, trapped):
    rng, centres = np.random.default_rng(0), range(0, 91, 15)
    for centre in centres:
        valleys = [65] if centre in trapped else [-65, 65]
        angles = rng.normal(centre, 10, 500), rng.normal(rng.choice(valleys, 500), 8)
        rows = np.column_stack([np.arange(500), *angles])
        np.savetxt(tmp_path / f"w{centre}.dat", rows, header="time phi(deg) psi(deg)")
    (tmp_path / "list.dat").write_text("".join(f"w{x}.dat {x} 0.025\n" for x in centres))
    warnings = load(tmp_path / "list.dat", **KJ).warnings
    said = [each.message for each in warnings if each.code == "trapped-window"]
    assert ["w30.dat never comes near psi = -68°" in each for each in said] == [True] * bool(
        trapped
    )
    assert bool(re.search(r"Also trapped: \S*w75.dat\. ", "".join(said))) == (75 in trapped)


def test_the_profile_holds_at_the_top_of_a_15_kt_barrier(metadata, umbrella):
    profile = free_energy_profile(load(metadata(), **KJ))
    exact = umbrella.surface(profile.positions)
    exact -= exact[np.nanargmin(profile.free_energy)]
    assert np.mean((profile.low - 0.01 <= exact) & (exact <= profile.high + 0.01)) > 0.8
    assert abs(profile.free_energy - exact).max() < 0.6
    assert_allclose(np.degrees([well.position for well in profile.wells]), [-90, 90], atol=5)
    heights = sorted(barrier.height.value for barrier in profile.barriers)
    assert_allclose(heights, [13.02, 13.02, 15.02, 15.02], atol=0.5)


def test_two_variables_that_are_no_angles(write, rows):
    rng, kt, lines = np.random.default_rng(0), R * 0.3, []
    for n, centre in enumerate(np.mgrid[-2:2.1:1, -2:2.1:1].reshape(2, -1).T):
        points = rng.normal(0.8 * centre, 5**-0.5, (1000, 2))  # on a unit Gaussian, with 4 kT
        write(f"{n}.dat", rows(range(1000), points + 5))
        lines.append(f"{n}.dat {centre[0] + 5} {centre[1] + 5} {4 * kt} {4 * kt}\n")
    frames = load(write("meta", "".join(lines)), **KJ)
    assert not frames.space.periodic.any()
    assert_allclose(frames.weights @ (frames.values - 5) ** 2, [1, 1], atol=0.08)


def test_one_command_to_the_page_and_stored_frames_keep_their_intervals(
    metadata, umbrella, command, visit
):
    flags = [metadata(), "--temperature", 300, "--energy-unit", "kJ/mol"]
    assert command("report", *flags, "-o", "direct").code == 0
    assert command("extract", *flags, "-o", "frames.npz").code == 0
    assert command("report", "frames.npz", "-o", "stored").code == 0
    direct, stored = (json.loads(Path(f, "results.json").read_text()) for f in ("direct", "stored"))
    assert direct["profiles"] == stored["profiles"]
    difference = direct["profiles"][0]["wells"][1]["free_energy_kt"]
    exact = np.log((1 - umbrella.upper) / umbrella.upper)
    assert abs(difference["value"] - exact) < difference["high"] - difference["low"] < 1.2
    table = np.genfromtxt("direct/profiles/angle.csv", delimiter=",", names=True)
    assert table["free_energy_kt"].max() == pytest.approx(15, abs=0.5)
    assert np.nanmax(np.loadtxt("direct/fes/angle.err")[:, 1]) > 0
    headings = visit(Path("direct").absolute()).locator("h2").all_inner_texts()
    assert {"Free-energy profiles", "Windows"} <= set(headings)


def test_real_windows(real_data):
    folder, options = real_data / "umbrella", {"energy_unit": "kcal/mol"}
    frames = load(folder / "lysozyme/metadata.dat", temperature=300, **options)
    chi = np.degrees(frames.values[:, 0])
    wells = [abs(chi) >= 120, (chi > -120) & (chi < 0), (chi >= 0) & (chi < 120)]
    assert_allclose(wells @ frames.weights, [0.862, 0.132, 0.0057], rtol=0.01)
    assert np.nanmax(free_energy_profile(frames, bins=36).free_energy) == pytest.approx(
        15.2, abs=0.1
    )
    frames = load(folder / "alanine/cv_meta.txt", temperature=310, **options)
    phi = np.degrees(frames.values[:, 0])
    assert bkt_md.average(frames, (phi > 25) & (phi < 100)).value == pytest.approx(
        0.00653, rel=0.01
    )


def test_metadata_that_names_trajectories_is_a_list_and_no_table_of_angles(write, tmp_path):
    xtc, pdb = demo_files()
    for n in range(12):
        mdtraj.load_frame(xtc, n, top=pdb).save(tmp_path / f"w{n}.xtc")
    assert is_run_list(write("meta.txt", "".join(f"w{n}.xtc {10 * n} 0.01\n" for n in range(12))))
    assert not is_run_list(write("angles.txt", f"{pdb} -60 -40\n"))
