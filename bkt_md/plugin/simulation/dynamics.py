"""Langevin dynamics in segments, each of which depends only on its start and its seed."""

import math
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import openmm
from openmm import app, unit

from bkt_md.errors import InputError
from bkt_md.numerics.arrays import Array
from bkt_md.plugin.forcefields import create_system, platform_arguments
from bkt_md.plugin.jumps.proposal import Proposal
from bkt_md.plugin.jumps.sampler import Jumps
from bkt_md.plugin.molecule import Molecule
from bkt_md.schema.simulate import SimulateSection

# The Reference platform has one random generator for the whole process, and each new context
# seeds it again.
_reference_lock = threading.Lock()
_CURE = "Check the structure and `simulate.platform`, or lower `simulate.step_fs`."


@dataclass(frozen=True, eq=False)
class RunState:
    """The state from which a run goes on.

    Attributes
    ----------
    positions, velocities
        In nm and nm/ps, each of shape (atoms, 3). A run that has not begun has no velocities.
    steps
        The time steps that have been recorded.
    proposals, tried, accepted
        In a run with jumps: its proposals, and the counts of its jumps so far.
    """

    positions: Array
    velocities: Array | None = None
    steps: int = 0
    proposals: tuple[Proposal, ...] = ()
    tried: int = 0
    accepted: int = 0


@dataclass(frozen=True, eq=False)
class Dynamics:
    """The Langevin dynamics, with any Monte Carlo jumps, that a `simulate` section describes."""

    section: SimulateSection
    molecule: Molecule
    system: openmm.System

    @classmethod
    def of(cls, section: SimulateSection, molecule: Molecule) -> Self:
        """Give `molecule` the section's force field, or refuse it if that does not fit."""
        try:
            system = create_system(molecule.topology, section.force_field, section.solvent)
        except InputError as error:
            raise InputError(
                f"{section.pdb}: {error} Give a complete structure of standard residues, or "
                "simulate in a script of your own with a DihedralReporter."
            ) from None
        return cls(section, molecule, system)

    def thermalise(self, start: RunState, rng: np.random.Generator) -> RunState:
        """Minimise, draw velocities, equilibrate, and learn the proposals that `start` lacks."""
        section = self.section
        with self._simulation(start, rng) as simulation:
            simulation.minimizeEnergy()
            simulation.context.setVelocitiesToTemperature(section.temperature, _openmm_seed(rng))
            simulation.step(section.steps(section.equilibration_ps))
            if section.jumps:
                jumps = self._jumps(simulation, start, rng)
                if section.jumps.rounds:
                    length = math.ceil(section.jumps.round_ps / section.step_ps)
                    jumps.learn(length, section.jumps.rounds)
                start = replace(start, proposals=tuple(jumps.proposals))
            return _moved(start, simulation)

    def advance(
        self, start: RunState, stop: int, reporters: Sequence[Any], rng: np.random.Generator
    ) -> RunState:
        """Simulate from the state `start` up to the time step `stop`, and return the last state."""
        end = replace(start, steps=stop)
        with self._simulation(start, rng) as simulation:
            simulation.context.setVelocities(start.velocities)
            simulation.context.setTime(start.steps * self.section.step_ps)
            simulation.currentStep = start.steps
            simulation.reporters.extend(reporters)
            if self.section.jumps:
                jumps = self._jumps(simulation, start, rng)
                jumps.tried, jumps.accepted = start.tried, start.accepted
                jumps.step(stop - start.steps)
                end = replace(end, tried=jumps.tried, accepted=jumps.accepted)
            else:
                simulation.step(stop - start.steps)
            return _moved(end, simulation)

    @contextmanager
    def _simulation(self, start: RunState, rng: np.random.Generator) -> Iterator[app.Simulation]:
        """Provide a new simulation seeded by `rng`, and turn OpenMM's errors into `InputError`."""
        section, topology = self.section, self.molecule.topology
        integrator = openmm.LangevinMiddleIntegrator(
            section.temperature, section.friction_per_ps, section.step_ps
        )
        integrator.setRandomNumberSeed(_openmm_seed(rng))
        platform = platform_arguments(str(section.platform))
        with _reference_lock if section.platform == "Reference" else nullcontext():
            try:
                simulation = app.Simulation(topology, self.system, integrator, *platform)
                simulation.context.setPositions(start.positions)
                yield simulation
            except openmm.OpenMMException as error:
                cause = str(error).split("For more information")[0].strip()
                raise InputError(f"OpenMM stopped on {section.platform}: {cause} {_CURE}") from None

    def _jumps(self, simulation: app.Simulation, at: RunState, rng: np.random.Generator) -> Jumps:
        """Set up the section's jumps, with the proposals that the run has `at` this state."""
        assert self.section.jumps is not None
        interval, attempts = self.section.jumps.every_steps, self.section.jumps.attempts
        return Jumps(simulation, at.proposals, interval=interval, attempts=attempts, seed=rng)


def _openmm_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(1, 2**31))  # Zero would ask OpenMM for a seed of its own.


def _moved(state: RunState, simulation: app.Simulation) -> RunState:
    """Give `state` the simulation's positions and velocities, or refuse if it has blown up."""
    now = simulation.context.getState(positions=True, velocities=True)
    positions = now.getPositions(asNumpy=True).value_in_unit(unit.nanometer)
    velocities = now.getVelocities(asNumpy=True).value_in_unit(unit.nanometer / unit.picosecond)
    # The Reference platform runs on through any blow-up. No atom moves at 1,000 km/s.
    if not np.abs(velocities).max() < 1000:
        raise InputError(f"The simulation blew up before step {simulation.currentStep}. {_CURE}")
    return replace(state, positions=positions, velocities=velocities)
