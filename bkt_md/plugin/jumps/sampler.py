"""Dynamics that alternate with Metropolis-Hastings jumps of the torsions."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import openmm
from openmm import app, unit

from bkt_md.errors import InputError
from bkt_md.frames import Frames
from bkt_md.numerics.arrays import Array
from bkt_md.numerics.energy import thermal_energy
from bkt_md.numerics.geometry import torsions
from bkt_md.numerics.seeds import Seed
from bkt_md.plugin.bias_detection import (
    applied_groups,
    is_accelerated,
    thermostat_temperature,
    velocity_lag,
)
from bkt_md.plugin.jumps.proposal import Proposal, proposals_from
from bkt_md.plugin.jumps.rotors import Rotors, masses_of
from bkt_md.plugin.molecule import holds_water
from bkt_md.plugin.quantities import kelvin, positive, whole_number, whole_steps
from bkt_md.plugin.reporter import DihedralReporter
from bkt_md.space import TURN

# Radians. A draw so near the present angles is not worth an energy, as the dynamics get there too.
# The rule is the same for a jump and its reverse, so it keeps the distribution.
_SHORTEST_JUMP = 1.0
_SPEED = unit.nanometer / unit.picosecond
_FORCE = unit.kilojoule_per_mole / unit.nanometer

# For each proposal, samples of its dihedrals: the angles in radians, and a weight.
_Samples = list[list[tuple[Array, float]]]


class Jumps:
    r"""Drive an OpenMM simulation with Monte Carlo jumps of its torsions, between its time steps.

    A jump draws new angles for one or two rotatable bonds from a proposal :math:`q`, turns the
    bonds rigidly, and is accepted with probability
    :math:`\min(1, e^{-\Delta U / kT} q(old) / q(new))`, where :math:`U` is the simulation's own
    energy. So the frames follow the Boltzmann distribution whatever the proposal, and need no
    weights. They hold no kinetics. The system must be in implicit solvent or in vacuum.

    Parameters
    ----------
    simulation
        With its positions and velocities set, and a thermostat.
    proposal
        Earlier `Frames` of the molecule to fit the proposal to, or the `proposals` of earlier
        `Jumps`. Bonds that they do not cover get a uniform proposal until `learn` is called.
    interval
        The time steps between batches of jumps, or a time as a quantity.
    attempts
        The jumps drawn in each batch. Each costs at most as much as a time step.
    temperature
        Kelvin, or a quantity. Needed only if it cannot be read from the thermostat.
    seed
        For the draws. The dynamics have the integrator's seed.

    Attributes
    ----------
    proposals
        A `Proposal` for each group of bonds that jump together.
    tried, accepted
        The jumps whose energy was computed, and those that were made. `learn` resets both.

    References
    ----------
    B. A. Berg and H.-X. Zhou, "Rugged Metropolis sampling with simultaneous updating of two
    dynamical variables", arXiv:cond-mat/0502113, for such proposals in Monte Carlo alone.
    """

    def __init__(
        self,
        simulation: app.Simulation,
        proposal: Frames | Sequence[Proposal] = (),
        *,
        interval: Any = 10,
        attempts: int = 15,
        temperature: Any = None,
        seed: Seed = None,
    ) -> None:
        self._simulation = simulation
        self._interval = whole_steps(interval, simulation.integrator, "interval")
        self._attempts = whole_number(attempts, "attempts")
        self._stated_temperature = None if temperature is None else kelvin(temperature)
        self._rng = np.random.default_rng(seed)
        self._rotors = rotors_for_jumps(simulation.topology, simulation.system)
        self._masses = masses_of(simulation.system)
        # As the bits of a signed integer, which OpenMM would otherwise work out for each energy.
        bits = sum(1 << group for group in applied_groups(simulation))
        self._groups = int(np.uint32(bits).view(np.int32))
        if is_accelerated(simulation):
            raise InputError(
                "Jumps cannot see the boost that accelerated MD adds to the energy. "
                "Use a plain integrator, such as LangevinMiddleIntegrator."
            )
        self._thermal_energy()  # This refuses a simulation without a thermostat.
        if isinstance(proposal, Frames):
            proposal = proposals_from(proposal, self._rotors)
        self._taken = list(proposal)
        covered = [self._rotors.about(atoms) for each in self._taken for atoms in each.dihedrals]
        if None in covered:
            raise InputError(
                "The proposal is for a bond that does not turn in this molecule. "
                "Give the frames or the proposals of the same molecule."
            )
        self.proposals = self._taken + list(map(Proposal.uniform, self._rotors.groups(covered)))
        self.tried = self.accepted = 0

    def learn(self, length: Any = 20 * unit.picosecond, rounds: int = 4) -> None:
        """Fit the proposal in short rounds, each of which jumps by the fit to those before it.

        The molecule moves, but no reporter is called and the clock is set back, so these rounds
        serve as equilibration. What was given as `proposal` stays as it is.

        Parameters
        ----------
        length
            The time steps in each round, or a time as a quantity.
        rounds
            The number of rounds.
        """
        simulation = self._simulation
        if unit.is_quantity(length):  # It need not be a whole number of steps.
            step = simulation.integrator.getStepSize().value_in_unit(unit.picosecond)
            length = math.ceil(positive(length, unit.picosecond, "length") / step)
        steps = whole_number(length, "length")
        start = simulation.context.getTime(), simulation.currentStep
        samples: _Samples = [[] for _ in self.proposals]
        for _ in range(whole_number(rounds, "rounds")):
            for _ in range(math.ceil(steps / self._interval)):
                simulation.integrator.step(self._interval)
                self._jump(samples)
            for index, proposal in enumerate(self.proposals):
                if samples[index] and proposal not in self._taken:
                    angles, weights = map(np.array, zip(*samples[index], strict=True))
                    self.proposals[index] = Proposal.fit(proposal.dihedrals, angles, weights)
        simulation.context.setTime(start[0])
        simulation.currentStep = start[1]
        self.tried = self.accepted = 0

    def step(self, steps: int) -> None:
        """Take so many time steps, with jumps between them. Use it in place of `simulation.step`.

        Reporters work as usual. A `DihedralReporter` notes in its file that there are no kinetics.
        """
        simulation = self._simulation
        for reporter in simulation.reporters:
            if isinstance(reporter, DihedralReporter):
                reporter.note_jumps(simulation)
        end = simulation.currentStep + steps
        while (now := simulation.currentStep) < end:
            simulation.step(min(end - now, self._interval - now % self._interval))
            if simulation.currentStep % self._interval == 0:
                self._jump()

    def _jump(self, samples: _Samples | None = None) -> None:
        """Attempt one batch of jumps, and leave the simulation in the state that they reach.

        For learning, each attempt adds its old and new angles to its proposal's `samples`, weighted
        by the chance of ending there. So a rare basin shows before it has been entered.
        """
        context, kt = self._simulation.context, self._thermal_energy()
        state = context.getState(
            positions=True, velocities=True, forces=True, energy=True, groups=self._groups
        )
        energy = _potential_energy(state)
        phase = self._phase_of(state, kt)
        if not (math.isfinite(energy) and np.isfinite(phase).all()):
            raise InputError("The simulation blew up. Minimise it first, or lower the time step.")
        accepted_before = self.accepted
        try:
            for index in self._rng.integers(len(self.proposals), size=self._attempts):
                proposal = self.proposals[index]
                old = torsions(phase[0], proposal.dihedrals)
                new, hastings = proposal.propose(old, self._rng)
                turns, chance = (new - old + np.pi) % TURN - np.pi, 0.0
                if np.abs(turns).max() >= _SHORTEST_JUMP:
                    turned = self._rotors.turned(phase, proposal.dihedrals, turns)
                    self._place(turned[0])
                    trial = context.getState(energy=True, forces=True, groups=self._groups)
                    self.tried += 1
                    if math.isfinite(turned_energy := _potential_energy(trial)):
                        chance = math.exp(min(0.0, hastings - (turned_energy - energy) / kt))
                    if self._rng.random() < chance:
                        phase, energy, state = turned, turned_energy, trial
                        self.accepted += 1
                if samples is not None:
                    samples[index] += [(old, 1 - chance), (new, chance)]
        finally:  # An interrupt must not leave the atoms at a rejected position.
            self._place(phase[0])
        if self.accepted > accepted_before:
            context.setVelocities(phase[1] - self._lagging_velocities(state))

    def _phase_of(self, state: openmm.State, kt: float) -> Array:
        """Return the positions and the velocities that a jump turns, shape (2, atoms, 3).

        Turning the velocities with their atoms keeps the kinetic energy, where drawing them anew
        would heat the stiff bonds. But it passes some of that energy to the centre of mass, whose
        motion OpenMM removes. So the centre of mass first gets a thermal velocity of its own.
        """
        positions = state.getPositions(asNumpy=True).value_in_unit(unit.nanometer)
        velocities = state.getVelocities(asNumpy=True).value_in_unit(_SPEED)
        velocities = velocities + self._lagging_velocities(state)
        total = self._masses.sum()
        drift = self._rng.normal(0, math.sqrt(kt / total), 3) - self._masses @ velocities / total
        velocities[self._masses > 0] += drift
        return np.array([positions, velocities])

    def _lagging_velocities(self, state: openmm.State) -> Array:
        """Return what a leapfrog integrator's velocities lack, being half a step behind, in nm/ps.

        That part follows the forces. If it were turned with the rest, each jump would add heat.
        """
        forces = state.getForces(asNumpy=True).value_in_unit(_FORCE)
        inverse_masses = 1 / np.where(self._masses > 0, self._masses, np.inf)
        return np.asarray(velocity_lag(self._simulation) * forces * inverse_masses[:, None])

    def _place(self, positions: Array) -> None:
        """Set the positions of the atoms, and bring any virtual sites along."""
        self._simulation.context.setPositions(positions)
        self._simulation.context.computeVirtualSites()

    def _thermal_energy(self) -> float:
        """Return kT in kJ/mol, at the stated temperature or else the thermostat's present one."""
        temperature = self._stated_temperature or thermostat_temperature(self._simulation)
        if not temperature:
            raise InputError(
                "Jumps need a thermostat. Use one such as LangevinMiddleIntegrator; or if your "
                "integrator has its own, pass its temperature=."
            )
        return thermal_energy(temperature)


def _potential_energy(state: openmm.State) -> float:
    """Return the potential energy of a state, in kJ/mol."""
    return float(state.getPotentialEnergy().value_in_unit(unit.kilojoule_per_mole))


def rotors_for_jumps(topology: app.Topology, system: openmm.System) -> Rotors:
    """Find the bonds that jumps will turn, and refuse a system in which they cannot work."""
    if holds_water(topology) or system.usesPeriodicBoundaryConditions():
        raise InputError(
            "This system has water or a periodic box, and jumps work only in implicit solvent or "
            "vacuum: explicit solvent is in the way of every jump. Run it under a bias from "
            "`bkt-md bias` instead."
        )
    if any(isinstance(force, openmm.DrudeForce) for force in system.getForces()):
        raise InputError("Jumps cannot move Drude particles. Use a force field with fixed charges.")
    rotors = Rotors.of(topology, system)
    if not rotors.by_bond:
        raise InputError(
            "The molecule has no rotatable bond outside its rings, so there is nothing to jump. "
            "Check that the topology lists its bonds, or run it without jumps."
        )
    return rotors
