"""The quirks of PLUMED, GROMACS, cpptraj and Colvars, in files that the tests write."""

import bz2
import gzip
import lzma

import numpy as np
import pytest
from numpy.testing import assert_allclose

from bkt_md.errors import InputError
from bkt_md.loaders import load

TIME = np.arange(30)
PERIODS = "#! SET min_phi -pi\n#! SET max_phi pi\n#! SET min_psi -pi\n#! SET max_psi pi\n"
HEADER = "#! FIELDS time phi psi\n" + PERIODS
ANGLE = '@ title "Average Angle: x"\n@ xaxis  label "Time (ns)"\n@ yaxis  label "Angle (degrees)"\n'
RAMA = '@ title "Ramachandran Plot"\n@ xaxis  label "Phi"\n@ yaxis  label "Psi"\n'


@pytest.fixture
def radians(degrees):
    return np.radians(degrees).round(4)


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
def test_a_colvar_may_be_called_anything_and_be_packed(write, rows, radians, pack):
    text = HEADER.replace("psi\n", "psi unused\n", 1) + rows(TIME / 2, radians, TIME * np.nan)
    frames = load(write("out.pdb", pack(text.encode())))
    assert_allclose(frames.values, radians)
    assert (frames.time_step, frames.warnings) == (0.5, ())


def test_periods_come_from_set_lines(write, rows, radians):
    text = "#! FIELDS time a b c\n#! SET min_a 0\n#! SET max_a 2*pi\n"
    text += "#! SET min_b -1.5\n#! SET max_b 1.5\n"
    path = write(
        "COLVAR", text + rows(TIME, radians[:, 0] % (2 * np.pi), radians[:, 1] / 3, 2 + TIME % 7)
    )
    frames = load(path, cvs="a,b+c")
    b, c, a = frames.space.axes
    assert (a.is_angle, (b.periodic, b.low, b.high), c.periodic) == (True, (True, -1.5, 1.5), False)
    assert 0 <= c.low < 2 < 8 < c.high
    assert c.width / c.scale == pytest.approx(2 * np.pi)
    assert_allclose(frames.values[:, 2], radians[:, 0], atol=1e-4)


def test_a_restart_may_reorder_the_columns_and_its_rows_win(write, rows, radians, codes):
    first = HEADER + rows(TIME[:20], radians[:20])
    second = "#! FIELDS time d psi phi\n" + rows(TIME[12:], TIME[12:], -radians[12:, ::-1])
    frames = load(write("COLVAR", first + second))
    assert_allclose(frames.values, np.concatenate([radians[:12], -radians[12:]]))
    assert (frames.runs, codes(frames)) == ((30,), ["restart"])
    assert frames.origin.index[12] == 20


@pytest.mark.parametrize("resumed", [20, 29])
def test_a_restart_is_seen_through_rounded_times(write, rows, radians, resumed):
    again = rows(TIME[resumed:] + 1e-4, radians[resumed:])
    assert len(load(write("COLVAR", HEADER + rows(TIME, radians) + HEADER + again))) == 30


def test_a_second_restart_may_go_back_before_the_first(write, rows, radians):
    pieces = [(0, 20, 1), (15, 25, 0), (10, 30, -1)]
    text = "".join(HEADER + rows(TIME[a:b], sign * radians[a:b]) for a, b, sign in pieces)
    assert_allclose(load(write("COLVAR", text)).values, np.r_[radians[:10], -radians[10:]])


@pytest.mark.parametrize("by_time", [False, True])
def test_merged_walkers_are_runs(write, rows, radians, by_time):
    time = np.r_[TIME[:12], TIME[:10], TIME[:8]]
    order = np.argsort(time, kind="stable") if by_time else TIME
    frames = load(write("COLVAR", HEADER + rows(time[order], radians[order])), skip=1)
    assert frames.runs == (11, 9, 7)
    assert_allclose(frames.values, radians[time > 0])


@pytest.mark.parametrize("cut", [2, 4, 7, 12, 18])
def test_a_line_cut_off_by_a_running_job_is_dropped(write, rows, radians, codes, cut):
    text = (HEADER + rows(TIME, radians))[:-cut]
    frames = load(write("COLVAR", text))
    assert_allclose(frames.values, radians[:-1])
    assert codes(frames) == ["cut-off-line"]
    restarted = load(write("again", text + HEADER + rows(TIME[-1:], radians[-1:])))
    assert_allclose(restarted.values, radians)


def test_a_whole_last_line_needs_no_line_end(write, rows, radians):
    assert len(load(write("COLVAR", (HEADER + rows(TIME, radians))[:-1]))) == 30


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("9.5 0.1\n", "line 16, has 2 cells"),
        ("9.5 0.1 0.2 0.3\n", "line 16, has 4 cells"),
        ("9.5 nan 0.2\n", "line 16: 'phi' is 'NaN'"),
        ("9.5 0.1 0.2x\n", "line 16: 'psi' is '0.2x'"),
        ("#! FIELDS time phi d\n", "line 16: this header no longer has 'psi'"),
    ],
)
def test_damage_inside_names_its_line(refused, write, rows, radians, line, message):
    text = HEADER + rows(TIME[:10], radians[:10]) + line + rows(TIME[10:], radians[10:])
    with refused(message):
        load(write("COLVAR", text))


@pytest.mark.parametrize(
    "text",
    [
        "#! FIELDS time phi sigma_phi height logweight\n1 1 0.3 1.2 -8\n",
        "#! FIELDS phi psi file.free\n#! SET nbins_phi 2\n0 1 1\n",
        "# 1\n#  -180  5  72  1\n\n-177.5 0.3\n",
        '@ xaxis label "Degrees"\n@ yaxis label ""\n-180 0.1\n-179 0.2\n',
        '@ title "Phi ACF for ALA2"\n@ xaxis label "Time (ps)"\n0 1\n1 0.9\n',
        '#Phi Psi SD(Phi) SD(Psi) Legend\n-99.3 114.9 25.5 14.3 "phi:2-psi:2"\n',
    ],
)
def test_kernels_grids_histograms_and_summaries_are_refused(write, text):
    with pytest.raises(InputError, match="not a time series"):
        load(write("file", text), cvs="1,2")


def rama(angles, labels):
    pairs = angles.reshape(-1, 2)
    return "".join(f"{a:g}  {b:g}  {labels[i % len(labels)]}\n" for i, (a, b) in enumerate(pairs))


@pytest.mark.parametrize("header", [RAMA, ""])
def test_gmx_rama_with_labels_that_repeat_across_chains(write, degrees, header, codes):
    text = header + rama(degrees, ["ALA-2", "GLY-3", "ALA-2", "GLY-3", "SER-4"])
    frames = load(write("rama.xvg", text))
    assert [b.name for b in frames.blocks] == ["A:ALA2", "A:GLY3", "B:ALA2", "B:GLY3", "B:SER4"]
    assert_allclose(frames.values, np.radians(degrees).reshape(6, 10))
    assert_allclose(load(write("rama.xvg", text), cvs="4").values, np.radians(degrees[4::5]))
    for cut in (3, 30):
        running = load(write("running.xvg", text[:-cut]))
        assert (len(running), set(codes(running))) == (5, {"cut-off-line"})


def test_identical_chains_are_not_taken_for_successive_frames(write):
    rng = np.random.default_rng(0)
    angles = (rng.uniform(-150, 150, 18) + rng.normal(0, 8, (40, 18))).round(2)
    labels = ["ALA-2", "GLY-3", "SER-4"]
    assert_allclose(load(write("three.xvg", rama(angles, labels))).values, np.radians(angles))
    assert len(load(write("one.xvg", rama(angles[:, :6], labels)))) == 40


@pytest.mark.parametrize("header", [ANGLE, ""])
def test_gmx_angle_puts_an_average_before_the_angles(write, rows, degrees, header):
    frames = load(write("a.xvg", header + rows(TIME / 10, degrees.mean(axis=1), degrees)))
    assert_allclose(frames.values, np.radians(degrees))
    assert frames.time_step == (100 if header else None)
    one = load(write("b.xvg", header + rows(TIME, degrees[:, 0] % 360)))
    assert_allclose(one.values, np.radians(degrees[:, :1]))


def test_files_of_gmx_chi_stand_side_by_side(write, rows, degrees, tmp_path):
    for run, sign in (("a", 1), ("b", -1)):
        write(f"{run}/ramaPhiPsiALA2.xvg", rows(sign * degrees))
        write(f"{run}/ramaPhiPsiGLY10.xvg", rows(sign * degrees[::-1]))
    frames = load(tmp_path / "*/rama*.xvg")
    assert ([block.name for block in frames.blocks], frames.runs) == (["ALA2", "GLY10"], (30, 30))
    assert_allclose(frames.values[30:], -np.radians(np.c_[degrees, degrees[::-1]]))
    axes = '@ xaxis label "Time (ps)"\n@ yaxis label "Angle (rad)"\n'
    psi = write("psiALA2.xvg", axes + rows(TIME, degrees[:, 1] / 100))
    phi = write("first.xvg", '@ title "\\xf\\f{} ALA2"\n' + axes + rows(TIME, degrees[:, 0] / 100))
    assert_allclose(load([psi, phi]).values, degrees / 100)


def test_data_sets_one_below_the_other_are_not_pooled(write, rows, degrees):
    first = ANGLE + rows(TIME, degrees[:, 0]) + "&\n"
    assert len(load(write("one.xvg", first))) == 30
    with pytest.raises(InputError, match="second data set"):
        load(write("two.xvg", first + rows(TIME, degrees[:, 1])))


@pytest.mark.parametrize("form", ["{}:{}", "BB[{}]:{}", "{}{}"])
def test_cpptraj_columns_pair_by_residue(write, rows, degrees, form):
    names = [form.format(*pair) for pair in [("psi", 1), ("phi", 2), ("psi", 2), ("phi", 3)]]
    path = write(
        "dih.dat",
        f"#Frame {' '.join(names)}\n" + rows(TIME + 1, degrees[::-1, 0], degrees, degrees[::-1, 1]),
    )
    for cvs in (None, "phi,psi", "res2", "3,4", "phi,psi,2", names[1:3]):
        assert_allclose(load(path, cvs=cvs).values, np.radians(degrees))
    assert load(path).inferred["residues left out"] == "res1 (only psi), res3 (only phi)"


def colvars(steps, angles):
    body = (
        f"{n:12d} ( 1.0 , 2.0 , 3.0 ) {3 + n / 99:.14e} {a:.14e} \n"
        for n, a in zip(steps, angles, strict=True)
    )
    return "# step         where        r            phi      \n" + "".join(body)


def test_colvars_files_continue_each_other_in_any_order(write, degrees, codes):
    first = write(
        "a.colvars.traj", colvars(TIME[:8], degrees[:8, 0]) + colvars(TIME[8:16], degrees[8:16, 0])
    )
    second = write("b.colvars.traj", colvars(TIME[15:], degrees[15:, 0]))
    for files in ([first, second], [second, first]):
        frames = load(files, stride=4, skip=1, units="deg")
        assert (frames.names, frames.runs, codes(frames)) == (("r", "phi"), (8,), ["restart"])
        assert_allclose(frames.values, np.c_[3 + TIME / 99, np.radians(degrees[:, 0])][1::4])


def test_a_file_that_merely_starts_later_replaces_nothing(write, rows, radians):
    whole, trimmed = HEADER + rows(TIME, radians), HEADER + rows(TIME[3:], -radians[3:])
    assert load([write("a", whole), write("b", trimmed)]).runs == (30, 27)
