"""Run the `simulate` section of a protocol. Importing this module needs OpenMM."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from bkt_md import loaders
from bkt_md.analysis.choice import BasinChoice
from bkt_md.errors import InputError, require_extra
from bkt_md.frames import Frames
from bkt_md.loaders.trajectory.frame_index import Coordinates
from bkt_md.loaders.trajectory.variable_set import VariableSet
from bkt_md.running import progress
from bkt_md.running.parallel import ordered_map
from bkt_md.schema.simulate import SimulateSection
from bkt_md.space import Space
from bkt_md.spectrum.surrogate import read_model

# ruff: noqa: E402  A missing OpenMM is explained before anything imports it.
require_extra("openmm", "openmm", "A `simulate` section")

from bkt_md.plugin import forcefields
from bkt_md.plugin.colvar_file import read_colvars
from bkt_md.plugin.flattening_bias import FlatteningBias, pool
from bkt_md.plugin.jumps.proposal import Proposal, proposals_from
from bkt_md.plugin.jumps.sampler import rotors_for_jumps
from bkt_md.plugin.molecule import Molecule, dihedrals_of, read_molecule
from bkt_md.plugin.simulation import resuming, stopping
from bkt_md.plugin.simulation.dynamics import Dynamics, RunState
from bkt_md.plugin.simulation.peptide import build_peptide
from bkt_md.plugin.simulation.replica import Replica, run_segment

_TOPOLOGY_FILE = "topology.pdb"
_MODEL_FILE = "model.npz"  # where a result keeps its frames


def settle(section: SimulateSection, folder: Path, seed: int) -> SimulateSection:
    """Fill in a missing seed and platform, from the simulation in `folder` if there is one.

    Parameters
    ----------
    section
        The protocol's `simulate` section. Without a platform here or in `folder`, the fastest is
        used.
    folder
        The simulation's folder, which need not exist.
    seed
        Used if neither the section nor the folder has one.
    """
    earlier = resuming.earlier_settings(folder)
    seed = earlier.get("seed", seed) if section.seed is None else section.seed
    platform = section.platform or earlier.get("platform")
    if not platform:
        platform = forcefields.fastest_platform(Dynamics.of(section, _molecule(section)).system)
    return section.model_copy(update={"seed": seed, "platform": platform})


def run_simulation(
    section: SimulateSection,
    folder: Path,
    *,
    seed: int,
    executor: Executor | None = None,
    basins: BasinChoice | None = None,
    check: Callable[[Frames], None] = lambda frames: None,
) -> Frames:
    """Simulate, or go on with the simulation in `folder`, and return its frames.

    Parameters
    ----------
    section
        The protocol's `simulate` section. With `flatten`, the frames are those of the main run
        alone, weighted to the unbiased distribution.
    folder
        Where the trajectories and checkpoints are kept.
    seed
        Used if neither the section nor the folder has one.
    executor
        Runs the replicas.
    basins
        The basins whose intervals `until_width` refers to.
    check
        Gets the starting structure as one frame, and may refuse it before anything is simulated.
    """
    section = settle(section, folder, seed)
    molecule = _molecule(section)
    first_frame = Coordinates(molecule.positions[None])
    variables = dihedrals_of(molecule.topology, section.cvs, first_frame, molecule.positions)
    values = variables.measure(Coordinates(first_frame.xyz[:, variables.measure.atoms]))
    check(Frames(values, Space(variables.axes), blocks=variables.blocks))
    proposals = _given_proposals(Dynamics.of(section, molecule))
    forcefields.platform_arguments(str(section.platform))  # Bad input must leave no folder behind.
    job = _Job(molecule, variables, basins, executor)
    starts = [RunState(molecule.positions, proposals=proposals)] * section.replicas
    rounds: list[Frames] = []
    biases: list[FlatteningBias] = []
    with resuming.claim(folder, section):
        if not (folder / _TOPOLOGY_FILE).exists():
            molecule.save(folder / _TOPOLOGY_FILE)
        while (flatten := section.flatten) and len(rounds) < flatten.rounds:
            stage = len(rounds) + 1
            short = section.model_copy(update={"length_ns": flatten.round_ns, "until_width": None})
            frames, ends = job.run(short, folder / f"round-{stage}", stage, starts, biases)
            starts = [RunState(end.positions) for end in ends]
            rounds.append(frames)
            biases.append(
                FlatteningBias.fit(
                    pool(rounds, biases, section.temperature),
                    temperature=section.temperature,
                    bias_factor=flatten.bias_factor,
                    cap=flatten.cap_kj_mol,
                    bandwidth=flatten.bandwidth,
                )
            )
        frames, ends = job.run(section, folder, 0, starts, biases)
    if section.jumps:
        tried, accepted = sum(end.tried for end in ends), sum(end.accepted for end in ends)
        note = f"{accepted:,} of {tried:,} accepted; the frames are exact samples without kinetics"
        frames = replace(frames, inferred={**frames.inferred, "jumps": note})
    if section.until_width:
        reached = ends[0].steps * section.step_fs / 1e6
        frames = stopping.with_verdict(frames, section.until_width, basins, reached)
    return frames


@dataclass(frozen=True, eq=False)
class _Job:
    """What the rounds and the main run of one simulation have in common."""

    molecule: Molecule
    variables: VariableSet
    basins: BasinChoice | None
    executor: Executor | None

    def run(
        self,
        section: SimulateSection,
        folder: Path,
        stage: int,
        starts: list[RunState],
        biases: list[FlatteningBias],
    ) -> tuple[Frames, list[RunState]]:
        """Bring a replica from each of `starts` to the section's length, a segment at a time.

        They run under the last of the `biases`, if there is one. Stage 0 is the main run, and
        stages from 1 are the rounds that learn the bias. Returns the frames and the last states.
        """
        assert section.seed is not None
        dynamics = Dynamics.of(section, self.molecule)
        length = section.steps(1000 * section.length_ns)
        if biases:
            biases[-1].add_to(dynamics.system, self.molecule.topology, cvs=section.cvs)
        folder.mkdir(exist_ok=True)
        states = {}
        for index, start in enumerate(starts):
            replica = Replica(folder / f"replica-{index + 1}", (section.seed, stage, index))
            states[replica] = state = replica.resume(start)
            if state.steps > length:
                raise InputError(
                    f"{replica.files[0]} already holds {state.steps * section.step_fs / 1e6:g} ns. "
                    "Give at least that as `simulate.length_ns`, or another folder with -o."
                )
        colvars = [replica.files[0] for replica in states]
        read = partial(read_colvars, colvars, self.variables, section.temperature)
        label = f"Learning the bias, round {stage}" if stage else "Simulating"
        with progress.step(label, length * len(states)) as advance:
            advance(sum(state.steps for state in states.values()))
            while (least := min(state.steps for state in states.values())) < length:
                behind = [(each, state) for each, state in states.items() if state.steps == least]
                are_level = len(behind) == len(states)
                if are_level and stopping.may_stop(section, least, read, self.basins):
                    break
                segments = ordered_map(partial(run_segment, dynamics), behind, self.executor)
                for (replica, _), (end, additions) in zip(behind, segments, strict=True):
                    replica.record(end, additions)
                    states[replica] = end
                    advance(end.steps - least)
        return read(), list(states.values())


def _given_proposals(dynamics: Dynamics) -> tuple[Proposal, ...]:
    """Check that jumps can move the molecule, and fit proposals to any earlier result."""
    jumps = dynamics.section.jumps
    if not jumps:
        return ()
    rotors = rotors_for_jumps(dynamics.molecule.topology, dynamics.system)
    if not jumps.proposal:
        return ()
    path = Path(jumps.proposal)
    try:
        if path.is_dir():
            path = path / _MODEL_FILE
        frames = read_model(path)[0] if path.name == _MODEL_FILE else loaders.load(path)
        return tuple(proposals_from(frames, rotors))
    except InputError as error:
        raise InputError(
            "`simulate.jumps.proposal` takes the folder of a report, or frames that need no "
            f"flags, such as those from `bkt-md extract`. {error.with_flags}"
        ) from None


def _molecule(section: SimulateSection) -> Molecule:
    """Read the section's PDB file, or build the peptide of its sequence."""
    return read_molecule(section.pdb) if section.pdb else build_peptide(str(section.sequence))
