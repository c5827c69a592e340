"""A protein's report, against mdtraj on adenylate kinase as it opens."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from importlib.util import find_spec

import mdtraj
import numpy as np
import pytest
from MDAnalysisTests.datafiles import DCD, PSF

import bkt_md
from bkt_md.analysis.protein import analyse_protein, series
from bkt_md.analysis.protein.comparison import compare_proteins
from bkt_md.errors import InputError
from bkt_md.loaders.datasets import demo_files
from bkt_md.loaders.trajectory import frame_index
from bkt_md.protocol.reading import build_protocol
from bkt_md.protocol.runner import run_protocol
from bkt_md.report import methods


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Holds the kinase's first 30 residues, as two runs and the topology `top.pdb`."""
    folder, run = tmp_path_factory.mktemp("kinase"), mdtraj.load(DCD, top=PSF)
    run = run.atom_slice(run.topology.select("resid < 30"))
    run.unitcell_vectors = None
    run[0].save(folder / "top.pdb")
    run[:50].save(folder / "a.dcd")
    run[50:].save(folder / "b.dcd")
    return folder


def load(folder, **options):
    return bkt_md.load([folder / "a.dcd", folder / "b.dcd"], top=folder / "top.pdb", **options)


def by_mdtraj(folder, weights=None):
    top = mdtraj.load(folder / "top.pdb")
    run = mdtraj.load([folder / "a.dcd", folder / "b.dcd"], top=top)
    trace = top.topology.select("name CA")
    xyz = run.superpose(top, atom_indices=trace).xyz[:, trace].astype(float)
    squares = np.square(xyz - np.average(xyz, axis=0, weights=weights)).sum(axis=2)
    masses = np.array([atom.element.mass for atom in top.topology.atoms])
    offsets = run.xyz - mdtraj.compute_center_of_mass(run)[:, None]
    return {
        "rmsd": mdtraj.rmsd(run, top, atom_indices=trace),
        "radius": np.sqrt(np.square(offsets).sum(axis=2) @ masses / masses.sum()),
        "rmsf": np.sqrt(np.average(squares, axis=0, weights=weights)),
        "helix": np.average(mdtraj.compute_dssp(run) == "H", axis=0, weights=weights),
    }


def values(means):
    return [mean.value for mean in means.values()]


def run(folder, output, **settings):
    files = {"data.files": [str(folder / "*.dcd")], "data.topology": str(folder / "top.pdb")}
    run_protocol(build_protocol(files | {"sampling.enabled": False} | settings), output)
    return json.loads((output / "results.json").read_text())


@pytest.mark.parametrize("weighted", [False, True])
def test_the_averages_are_those_of_mdtraj(folder, weighted):
    frames = load(folder)
    if weighted:
        frames = replace(frames, log_weights=np.sin(np.arange(len(frames))))
    protein, expected = analyse_protein(frames), by_mdtraj(folder, frames.weights)
    assert protein.landscape["RMSD"] == pytest.approx(expected["rmsd"], abs=1e-3)
    assert protein.overall["radius_nm"].value == pytest.approx(
        frames.weights @ expected["radius"], abs=1e-4
    )
    assert values(protein.residues["rmsf_nm"]) == pytest.approx(expected["rmsf"], abs=1e-4)
    assert values(protein.residues["helix"]) == pytest.approx(expected["helix"], abs=1e-6)
    assert all(
        0 < each.low < each.value < each.high for each in protein.residues["rmsf_nm"].values()
    )


def test_a_long_run_keeps_its_exact_rmsf_and_samples_dssp_by_weight(folder, monkeypatch):
    monkeypatch.setattr(series, "_MOST_STRETCHES", 10)
    monkeypatch.setattr(frame_index, "_CHUNK_BYTES", 80_000)  # Stretches now span pieces.
    frames = load(folder)
    # Only the fourth frame of each stretch of ten has weight, so the sample must be that one.
    frames = replace(frames, log_weights=np.where(np.arange(len(frames)) % 10 == 3, 0, -np.inf))
    with ThreadPoolExecutor(2) as executor:
        protein = analyse_protein(frames, executor=executor)
    expected = by_mdtraj(folder, frames.weights)
    assert protein.to_json()["dssp_frames"] == 10
    assert values(protein.residues["rmsf_nm"]) == pytest.approx(expected["rmsf"], abs=1e-4)
    assert values(protein.residues["helix"]) == pytest.approx(expected["helix"], abs=1e-6)


def test_the_report_gives_each_residue_its_values_and_each_well_its_frame(folder, tmp_path, visit):
    record = run(folder, tmp_path / "out", **{"data.cvs": "15,rmsd"})
    expected, blocks = by_mdtraj(folder), {block["name"]: block for block in record["blocks"]}
    assert blocks["THR15"]["rmsf_nm"] == pytest.approx(expected["rmsf"][14], abs=1e-4)
    helix = blocks["THR15"]["secondary_structure"]["helix"]
    assert helix["low"] <= helix["value"] == pytest.approx(expected["helix"][14])
    assert "rmsf_nm" not in blocks["rmsd"]
    (mean,), overall = blocks["rmsd"]["angles"], record["protein"]["rmsd_nm"]
    assert (mean["low"], mean["high"]) == pytest.approx((overall["low"], overall["high"]), rel=1e-3)
    assert "By DSSP, on all 98 frames" in visit(tmp_path / "out").inner_text("main")
    assert "DSSP [1]" in (tmp_path / "out/methods.md").read_text("utf-8")
    assert {each["landscape"] for each in record["well_frames"]} == {"THR15", "rmsd", "rmsd-radius"}
    for each in record["well_frames"]:
        original = mdtraj.load_frame(each["file"], each["frame"], top=folder / "top.pdb")
        written = mdtraj.load(tmp_path / "out" / each["structure"])
        assert written.xyz == pytest.approx(original.xyz, abs=1e-4)


def test_a_trace_has_an_rmsf_and_no_secondary_structure(folder, tmp_path):
    whole = mdtraj.load([folder / "a.dcd", folder / "b.dcd"], top=folder / "top.pdb")
    trace = whole.atom_slice(whole.topology.select("name CA"))
    trace.save(tmp_path / "trace.dcd")
    trace[0].save(tmp_path / "top.pdb")
    protein = analyse_protein(
        bkt_md.load(tmp_path / "trace.dcd", top=tmp_path / "top.pdb", cvs="rg")
    )
    assert list(protein.residues) == ["rmsf_nm"]
    assert values(protein.residues["rmsf_nm"]) == pytest.approx(by_mdtraj(folder)["rmsf"], abs=1e-4)


def test_the_radius_of_a_trace_is_not_compared_with_that_of_a_backbone(folder, tmp_path):
    whole, sides = mdtraj.load(folder / "a.dcd", top=folder / "top.pdb"), []
    for name, atoms in (("trace", "name CA"), ("backbone", "backbone")):
        whole.atom_slice(whole.topology.select(atoms))[:12].save(tmp_path / f"{name}.pdb")
        frames = bkt_md.load(tmp_path / f"{name}.pdb", cvs="rg")
        sides.append(analyse_protein(frames, reference=folder / "top.pdb"))
    assert {each.quantity for each in compare_proteins(*sides, 0.05)} == {"rmsd_nm", "rmsf_nm"}


def test_a_table_among_the_runs_draws_no_warning_about_the_protein(folder, tmp_path):
    angles = bkt_md.load(folder / "b.dcd", top=folder / "top.pdb", cvs="15").values
    np.savetxt(tmp_path / "b.dat", angles, header="THR15.phi THR15.psi")
    files = [str(folder / "a.dcd"), str(tmp_path / "b.dat")]
    record = run(folder, tmp_path / "out", **{"data.files": files, "data.cvs": "THR15"})
    assert "no-protein-report" not in [warning["code"] for warning in record["warnings"]]


def test_a_small_peptide_is_no_protein():
    xtc, pdb = demo_files()
    with pytest.raises(InputError, match="10 or more residues"):
        analyse_protein(bkt_md.load(xtc, top=pdb))


def test_a_loosened_residue_is_found_whatever_its_number(folder, tmp_path):
    top, rng, sides = mdtraj.load(folder / "top.pdb"), np.random.default_rng(0), []
    reference = bkt_md.Reference(folder / "top.pdb")
    for name, looseness in (("tight", 1), ("loose", 3)):
        noise = rng.normal(0, 0.004, (300, top.n_atoms, 3))
        noise[:, top.topology.select("resid 14 and name CA")] *= looseness
        mdtraj.Trajectory(top.xyz + noise, top.topology).save(tmp_path / f"{name}.dcd")
        top.save(tmp_path / f"{name}.pdb")
        frames = bkt_md.load(tmp_path / f"{name}.dcd", top=tmp_path / f"{name}.pdb", cvs="rg")
        sides.append(analyse_protein(frames, reference=reference))
        for residue in top.topology.residues:
            residue.resSeq += 100
    changes = {(c.quantity, c.residue): c for c in compare_proteins(*sides, 0.001) if c.differs}
    assert {key for key in changes if key[0].endswith("_nm")} == {
        ("rmsd_nm", ""),
        ("rmsf_nm", "THR15"),
    }
    assert changes["rmsf_nm", "THR15"].value == pytest.approx(-0.008 * np.sqrt(3), rel=0.15)


def test_diff_measures_both_sides_from_the_first_sides_reference(folder, tmp_path):
    mdtraj.load(folder / "b.dcd", top=folder / "top.pdb")[-1].save(tmp_path / "other.pdb")
    against = {"files": [str(folder / "b.dcd")], "topology": str(tmp_path / "other.pdb")}
    settings = {"data.files": [str(folder / "a.dcd")], "data.cvs": "15"}
    record = run(folder, tmp_path / "out", **settings, **{"diff.against": against | {"cvs": "15"}})
    rmsd = by_mdtraj(folder)["rmsd"]
    first = record["protein_difference"][0]
    assert first["sides"] == pytest.approx([rmsd[:50].mean(), rmsd[50:].mean()], abs=1e-4)
    assert "on 50 and 48 frames" in (tmp_path / "out/methods.md").read_text("utf-8")


RAMALYZE = """
import json, sys
from iotbx import pdb
from mmtbx.validation.ramalyze import ramalyze
found = ramalyze(pdb.input(sys.argv[1]).construct_hierarchy()).results
print(json.dumps(sorted((int(r.model_id), int(r.resseq), r.res_type, r.rama_type) for r in found)))
"""


@pytest.mark.skipif(find_spec("mmtbx") is None, reason="needs the molprobity extra")
def test_molprobitys_verdicts_are_those_of_its_own_program(tmp_path):
    run = mdtraj.load(DCD, top=PSF)[::10]
    run = run.atom_slice(run.topology.select("backbone or name CB"))
    run.unitcell_vectors = None
    run.save(tmp_path / "run.pdb")
    protein = analyse_protein(bkt_md.load(tmp_path / "run.pdb"))
    printed = subprocess.check_output([sys.executable, "-c", RAMALYZE, tmp_path / "run.pdb"])
    _, _, kinds, verdicts = np.transpose(json.loads(printed))
    assert len(set(kinds)) == 6  # The kinase has every kind, a cis-proline among them.
    assert protein.series.verdicts.ravel().tolist() == verdicts.tolist()
    assert protein.molprobity["outlier"].value == pytest.approx(np.mean(verdicts == 0))
    assert f"{np.mean(verdicts == 0):.1%} outlier" in methods.protein(protein)
