import mdtraj
import numpy as np
import openmm
import pytest
from openmm import app

from bkt_md.plugin.forcefields import create_system
from bkt_md.plugin.simulation.peptide import build_peptide


@pytest.fixture(scope="session")
def alanine():
    return build_peptide("A")


@pytest.fixture(scope="session")
def _vacuum(alanine):
    return create_system(alanine.topology, "amber99sbildn", "vacuum")


@pytest.fixture
def system(_vacuum):
    """Alanine dipeptide in vacuum, for a test to change."""
    return openmm.XmlSerializer.clone(_vacuum)


@pytest.fixture
def simulate(alanine):
    """Makes a minimised simulation at 300 K, as a user's script would."""

    def make(system, molecule=alanine, integrator=None):
        integrator = integrator or openmm.LangevinMiddleIntegrator(300, 1, 0.002)
        if hasattr(integrator, "setRandomNumberSeed"):
            integrator.setRandomNumberSeed(1)
        platform = openmm.Platform.getPlatformByName("Reference")
        simulation = app.Simulation(molecule.topology, system, integrator, platform)
        simulation.context.setPositions(molecule.positions)
        simulation.minimizeEnergy(maxIterations=100)
        simulation.context.setVelocitiesToTemperature(300, 1)
        return simulation

    return make


@pytest.fixture(scope="session")
def improper():
    """Measures a torsion of four named atoms, in degrees, in each residue that has them."""

    def measure(trajectory, names, residue_name=None):
        quadruples = [
            [residue.atom(name).index for name in names.split()]
            for residue in trajectory.topology.residues
            if {atom.name for atom in residue.atoms} >= set(names.split())
            and residue_name in (None, residue.name)
        ]
        assert quadruples
        return np.degrees(mdtraj.compute_dihedrals(trajectory, quadruples, periodic=False))

    return measure


@pytest.fixture(scope="session")
def gap():
    """The largest difference between angles, around the circle."""
    return lambda first, second: np.abs(np.angle(np.exp(1j * (first - second)))).max()
