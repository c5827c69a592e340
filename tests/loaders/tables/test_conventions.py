"""A program's own convention, or a flag, outranks a guess from a column's name."""

import re
from pathlib import Path

import mdtraj
import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose
from scipy.constants import R, calorie

from bkt_md.errors import InputError
from bkt_md.loaders import load
from bkt_md.loaders.datasets import demo_files

OUTPUTS = Path(__file__).parents[1] / "outputs"
KT = R * 300 / 1000
BIAS = np.random.default_rng(1).uniform(1, 5, 30).round(4)
XVG = '@    title "{}"\n@    xaxis  label "{}"\n@    yaxis  label "{}"\n@TYPE xy\n'


def follow_the_advice(path, **options):
    """Load with the flag that the refusal offers first."""
    with pytest.raises(InputError) as refusal:
        load(path, temperature=300, **options)
    flag, value = re.search(r"`--([a-z-]+) (\S+)`", refusal.value.with_flags).groups()
    return load(path, temperature=300, **options, **{flag.replace("-", "_"): value})


def test_the_advice_for_plumeds_reweight_bias_gives_the_restraints_weight():
    frames = follow_the_advice(OUTPUTS / "reweight-bias" / "COLVAR")
    gap = np.angle(np.exp(1j * (frames["phi"] + 1.5)))
    assert_allclose(frames.log_weights, 3 / 2 * gap**2 / KT, atol=1e-4)


def test_the_advice_for_plumeds_bias_value_counts_it_once():
    frames = follow_the_advice(OUTPUTS / "bias-value" / "COLVAR")
    assert_allclose(frames.log_weights, 2 * np.cos(frames["phi"]) / KT, atol=1e-4)


def test_a_moving_restraint_is_out_of_equilibrium(codes):
    frames = load(OUTPUTS / "moving" / "COLVAR", bias="mr.bias", temperature=300)
    assert "moving-restraint" in codes(frames)


@pytest.mark.parametrize(
    "name", ["angle.xvg", "angle-bare.xvg", "ramaPhiPsiALA2.xvg", "p?iALA2.xvg"]
)
def test_what_gromacs_measures_on_the_demo_molecule(name):
    trajectory, top = demo_files()
    first = mdtraj.load(trajectory, top=top)[:61]
    expected = np.hstack([mdtraj.compute_phi(first)[1], mdtraj.compute_psi(first)[1]])
    frames = load(OUTPUTS / "gromacs" / name)
    if "ALA2" in name:
        assert "psi to the oxygen" in frames.inferred["columns"]
        atoms = [first.topology.select(f"resid 1 and name {a}")[0] for a in ("N", "CA", "C", "O")]
        expected[:, 1:] = mdtraj.compute_dihedrals(first, [atoms]) + np.pi
    assert abs(frames.space.displacement(frames.values, expected)).max() < 1e-3


def test_opes_under_any_label_leaves_its_rct_out(write, rows, degrees):
    bias = np.r_[-40, BIAS[1:] - 40]
    body = rows(range(30), np.radians(degrees), bias, np.linspace(-40, -20, 30))
    frames = load(write("COLVAR", "#! FIELDS time phi psi o.bias o.rct\n" + body), temperature=300)
    assert_allclose(frames.log_weights, bias / KT)


def test_maxbias_is_no_bias(write, rows, degrees, codes):
    body = rows(range(30), np.radians(degrees), BIAS, 9 * BIAS)
    frames = load(write("C", "#! FIELDS time phi psi m.rbias m.maxbias\n" + body), temperature=300)
    assert_allclose(frames.log_weights, BIAS / KT)
    assert "bias-ignored" not in codes(frames)


@pytest.mark.parametrize(
    ("name", "header"),
    [
        ("out.misc.traj", "#! FIELDS time phi psi opes_metad1.bias \n"),
        ("out.colvars.traj", "# step phi psi E_opes_metad1\n"),
    ],
)
def test_colvars_opes_is_in_the_engines_unit(write, rows, degrees, name, header):
    frames = follow_the_advice(write(name, header + rows(range(30), degrees, BIAS)))
    assert_allclose(frames.log_weights, BIAS * calorie / KT)
    assert_allclose(np.degrees(frames.values), degrees)


def test_colvars_writes_walls_where_plumed_writes_a_period(write, rows):
    header = "#! FIELDS time d opes_metad1.bias \n#! SET min_d 4\n#! SET max_d 12\n"
    path = write("out.misc.traj", header + rows(range(30), 5 + BIAS, BIAS))
    assert not load(path, cvs="d", weights="none").space.periodic.any()


def test_a_plumed_variable_is_periodic_only_by_its_set_lines(write, rows, degrees):
    cosines = rows(range(30), np.cos(np.radians(degrees)))
    assert not load(write("a", "#! FIELDS time phi psi\n" + cosines)).space.periodic.any()
    header = "#! FIELDS time d\n#! SET min_d 0\n#! SET max_d pi*2\n"
    assert load(write("b", header + rows(range(30), BIAS))).space.axes[0].is_angle


def test_files_that_only_biased_runs_write_are_flagged(write, rows, degrees, codes):
    pull = XVG.format("Pull COM", "Time (ps)", "Position (nm)") + rows(range(30), BIAS)
    extended = "# step phi r_phi psi r_psi\n" + rows(range(30), degrees[:, [0, 0, 1, 1]])
    for path in (write("pullx.xvg", pull), write("eabf.colvars.traj", extended)):
        assert "bias-ignored" in codes(load(path))


def test_pull_coordinates_that_are_named_by_numbers(write, rows, degrees):
    header = XVG.format("Pull COM", "Time (ps)", "Position (nm, deg)")
    path = write(
        "pullx.xvg", f'{header}@ s0 legend "1"\n@ s1 legend "2"\n{rows(range(30), degrees)}'
    )
    for cvs in ("2,3", "1,2"):
        assert_allclose(np.degrees(load(path, cvs=cvs, units="deg").values), degrees)


@pytest.mark.parametrize("cvs", ["chi1,chi2", "chi"])
def test_cpptraj_calls_chi1_chip(write, rows, degrees, cvs):
    frames = load(write("chi.dat", "#Frame chip:2 chi2:2\n" + rows(range(30), degrees)), cvs=cvs)
    assert frames.names == ("chi1", "chi2")
    assert_allclose(np.degrees(frames.values), degrees)


def test_omega_of_gromacs_and_cpptraj_is_the_bond_before_the_residue(write, rows, degrees):
    body = rows(range(30), degrees[:, 0])
    gromacs = XVG.format(r"\xw\f{} TRP2", "Time (ps)", "Angle (degrees)") + body
    for path in (write("omegaTRP2.xvg", gromacs), write("omega.dat", "#Frame omega:2\n" + body)):
        assert load(path).names == ("preomega",)


def test_gmx_chi_makes_up_the_angles_of_a_first_residue(write, rows, degrees, codes):
    text = XVG.format("Ramachandran Plot", r"\xf\f{} (deg)", r"\xy\f{} (deg)") + rows(degrees)
    files = [write(f"ramaPhiPsiSER{number}.xvg", text) for number in (1, 2, 3)]
    assert [codes(load(file)) for file in files] == [["chain-end"], [], ["chain-end"]]


def test_units_outrank_a_name_that_sounds_like_a_distance(write, rows, degrees):
    path = write("six.csv", "a,b,c,d\n" + rows(degrees, degrees[::-1], separator=","))
    frames = load(path, cvs="a,b,c,d", units="deg")
    assert frames.space.periodic.all()
    assert_allclose(np.degrees(frames["d"]), degrees[::-1, 1])


def test_mdanalysis_keeps_frames_by_residues_by_two(tmp_path, degrees):
    np.save(tmp_path / "rama.npy", degrees.reshape(10, 3, 2))
    frames = load(tmp_path / "rama.npy")
    assert (len(frames), len(frames.blocks)) == (10, 3)
    assert_allclose(np.degrees(frames.values), degrees.reshape(10, 6))


def test_a_workbook(tmp_path, degrees):
    book = openpyxl.Workbook()
    for row in [["phi (deg)", "psi (deg)"], *degrees.tolist()]:
        book.active.append(row)
    book.save(tmp_path / "angles.xlsx")
    assert_allclose(np.degrees(load(tmp_path / "angles.xlsx").values), degrees)


def test_a_tuple_is_two_columns_and_a_list_of_two_says_what_it_became(degrees, codes):
    phi, psi = degrees.T
    assert_allclose(np.degrees(load((phi, psi)).values), degrees)
    assert "arrays-as-runs" in codes(load([phi, psi]))


def test_an_array_too_large_for_memory_is_refused_by_its_header(tmp_path, refused):
    shape = (10**11, 2)
    np.lib.format.open_memmap(tmp_path / "huge.npy", "w+", float, shape).flush()  # a sparse file
    with refused("GB of memory"):
        load(tmp_path / "huge.npy")


def test_twenty_thousand_columns(write, rows):
    angles = np.random.default_rng(0).uniform(-179, 179, (3, 20_000))
    header = ",".join(f"{kind}{n}" for n in range(10_000) for kind in ("phi", "psi"))
    path = write("wide.csv", f"{header}\n{rows(angles, separator=',')}")
    for cvs in (None, "phi,psi", header):
        assert len(load(path, cvs=cvs).blocks) == 10_000
