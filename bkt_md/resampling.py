"""Resampling in one call: from frames to new, equal-weight samples of their distribution."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from inspect import signature
from typing import Any, Literal

import numpy as np

from bkt_md.analysis.smoothing import default_bandwidth
from bkt_md.errors import InputError, require_memory
from bkt_md.frames import Frames
from bkt_md.numerics.arrays import Array
from bkt_md.numerics.seeds import Seed
from bkt_md.running.parallel import executor_or_threads, ordered_map, processes_for
from bkt_md.samples import Samples
from bkt_md.spectrum.costs import require_affordable_flow
from bkt_md.spectrum.surrogate import Surrogate, fit_surrogate
from bkt_md.transport import sources
from bkt_md.transport.bkt.driver import CHUNK, FlowOptions, checked_source, gathered
from bkt_md.transport.blockwise import move_block

# Particles in the snapshots: as many as a figure shows, and fewer where the blocks are many.
_MOST_WATCHED, _FEWEST_WATCHED, _WATCHED_IN_ALL_BLOCKS = 2000, 200, 30_000
_SNAPSHOT_TIMES = (0.0, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.03, 0.1, 0.3, 1.0, 2.0, 4.0)


class _Default(float):
    """The type of the default bandwidth, which tells it from the same number given on purpose."""


_DEFAULT_BANDWIDTH = _Default(0.1)


def resample(
    frames: Frames,
    n: int,
    *,
    seed: Seed = None,
    bandwidth: float | Literal["auto"] | Mapping[str, float] = _DEFAULT_BANDWIDTH,
    executor: Executor | None = None,
    **options: Any,
) -> Samples:
    """Draw `n` new, equal-weight samples from the smoothed distribution of `frames`.

    They lie more evenly than independent draws, and they know no more than the frames do. This
    is `fit_surrogate` and then `sample`.

    Parameters
    ----------
    frames
        From `load`, weighted or not.
    n
        How many samples.
    seed
        The same seed gives the same samples.
    bandwidth
        The width of the smoothing in radians, as for `fit_surrogate`. If it is left out, angles
        get 0.1, and other variables get less where that keeps their main basins narrow.
    executor
        Default: all cores. The result does not depend on it.
    options
        Those of `sample`, such as `horizon` and `source`, and those of `fit_surrogate`, such as
        `dictionary` and `rank`.

    Returns
    -------
    Samples
        `values` has shape (n, axes), with angles in radians.
    """
    if not isinstance(frames, Frames):
        raise InputError("resample() takes Frames. Read your data first: bkt_md.load(...).")
    check_count(n, frames.space.dimension)
    of_sample = {key: options.pop(key) for key in signature(sample).parameters if key in options}
    if isinstance(bandwidth, _Default):
        is_spline = options.get("dictionary", "spline") == "spline"
        bandwidth = default_bandwidth(frames) if is_spline else float(bandwidth)
    with executor_or_threads(executor) as pool:
        surrogate = fit_surrogate(frames, bandwidth=bandwidth, executor=pool, **options)
        return sample(surrogate, n, seed=seed, executor=pool, **of_sample)


def sample(
    surrogate: Surrogate,
    n: int | None = None,
    *,
    source: Array | None = None,
    seed: Seed = None,
    horizon: float = 8.0,
    damping: float | Literal["auto"] = "auto",
    snapshots: Sequence[float] | None = None,
    snapshot_particles: int | None = None,
    step: float | None = None,
    compiled: bool = True,
    executor: Executor | None = None,
    overwrite_source: bool = False,
) -> Samples:
    """Transport particles to a fitted distribution, one residue or group of variables at a time.

    Parameters
    ----------
    surrogate
        From `fit_surrogate`.
    n, seed
        Start from this many whole frames, so that the dependence between blocks comes along.
    source, overwrite_source
        Or start from these points, shape (particles, axes), and perhaps move them where they
        stand to save memory.
    snapshots, snapshot_particles
        Default: a dozen times up to the horizon, and 2,000 particles, or fewer for many blocks.
    horizon, damping, step, compiled
        See `transport`. With modes by rank, "auto" damping is none.
    executor
        Default: all cores. The result does not depend on it.

    Returns
    -------
    Samples
        `values` has shape (particles, axes), with angles in radians, and `flows` one entry a block.
    """
    space = surrogate.frames.space
    if step is not None and surrogate.settings["rank"] is None:
        raise InputError(
            "Fixed steps cannot follow adapted modes, whose rates span a millionfold. "
            "Leave out `step`, or give a `rank`."
        )
    if source is None:
        count = check_count(n, space.dimension)
        points = sources.from_frames(surrogate, count, np.random.default_rng(seed))
    else:
        points = checked_source(space, source, overwrite_source)
        if n not in (None, len(points)):
            raise InputError(f"{n} particles are asked for, and the source has {len(points)}.")
    if snapshots is None:
        snapshots = [*(time for time in _SNAPSHOT_TIMES if time < horizon), horizon]
    if snapshot_particles is None:
        share = _WATCHED_IN_ALL_BLOCKS // len(surrogate.blocks)
        snapshot_particles = int(np.clip(share, _FEWEST_WATCHED, _MOST_WATCHED))
    if damping == "auto" and surrogate.settings["rank"] is not None:
        damping = 0.0  # A rank leaves out the fast modes that would carry the noise.
    options = FlowOptions(horizon, damping, tuple(snapshots), snapshot_particles, step, compiled)
    steps = horizon / step if step else None
    for fit in surrogate.blocks:
        if len(fit.block.columns) > 2 and not fit.pairs:
            require_affordable_flow(fit.generator.dictionary, len(points), steps)
    order = np.argsort([column for fit in surrogate.blocks for column in fit.block.columns])
    with executor_or_threads(executor) as pool:
        parts = _move_blocks(surrogate, points, options, pool)
        return gathered(points, space, parts, lambda each: np.dstack(each)[..., order])


def check_count(n: int | None, dimension: int) -> int:
    """Refuse a number of particles that makes no sense, or cannot fit in memory."""
    if not isinstance(n, int | np.integer) or n < 1:
        raise InputError(f"The number of particles is {n}. Give a whole number, 1 or more.")
    require_memory(n * (12 * dimension + 8), f"{n:,} particles", "Ask for fewer with -n.")
    return int(n)


def _move_blocks(
    surrogate: Surrogate, points: Array, options: FlowOptions, executor: Executor
) -> Iterator[Samples]:
    """Transport every block of `points` in place, yielding each block's result.

    Many small blocks are shared out among the workers whole, and large ones in chunks of particles.
    """
    tasks = [(fit, fit.block.of(points)) for fit in surrogate.blocks]
    if len(tasks) > 1 and len(points) <= 4 * CHUNK:
        executor = processes_for(len(tasks), executor) or executor
        parts = ordered_map(partial(move_block, options, None), tasks, executor, "Transporting")
    else:
        parts = ordered_map(partial(move_block, options, executor), tasks, None, "Transporting")
    for (fit, _), part in zip(tasks, parts, strict=True):
        if not np.may_share_memory(part.values, points):
            points[:, fit.block.columns] = part.values
        yield part
