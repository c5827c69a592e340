"""From a run to a bias, to a biased run, and to pooled weights, on a surface that is known."""

import re
import shlex
from pathlib import Path

import mdtraj
import numpy as np
import openmm
import pytest
from openmm import app

import bkt_md
from bkt_md.analysis.next_bias import can_be_biased
from bkt_md.cli import main
from bkt_md.loaders.datasets import demo_files
from bkt_md.numerics.energy import thermal_energy
from bkt_md.plugin import FlatteningBias
from bkt_md.reweighting.static_bias import StaticBias

XTC, PDB = demo_files()
KT = thermal_energy(300)
GRID = np.linspace(-np.pi, np.pi, 4000, endpoint=False)
DENSITY = 0.97 * np.exp(12 * np.cos(GRID + 1.4)) + 0.03 * np.exp(12 * np.cos(GRID - 1.0))


def write_run(path, rng, bias=None, count=3000):
    """Write independent frames from the known surface under `bias`, as PLUMED would print them."""
    energy = bias.energy(GRID[:, None]) if bias else 0 * GRID
    chances = DENSITY * np.exp(-energy / KT)
    rows = rng.choice(len(GRID), count, p=chances / chances.sum())
    columns = {"time": np.arange(count), "phi": GRID[rows], "psi": rng.vonmises(2.6, 8, count)}
    if bias:
        columns["static1.bias"] = energy[rows]
    periods = "".join(f"\n#! SET min_{x} -pi\n#! SET max_{x} pi" for x in ("phi", "psi"))
    header = f"#! FIELDS {' '.join(columns)}{periods}"
    np.savetxt(path, np.column_stack(list(columns.values())), "%.6f", header=header, comments="")


@pytest.fixture(scope="module")
def rounds(tmp_path_factory):
    """A short plain run, and two runs under the biases that followed from it."""
    folder, rng = tmp_path_factory.mktemp("rounds"), np.random.default_rng(0)
    inputs = [folder / "plain"]
    write_run(inputs[0], rng, count=200)
    for name, more in (("b1", ["--system", PDB, "--set", "bias.cap_kj_mol=6"]), ("b2", [])):
        words = ["bias", *inputs, "--temperature", 300, "--on", "phi", "-o", folder / name, *more]
        assert main([str(word) for word in words]) == 0
        inputs.append(folder / name / "COLVAR")
        write_run(inputs[-1], rng, StaticBias.load(folder / name))
    return inputs


def test_rounds_are_pooled_to_the_unbiased_distribution(rounds):
    frames = bkt_md.load(rounds, temperature=300)
    alpha_l = bkt_md.populations(frames)[0]["alphaL"]
    assert frames.multistate.counts.tolist() == [200, 3000, 3000]
    assert alpha_l.mass == pytest.approx(0.03, rel=0.15)
    assert np.mean(frames["phi"][-3000:] > 0) > 0.3


def test_moved_runs_need_their_biases_in_the_right_order(rounds, tmp_path):
    moved = [tmp_path / f"run{number}" for number in range(3)]
    for source, target in zip(rounds, moved, strict=True):
        target.write_text(source.read_text())
    first, second = (run.parent for run in rounds[1:])
    frames = bkt_md.load(moved, temperature=300, biases=["none", first, second])
    np.testing.assert_allclose(frames.weights, bkt_md.load(rounds, temperature=300).weights)
    with pytest.raises(bkt_md.InputError, match="did not run under"):
        bkt_md.load(moved, temperature=300, biases=["none", second, first])
    with pytest.raises(bkt_md.InputError, match="different biases"):
        bkt_md.load(moved[1:], temperature=300)


def test_replicas_under_one_bias_are_pooled_without_it(rounds, tmp_path):
    bias, rng = StaticBias.load(rounds[2].parent), np.random.default_rng(1)
    for name in "ab":
        write_run(tmp_path / name, rng, bias)
    frames = bkt_md.load([tmp_path / "a", tmp_path / "b"], temperature=300)
    assert bkt_md.populations(frames)[0]["alphaL"].mass == pytest.approx(0.03, rel=0.15)


def test_a_later_round_keeps_the_atoms_of_the_earlier(rounds):
    text = (rounds[2].parent / "plumed.dat").read_text()
    assert "phi: TORSION ATOMS=5,7,9,11\n" in text
    assert "PRINT ARG=phi,psi,static1.bias" in text


def test_few_visits_names_a_command_that_biases_phi_towards_the_missing_well(command, visit):
    done = command("report", XTC, "--top", PDB, "--stride", 60, "--temperature", 375)
    (advice,) = re.findall(r"`bkt-md (bias .*?)`", done.err)
    assert command(*shlex.split(advice)).code == 0
    assert "gmx mdrun" in visit(Path("bias-1").resolve()).locator("code").first.inner_text()
    bias = StaticBias.load("bias-1")
    assert bias.names == ("phi",)
    main_well, alpha_l, barrier = bias.energy(np.radians([[-75.0], [60.0], [130.0]]))
    assert main_well > alpha_l > barrier + 10


@pytest.mark.parametrize(("ends", "is_offered"), [("ACE:O,NME:N", True), ("ACE,NME", False)])
def test_a_bias_is_offered_only_on_a_distance_that_it_can_act_on(command, ends, is_offered):
    first, rng = mdtraj.load(PDB), np.random.default_rng(0)
    stretch = np.repeat([1, 1.1], 50)[:, None, None]  # Each run enters a second well once.
    names = [f"part{number}.xtc" for number in range(4)]
    for name in names:
        xyz = stretch * first.xyz + rng.normal(0, 0.003, (100, first.n_atoms, 3))
        mdtraj.Trajectory(xyz, first.topology).save(name)
    done = command(
        "report", *names, "--top", PDB, "--cvs", f"distance({ends})", "--temperature", 375
    )
    offers = re.findall(r"`bkt-md (bias .*?)`", done.err)
    assert "few-visits" in done.err
    assert len(offers) == is_offered
    for offer in offers:
        assert offer.startswith("bias 'part*.xtc' --top")
        assert command(*shlex.split(offer)).code == 0


@pytest.mark.parametrize("words", [["--on", "phi+psi"], ["--on", "psi", "--on", "phi"]])
def test_openmm_applies_the_bias_that_we_compute(command, words):
    assert command("bias", XTC, "--top", PDB, "--temperature", 375, *words, "-o", "b").code == 0
    pdb, system = app.PDBFile(str(PDB)), openmm.System()
    for _ in pdb.topology.atoms():
        system.addParticle(1.0)
    bias = FlatteningBias.load("b")
    bias.add_to(system, pdb.topology)
    context = openmm.Context(system, openmm.VerletIntegrator(0.001), openmm.Platform.getPlatform(0))
    frames = bkt_md.load(XTC, top=PDB, stride=100)
    energies = []
    for xyz in mdtraj.load(XTC, top=PDB, stride=100).xyz:
        context.setPositions(xyz)
        energy = context.getState(energy=True).getPotentialEnergy()
        energies.append(energy.value_in_unit(openmm.unit.kilojoule_per_mole))
    np.testing.assert_allclose(energies, bias.energy(frames[list(bias.names)]), atol=0.01)


def test_a_table_without_atoms_is_refused_and_leaves_nothing(command, rounds):
    done = command("bias", rounds[0], "--temperature", 300, "-o", "b")
    assert done.code == 2
    assert "--system" in done.err
    assert not Path("b").exists()


def test_a_ligands_symmetric_torsion_is_biased_alike_in_all_its_copies(command, real_data):
    folder = real_data / "replicas" / "trypsin"
    xtc, top = folder / "a1-dyna-200ns.xtc", folder / "tryp_ben_protein.pdb"
    words = "--cvs", "BEN", "--stride", 4, "--temperature", 300
    assert command("bias", xtc, "--top", top, *words, "-o", "b").code == 0
    bias, run = FlatteningBias.load("b"), mdtraj.load(xtc, top=top, stride=20)
    (atoms,) = bias.atoms.values()
    assert [run.topology.atom(atom).name for atom in atoms] == ["C2", "C1", "C7", "N1"]
    grid = np.loadtxt("b/static1.grid")
    np.testing.assert_allclose(grid[:, 1], np.roll(grid[:, 1], len(grid) // 2), atol=1e-3)


def test_a_pucker_is_not_offered_for_a_bias(real_data):
    frames = bkt_md.load(real_data / "rna/samples.xtc", top=real_data / "rna/sample1.pdb", cvs="2")
    assert [axis.kind for axis in frames.space.axes if not can_be_biased(axis)] == ["pucker"]
