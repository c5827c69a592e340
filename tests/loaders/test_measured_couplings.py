import pytest

from bkt_md.errors import InputError
from bkt_md.loaders.measured_couplings import Measurement, Unused, read_couplings


@pytest.fixture
def read(tmp_path):
    def reader(text):
        (tmp_path / "j.dat").write_text(text, encoding="utf-8")
        return read_couplings(tmp_path / "j.dat")

    return reader


def values(entries):
    found = [each for each in entries if isinstance(each, Measurement)]
    return [(str(each.residue), each.coupling, each.value, each.error) for each in found]


@pytest.mark.parametrize(
    ("text", "name", "error"),
    [
        ("2 5.59\n3 5.74\n", "res", None),
        ("# couplings of each residue at 300 K\n2\t5.59\r\n3\t5.74", "res", None),
        ("2;5,59;0,4\n3;5,74;0,4\n", "res", 0.4),
        ("A2 5.59 ± 0.4\nA3 5.74 +/- 0.4\n", "ALA", 0.4),
        ("ALA 2 5.59\nALA 3 5.74  # overlapped\n", "ALA", None),
        ("# resid J err\n2 5.59 0.4\n3 5.74 0.4\n", "res", 0.4),
        ('Table 1\nResidue,"3J(HN,Hα) (Hz)",SD\nAla-2,5.59,0.4\nAla-3,5.74,0.4\n', "ALA", 0.4),
        (
            "Observable Resid Resname Experiment Uncertainty\n3j_hn_ha 2 ALA 5.59 0.4\n"
            "3j_hn_ca 2 ALA 0.67 0.1\n3j_hn_ha 3 ALA 5.74 0.4\n",
            "ALA",
            0.4,
        ),
    ],
)
def test_the_usual_layouts(read, text, name, error):
    expected = [(f"{name}2", "HN-HA", 5.59, error), (f"{name}3", "HN-HA", 5.74, error)]
    assert values(read(text)) == expected


def test_a_column_for_each_coupling_keeps_its_own_errors(read):
    entries = read("chain,residue,HN-HA,HN-CB,error,HN-C'\nB,82A,7.1,2.3,0.2,\n")
    assert values(entries) == [("B:res82A", "HN-HA", 7.1, None), ("B:res82A", "HN-CB", 2.3, 0.2)]
    assert "HN-C'" in entries[-1].reason
    entries = read("sd,HN-CB,sd,HN-HA,residue\n0.2,2.3,0.4,7.1,2\n")
    assert values(entries) == [("res2", "HN-CB", 2.3, 0.2), ("res2", "HN-HA", 7.1, 0.4)]


def test_a_title_says_which_coupling_bare_columns_hold(read):
    assert values(read("# 3J(HN,CB) in Hz\n2 2.3\n")) == [("res2", "HN-CB", 2.3, None)]


def test_every_row_is_used_or_listed(read):
    entries = read("resid HN-HA HN-CB\n2 5.5 2.3\n3 2.1\n4 999 n.d.\nmean 5.5 2.2\n")
    assert len(values(entries)) == 2
    assert [each.line for each in entries if isinstance(each, Unused)] == [3, 4, 4, 5, 5]


@pytest.mark.parametrize(
    "text",
    ["", "5.59\n5.74\n", "5.59 2\n5.74 3\n", "resid shift\n2 8.1\n", "resid 1j_n_ca\n2 11.3\n"],
)
def test_a_table_of_something_else_is_refused(read, text):
    with pytest.raises(InputError, match="Give two columns"):
        read(text)


@pytest.mark.parametrize("heading", ["coupling", "atoms", "J", "name"])
def test_a_cell_that_names_the_coupling_counts_under_any_heading(read, heading):
    entries = read(f"residue,{heading},value\n2,HN-HA,5.59\n2,HN-CB,2.3\n2,1J(N-CA),11.4\n")
    assert values(entries) == [("res2", "HN-HA", 5.59, None), ("res2", "HN-CB", 2.3, None)]
    assert [each.line for each in entries if isinstance(each, Unused)] == [4]


@pytest.mark.parametrize(
    "text",
    [
        "residue,atoms,value\n2,HN-HA,5.6\n3,HN-CB,2.2\n4,HA-C',1.9\n5,HA-HB2,7.1\n",
        "residue,atom1,atom2,value\n2,H,HA,5.6\n3,HN,CB,2.2\n4,HA,C,1.9\n5,HA,HB2,7.1\n",
    ],
)
def test_couplings_of_other_atoms_are_left_out_and_listed(read, text):
    entries = read(text)
    assert values(entries) == [("res2", "HN-HA", 5.6, None), ("res3", "HN-CB", 2.2, None)]
    assert [each.line for each in entries if isinstance(each, Unused)] == [4, 5]


def test_letters_for_residues_or_structure_are_no_atoms(read):
    entries = read("residue,aa,structure,value\n2,H,H,4.1\n3,N,C,7.0\n")
    assert values(entries) == [("HIS2", "HN-HA", 4.1, None), ("ASN3", "HN-HA", 7.0, None)]


def test_a_second_coupling_without_a_header_is_not_taken_for_errors(read):
    with pytest.raises(InputError, match="too large to hold errors"):
        read("2 5.6 2.3\n3 5.1 2.2\n")


def test_values_too_small_for_hn_ha_must_name_their_coupling(read):
    rows = "2 1.89\n3 1.86\n4 2.19\n"
    for header in ("", "resid J\n"):
        with pytest.raises(InputError, match="too small for HN-HA"):
            read(header + rows)
    for name in ("HN-CB", "HN-C'", "HN-HA"):
        assert values(read(f"residue {name}\n{rows}"))[0] == ("res2", name, 1.89, None)


STAR = """data_1
save_list_1
   _Coupling_constant_list.Details
;
loop_ in a text, with an open ' quote
;
   loop_
      _Coupling_constant_experiment.Experiment_name
      '3D HNHA'
   stop_
   loop_
      _Coupling_constant.Seq_ID_1  _Coupling_constant.Comp_ID_1  _Coupling_constant.Atom_ID_1
      _Coupling_constant.Seq_ID_2  _Coupling_constant.Atom_ID_2
      _Coupling_constant.Val       _Coupling_constant.Val_err
      _Coupling_constant.Auth_seq_ID_1  _Coupling_constant.Auth_seq_ID_2

      2  LYS  H   2  HA  6.2  0.3  12  12
      3  ALA  HA  3  H   4.5  .
         .   .
      4  LEU  H   4  C   1.1  0.1  .   .
      5  GLU  H   4  C   4.0  0.1  .   .
      6  PHE  N   6  H   -93  0.1  .   .
   stop_
save_
"""


def test_an_entry_of_the_bmrb(write, refused):
    *used, across, one_bond = read_couplings(write("bmr1.str", STAR))
    assert [(str(x.residue), x.coupling, x.value, x.error) for x in used] == [
        ("LYS12", "HN-HA", 6.2, 0.3),
        ("ALA3", "HN-HA", 4.5, None),
        ("LEU4", "HN-C'", 1.1, 0.1),
    ]
    assert "different residues" in across.reason
    assert "'N-HN' is none of" in one_bond.reason
    with refused("a loop of `_Coupling_constant`"):
        read_couplings(write("bmr2.str", STAR.replace("_Coupling_constant.", "_Atom_chem_shift.")))


def test_a_star_loop_whose_values_are_shifted_is_refused(write, refused):
    with refused(r"bmr\.str.*ends at line 23 has 9 tags, and 2 values are left over"):
        read_couplings(write("bmr.str", STAR.replace("12  12", "12  12  weak peak")))
