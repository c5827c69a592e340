"""Transport one group of variables: as a whole, or in one pair of its axes after the other."""

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np

from bkt_md.numerics.arrays import Array, Mask
from bkt_md.running.parallel import ordered_map
from bkt_md.samples import Flow, Samples
from bkt_md.spectrum.block_fits import BlockFit, PairwiseFit, WholeFit
from bkt_md.transport.bkt.driver import CHUNK, FlowOptions, move_in_place

# A pair's flow disturbs the pairs that share an axis with it, in proportion to how far it moves the
# particles. A source near the target moves by about the spacing of its particles, and needs one
# sweep. One that still moves by more than this many spacings is swept again.
_SETTLED_SPACINGS = 8.0
_MOST_SWEEPS = 4  # A further one changes the pairs' errors by less than their noise.
_MOST_JOINT_STEPS = 500  # of the NumPy flow in three or more axes. A smooth one takes about 120.


def move_block(
    options: FlowOptions, executor: Executor | None, task: tuple[BlockFit, Array]
) -> Samples:
    """Transport the particles of one group of variables, in place if they can be written.

    Parameters
    ----------
    options, executor
        See `transport`.
    task
        The group's fitted generator, and its points: shape (particles, the group's axes), with
        angles in radians.
    """
    fit, points = task
    points = points if points.flags.writeable else points.copy()  # as it comes over a network
    if isinstance(fit, PairwiseFit):
        return _move_pairs(fit, points, options, executor)
    if points.shape[1] > 2:
        options = replace(options, most_steps=_MOST_JOINT_STEPS)
    stranded = pull_in(fit, points)
    moved = move_in_place(fit.spectrum_for(points), points, options, executor)
    return with_safeguarded(moved, [stranded])


def pull_in(fit: BlockFit, points: Array) -> Mask:
    """Move particles from empty regions to the nearest occupied place, and return which moved.

    No mode is known where the target is empty, so particles there would never move.
    """
    return fit.target.support().pull_in(points) if fit.target else np.zeros(len(points), bool)


def with_safeguarded(moved: Samples, stranded: list[Mask]) -> Samples:
    """Mark as safeguarded the particles that `pull_in` moved, given as one mask for each block.

    With several blocks, each flow's count is a lower bound: its own safeguarded particles are known
    only by their number.
    """
    if not stranded:
        return moved
    safeguarded = np.logical_or.reduce([moved.safeguarded, *stranded])
    masks = stranded if len(stranded) > 1 else [safeguarded]
    flows = tuple(
        replace(flow, safeguarded=max(flow.safeguarded, int(mask.sum())))
        for flow, mask in zip(moved.flows, masks, strict=True)
    )
    return replace(moved, safeguarded=safeguarded, flows=flows)


def _sweep(
    fit: PairwiseFit, points: Array, options: FlowOptions, executor: Executor | None
) -> Iterator[tuple[list[int], Samples]]:
    """Transport the particles once in every pair of axes, yielding its columns and its result.

    The caller updates `points` between the yields. Pairs with no axis in common do not affect each
    other, so they move in parallel.
    """
    rounds: list[list[WholeFit]] = []
    for pair in fit.pairs:
        axes = set(pair.block.columns)
        free = (own for own in rounds if all(axes.isdisjoint(x.block.columns) for x in own))
        if own := next(free, None):
            own.append(pair)
        else:
            rounds.append([pair])
    among_pairs, among_particles = (executor, None) if len(points) <= CHUNK else (None, executor)
    move = partial(move_block, options, among_particles)
    for pairs in reversed(rounds):  # Last come neighbours such as phi and psi, which matter most.
        tasks = [(pair, points.take(pair.block.columns, axis=1)) for pair in pairs]
        for pair, moved in zip(pairs, ordered_map(move, tasks, among_pairs), strict=True):
            yield list(pair.block.columns), moved


def _move_pairs(
    fit: PairwiseFit, points: Array, options: FlowOptions, executor: Executor | None
) -> Samples:
    """Transport the particles pair by pair, and repeat until they hardly move.

    The pairs have no common clock, so a snapshot adds up what each has done by its own time.
    """
    space = fit.frames.space
    flows: list[Flow] = []
    safeguarded, unfinished = np.zeros((2, len(points)), bool)
    watched = options.watched(len(points))
    snapshots = np.repeat(points[None, :watched], len(options.snapshots), axis=0)
    for _ in range(_MOST_SWEEPS):
        farthest = 0.0
        for columns, moved in _sweep(fit, points, options, executor):
            start = points[:, columns]
            points[:, columns] = moved.values
            snapshots[..., columns] += moved.space.displacement(start[:watched], moved.snapshots)
            safeguarded |= moved.safeguarded
            unfinished |= moved.unfinished
            flows += moved.flows
            farthest = max(farthest, float(moved.space.distance(start, moved.values).mean()))
        if farthest * np.sqrt(len(points)) < _SETTLED_SPACINGS:
            break
    times = min((flow.times for flow in flows), key=lambda each: each[1])
    flow = Flow(
        min(flow.slowest_rate for flow in flows),
        times,
        np.sum([np.interp(times, flow.times, flow.chi2) for flow in flows], axis=0),
        sum(flow.evaluations for flow in flows),
        int(safeguarded.sum()),
        int(unfinished.sum()),
    )
    return Samples(
        points, space, moved.times, space.wrap(snapshots), safeguarded, unfinished, (flow,)
    )
