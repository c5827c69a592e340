"""Residues and chains keep their file's names, and are linked by their bonds."""

import mdtraj
import numpy as np
import pytest
from numpy.testing import assert_allclose

from bkt_md.loaders import load

ATOMS = ("N", "CA", "C", "CB", "OG")


def pdb(residues, xyz, chain="A", conformer=" ", occupancy=1.0):
    """Residues are like 'SER 82A'. `xyz` is in nm."""
    text = ""
    for atom, (x, y, z) in enumerate(10 * xyz):
        name, number = residues[atom // 5].split()
        text += (
            f"ATOM  {atom + 1:5}  {ATOMS[atom % 5]:3}{conformer}{name} {chain}"
            f"{number + ' ' * number[-1].isdigit():>5}   {x:8.3f}{y:8.3f}{z:8.3f}{occupancy:6.2f}\n"
        )
    return text


def gro(residues, xyz):
    text = f"title\n{len(xyz)}\n"
    for atom, (x, y, z) in enumerate(xyz):
        name, number = residues[atom // 5].split()
        own = f"{number.rstrip('ABC'):>5}{name:5}{ATOMS[atom % 5]:>5}{atom + 1:5}"
        text += f"{own}{x:8.3f}{y:8.3f}{z:8.3f}\n"
    return text + "20 20 20\n"


def cif(residues, xyz):
    names = "label_atom_id label_comp_id auth_asym_id auth_seq_id pdbx_PDB_ins_code"
    names += " Cartn_x Cartn_y Cartn_z"
    text = "data_x\nloop_\n" + "".join(f"_atom_site.{name}\n" for name in names.split())
    for atom, (x, y, z) in enumerate(10 * xyz):
        name, number = residues[atom // 5].split()
        digits = number.rstrip("ABC")
        text += f"{ATOMS[atom % 5]} {name} A {digits} {number[len(digits) :] or '?'} {x} {y} {z}\n"
    return text


def names(frames):
    return [block.name for block in frames.blocks]


@pytest.mark.parametrize("kind", ["pdb", "gro", "cif", "psf"])
def test_insertion_codes(peptide, write, tmp_path, kind):
    trajectory, angles = peptide(frames=1, residues=6)
    residues = ["GLY 81", "LEU 82", "SER 82A", "SER 82B", "LEU 82C", "GLY 83"]
    if kind == "psf":
        owners = [residue.split() for residue in residues for _ in ATOMS]
        rows = [f"{i + 1} P {n} {r} {ATOMS[i % 5]} X 0 1 0\n" for i, (r, n) in enumerate(owners)]
        top = write("loop.psf", f"PSF\n\n30 !NATOM\n{''.join(rows)}")
        trajectory.save(str(path := tmp_path / "loop.dcd"))
    else:
        text = {"pdb": pdb, "gro": gro, "cif": cif}[kind](residues, trajectory.xyz[0])
        top, path = None, write(f"loop.{kind}", text)
    assert names(load(path, top=top)) == ["LEU82", "SER82A", "SER82B", "LEU82C"]
    chosen = load(path, top=top, cvs="SER82A").values[0]
    assert_allclose(chosen, [angles["phi"][0, 2], angles["psi"][0, 2]], atol=0.03)


@pytest.mark.parametrize(("own", "standard"), [("HIE", "HIS"), ("HSP", "HIS"), ("CYX", "CYS")])
def test_a_residue_keeps_its_name_and_answers_to_the_standard_one(peptide, write, own, standard):
    trajectory, angles = peptide(frames=1, residues=4)
    path = write("x.pdb", pdb(["SER 1", f"{own} 2", "SER 3", "SER 4"], trajectory.xyz[0]))
    assert names(load(path)) == [f"{own}2", "SER3"]
    for name in (own, standard):
        assert load(path, cvs=f"{name}2")["phi"] == pytest.approx(angles["phi"][0, 1], abs=3e-3)


def test_a_ter_at_a_gap_does_not_reletter_the_chains(peptide, write):
    pieces = [peptide(frames=1, residues=3, seed=seed) for seed in range(3)]
    text = "TER\n".join(
        pdb([f"SER {first + i}" for i in range(3)], piece.xyz[0] + 3 * place, chain)
        for place, ((piece, _), first, chain) in enumerate(
            zip(pieces, (1, 11, 11), "AAB", strict=True)
        )
    )
    path = write("x.pdb", text)
    assert names(load(path)) == ["A:SER2", "A:SER12", "B:SER12"]
    assert load(path, cvs="B:12")["phi"] == pytest.approx(pieces[2][1]["phi"][0, 1], abs=3e-3)


@pytest.mark.parametrize(("numbers", "second"), [("123123", "B:SER2"), ("123456", "B:SER5")])
def test_a_gro_file_gets_its_chains_from_the_bonds(peptide, write, numbers, second):
    (one, _), (two, angles) = (peptide(frames=1, residues=3, seed=seed) for seed in range(2))
    xyz = np.vstack([one.xyz[0], two.xyz[0] + 3])
    path = write("x.gro", gro([f"SER {number}" for number in numbers], xyz))
    assert names(load(path)) == ["A:SER2", second]
    assert load(path, cvs=second)["phi"] == pytest.approx(angles["phi"][0, 1], abs=0.03)


def test_a_ring_gives_each_residue_both_angles(write):
    turns = 2 * np.pi * np.arange(15) / 15
    backbone = np.column_stack([0.3 * np.cos(turns), 0.3 * np.sin(turns), 0.03 * np.cos(7 * turns)])
    backbone = backbone.reshape(5, 3, 3)
    xyz = np.hstack([backbone, 1.5 * backbone[:, [1]], 2 * backbone[:, [1]]]).reshape(-1, 3)
    path = write("ring.pdb", pdb([f"SER {number}" for number in range(1, 6)], xyz))
    frames = load(path)
    assert names(frames) == [f"SER{number}" for number in range(1, 6)]
    closing = mdtraj.compute_dihedrals(mdtraj.load(path), [[22, 0, 1, 2], [20, 21, 22, 0]])
    assert_allclose(frames.values[:, [0, -1]], closing, atol=1e-4)


@pytest.mark.parametrize(("shares", "major"), [((0.2, 0.8), 1), ((0.6, 0.4), 0)])
def test_the_major_conformer_is_taken_and_named(peptide, write, shares, major):
    trajectory, angles = peptide(frames=2, residues=3)
    models = [
        pdb(["SER 1", "SER 2", "SER 3"], xyz, "A", letter, share).splitlines(keepends=True)
        for xyz, letter, share in zip(trajectory.xyz, "AB", shares, strict=True)
    ]
    frames = load(write("x.pdb", "".join(a + b for a, b in zip(*models, strict=True))))
    assert frames["phi"] == pytest.approx(angles["phi"][major, 1], abs=3e-3)
    (note,) = frames.warnings
    assert f"{'AB'[major]} of residue A:2 (occupancy {max(shares):.2f})" in note.message


def test_omega_is_the_bond_after_a_residue_and_preomega_that_before(peptide):
    trajectory, angles = peptide()
    frames = load(trajectory, cvs="SER3.omega,SER3.preomega")
    assert_allclose(frames.values, angles["omega"][:, [2, 1]], atol=1e-4)
