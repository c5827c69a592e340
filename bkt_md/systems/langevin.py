"""Trajectories of a model system: many short chains, side by side."""

import math

import numpy as np

from bkt_md.errors import InputError, require_memory
from bkt_md.frames import Frames
from bkt_md.numerics.arrays import Array
from bkt_md.numerics.compiled import kernel
from bkt_md.schema.compare import Scheme
from bkt_md.systems.potentials import System

_NEWTON_STEPS = 4


def simulate(
    system: System,
    frames: int,
    rng: np.random.Generator,
    *,
    chains: int = 500,
    step: float = 0.002,
    lag: float = 0.1,
    equilibration: float = 20.0,
    scheme: Scheme = "leimkuhler-matthews",
) -> Frames:
    """Simulate overdamped Langevin dynamics of a model system, as many short runs.

    Parameters
    ----------
    system
        The potential, in kT.
    frames, chains
        How many frames to save in all, and among how many runs they are shared.
    rng
        The source of the noise.
    step, lag, equilibration
        The time step, the time between frames, and the time before the first frame. Each run starts
        uniformly in [-1, 1] along each coordinate.
    scheme
        The default is Euler's scheme with the noise of successive steps averaged. At the same cost,
        its distribution is wrong by the square of the step, and not by the step itself.
    """
    require_memory(24 * frames * system.dimension, f"Simulating {frames} frames", "Ask for fewer.")
    chains = min(chains, frames)
    length, stride = math.ceil(frames / chains), max(1, round(lag / step))
    forces = np.array([[2 * w.quadratic, 4 * w.quartic, 6 * w.sextic] for w in system.wells])
    walls = np.array(system.walls)
    state = np.clip(rng.uniform(-1, 1, (chains, system.dimension)), -walls, walls).T.copy()
    noise = rng.standard_normal(state.shape)
    memory = 0.5 if scheme == "leimkuhler-matthews" else 0.0
    settings = (forces, system.coupling, walls, step, memory, scheme == "implicit-euler")
    _check_step(system, step)
    _advance(state, noise, rng, round(equilibration / step), *settings)
    values = np.empty((chains, length, system.dimension))
    for frame in range(length):
        _advance(state, noise, rng, stride, *settings)
        values[:, frame] = state.T
    runs = frames // chains + (np.arange(chains) < frames % chains)
    kept = values[np.arange(length) < runs[:, None]]
    return Frames(kept, system.space, tuple(runs.tolist()), time_step=stride * step)


def _check_step(system: System, step: float) -> None:
    """Refuse a time step that is unstable in the steepest well. The walls would hide that."""
    # At x = 1, where the wells that have more than one minimum are steepest.
    curvatures = [2 * w.quadratic + 12 * w.quartic + 30 * w.sextic for w in system.wells]
    longest = 0.5 / (max(curvatures) + 4 * system.coupling)
    if step > longest:
        raise InputError(
            f"The step is {step}, too long for this system. Give {longest:.2g} or less."
        )


@kernel
def _advance(
    state: Array,
    noise: Array,
    rng: np.random.Generator,
    steps: int,
    forces: Array,
    coupling: float,
    walls: Array,
    step: float,
    memory: float,
    implicit: bool,
) -> None:
    """Take `steps` Langevin steps of all runs, updating `state` and the last `noise` in place."""
    dimension, chains = state.shape
    moved, fresh, spread = np.empty_like(state), np.empty(chains), np.sqrt(2 * step)
    for _ in range(steps):
        for axis in range(dimension):
            for chain in range(chains):
                fresh[chain] = rng.standard_normal()
            here, earlier, goal = state[axis], noise[axis], moved[axis]
            before, after = state[max(axis - 1, 0)], state[min(axis + 1, dimension - 1)]
            for chain in range(chains):
                spring = coupling * (before[chain] + after[chain] - 2 * here[chain])
                kick = memory * earlier[chain] + (1 - memory) * fresh[chain]
                goal[chain] = here[chain] + step * spring + spread * kick
                earlier[chain] = fresh[chain]
        for axis in range(dimension):
            here, goal, wall = state[axis], moved[axis], walls[axis]
            a, b, c = step * forces[axis, 0], step * forces[axis, 1], step * forces[axis, 2]
            for chain in range(chains):
                x = here[chain]
                if implicit:
                    for _ in range(_NEWTON_STEPS):
                        square = x * x
                        excess = x * (1 + a + square * (b + square * c)) - goal[chain]
                        x -= excess / (1 + a + square * (3 * b + 5 * square * c))
                else:
                    square = x * x
                    x = goal[chain] - x * (a + square * (b + square * c))
                here[chain] = min(max(x, -wall), wall)
