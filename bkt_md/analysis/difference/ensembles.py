"""Compare two ensembles: pair their residues, test each pair, and limit the false discoveries."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np

from bkt_md.analysis.choice import BasinChoice
from bkt_md.analysis.difference import contrasts
from bkt_md.analysis.difference.contrasts import Contrast, Sides
from bkt_md.analysis.difference.jensen_shannon import distance_and_noise
from bkt_md.analysis.difference.matching import Matching, match_blocks
from bkt_md.analysis.difference.records import BlockDifference, Difference
from bkt_md.analysis.populations import census_in, prepare
from bkt_md.analysis.statistics.means import is_dominated
from bkt_md.analysis.statistics.slow_motions import SlowMotions
from bkt_md.errors import InputError
from bkt_md.frames import Frames
from bkt_md.notebook import short_list
from bkt_md.notices import Notice, difference as notices
from bkt_md.running.parallel import ordered_map
from bkt_md.space import Space, require_one_reference

_APART = 0.99  # The Jensen-Shannon distance of densities that do not overlap is 1.
_FEWEST_FRAMES = 16  # one for each stretch of the distance's noise level


def diff(
    a: Frames,
    b: Frames,
    *,
    labels: Sequence[str] = ("A", "B"),
    basins: BasinChoice | str | None = None,
    margin: float = 0.05,
    angle_margin: float = 5.0,
    false_discovery_rate: float = 0.05,
    seed: int | None = None,
    executor: Executor | None = None,
) -> Difference:
    """Test, residue by residue, whether two ensembles have the same distribution.

    Each residue, or other block of variables, has one test over its basins' populations, and
    the shifts and widths within them. All errors allow for correlation in time, for
    weights, and for the scatter between replicas. Give three or more runs on each side if you can.

    Parameters
    ----------
    a, b
        From `bkt_md.load`. Residues are paired by chain and number, or by aligning the sequences.
    labels
        What to call them.
    basins
        As for `populations`. Basins that are found from the data come from both sides together.
    margin, angle_margin
        A block is "the same" if its populations differ by less than the first, and its shifts
        and widths by less than the second, in degrees. On other axes the range counts as 360.
    false_discovery_rate
        The expected share of false ones among the blocks that are said to differ.
    seed
        Starts the k-means search, if those basins are asked for.
    executor
        Compares blocks in parallel.

    Returns
    -------
    Difference
        Its `blocks` have `name`, `p_value`, `differs` and `verdict`.

    Examples
    --------
    >>> rng, plane = np.random.default_rng(), Space.torus(["phi", "psi"])
    >>> a, b = (Frames(rng.normal([-1.1, psi], 0.2, (2000, 2)), plane) for psi in (-0.7, -0.6))
    >>> diff(a, b).blocks[0].differs
    True
    """
    _check(a, b, labels, margin, angle_margin, false_discovery_rate)
    matching = match_blocks(a, b)
    if not matching.pairs:
        raise InputError(
            f"Nothing matches between {labels[0]} ({short_list(a.names)}) and {labels[1]} "
            f"({short_list(b.names)}). Choose the same variables on both sides with --cvs."
        )
    for one, two in matching.pairs:
        axes = a.space.select(one.columns).axes, b.space.select(two.columns).axes
        require_one_reference(*axes, " and ".join(labels))
    choice, streams = prepare(a, basins, None, seed)
    tasks = [
        ((a.select(one), b.select(two)), stream)
        for (one, two), stream in zip(matching.pairs, streams, strict=False)
    ]
    slow = SlowMotions.of(a), SlowMotions.of(b)
    compare = partial(
        _compare_block, choice, slow, margin, np.radians(angle_margin), 2 * len(tasks)
    )
    found, drifts = zip(*ordered_map(compare, tasks, executor, "Comparing"), strict=True)
    q_values = contrasts.benjamini_hochberg(np.array([block.p_value for block in found])).tolist()
    blocks = tuple(
        replace(block, q_value=q_value, differs=q_value < false_discovery_rate)
        for block, q_value in zip(found, q_values, strict=True)
    )
    names = (labels[0], labels[1])
    warnings = tuple(_warnings((a, b), names, matching, blocks, drifts))
    return Difference(
        blocks, (a, b), names, matching, margin, angle_margin, false_discovery_rate, warnings
    )


def _check(
    a: Frames, b: Frames, labels: Sequence[str], margin: float, angle: float, rate: float
) -> None:
    """Refuse arguments of `diff` that are out of range, and sides with too few frames."""
    if isinstance(labels, str) or len(set(labels)) != 2 or len(labels) != 2:
        raise InputError("Give two different names with --labels, one for each side.")
    for label, side in zip(labels, (a, b), strict=True):
        if not isinstance(side, Frames):
            raise InputError("diff() takes Frames. Read your data first: bkt_md.load(...).")
        if len(side) < _FEWEST_FRAMES:
            raise InputError(
                f"{label} has {len(side)} frames, too few to show its own sampling error. "
                f"Give a trajectory of {_FEWEST_FRAMES} frames or more."
            )
    limits = {
        "margin": (margin, 1),
        "angle-margin": (angle, 180),
        "false-discovery-rate": (rate, 1),
    }
    for flag, (value, most) in limits.items():
        if not 0 < value < most:
            raise InputError(f"--{flag} is {value}. Give a number between 0 and {most}.")


def on_shared_axes(sides: Sides) -> Sides:
    """Put one residue of each side on the same axes, widened if need be to hold all frames."""
    values = np.concatenate([side.values for side in sides])
    axes = [
        one if one.periodic or (one == two and np.isfinite(one.width)) else one.fitted_to(x)
        for one, two, x in zip(sides[0].space.axes, sides[1].space.axes, values.T, strict=True)
    ]
    space = Space(tuple(axes))
    a, b = (side if side.space == space else replace(side, space=space) for side in sides)
    return a, b


def _compare_block(
    choice: BasinChoice,
    slow: tuple[SlowMotions, SlowMotions],
    margin: float,
    angle_margin: float,
    tests: int,
    task: tuple[Sides, np.random.Generator],
) -> tuple[BlockDifference, list[bool]]:
    """Test one pair of residues, in basins that are found from both sides together.

    Returns the result, whose p-value is not yet adjusted for the number of residues, and for each
    side whether its own halves or runs disagree.
    """
    a, b = sides = on_shared_axes(task[0])
    with np.errstate(divide="ignore"):
        halves = np.log(np.concatenate([a.weights, b.weights]))
    pooled = Frames(np.vstack([a.values, b.values]), a.space, a.runs + b.runs, a.blocks, halves)
    partition = choice.basins(pooled, None, task[1])
    counted = census_in(a, partition, tests, slow[0]), census_in(b, partition, tests, slow[1])
    basins = contrasts.basin_differences(sides, counted)
    is_one_well = contrasts.is_one_well(sides)
    if is_one_well:
        groups = {contrasts.WHOLE: [np.ones(len(side), bool) for side in sides]}
    else:
        groups = {name: [c.labels == i for c in counted] for i, name in enumerate(partition.names)}
    shapes = [
        c for each in groups.items() for c in contrasts.shape_contrasts(sides, counted, *each)
    ]
    tested = [*(basin.population for basin in basins if not is_one_well), *shapes]

    def is_small(contrast: Contrast) -> bool:
        """Whether the whole interval of a difference lies within the margin."""
        scales = {axis.name: angle_margin * axis.scale for axis in a.space.axes}
        limit = scales[contrast.axis] if contrast.axis else margin
        if contrast.low is None or contrast.high is None:  # Neither side ever left the basin.
            return contrast.value == 0
        return -limit < contrast.low and contrast.high < limit

    p_value = contrasts.combined_p_value(tested)
    distance, noise = distance_and_noise(a, b)
    block = BlockDifference(
        name=a.blocks[0].name,
        other_name=b.blocks[0].name,
        space=a.space,
        p_value=p_value,
        q_value=p_value,
        differs=False,
        within_margin=bool(shapes) and all(map(is_small, tested)),
        distance=distance,
        noise=noise,
        basins=tuple(basins),
        shapes=tuple(shapes),
        is_one_well=is_one_well,
        meets=distance < _APART or any(all(side.mass for side in each.sides) for each in basins),
    )
    found = (each.populations for each in counted)
    return block, [bool(each.disagreements or len(each.groups) > 1) for each in found]


def _warnings(
    sides: Sides,
    labels: tuple[str, str],
    matching: Matching,
    blocks: Sequence[BlockDifference],
    drifts: Sequence[list[bool]],
) -> Iterator[Notice]:
    """Yield the doubts about the comparison as a whole, and then those about each side."""
    if lone := [labels[side] for side in (0, 1) if _needs_replicas(sides[side], sides[1 - side])]:
        yield notices.NO_REPLICAS(labels=" and one of ".join(lone))
    if apart := [block.name for block in blocks if not block.meets]:
        yield notices.SIDES_NEVER_MEET(names=short_list(apart))
    if not matching.is_certain:
        yield notices.MATCHED_BY_NUMBER()
    files = [set(side.origin.files if side.origin else ()) for side in sides]
    if shared := sorted(files[0] & files[1]):
        yield notices.SHARED_FRAMES(files=short_list(shared))
    for index, (side, label) in enumerate(zip(sides, labels, strict=True)):
        yield from (each.about(label) for each in side.warnings)
        if is_dominated(side):
            yield notices.SIDE_DOMINATED(label=label)
        paired = zip(blocks, drifts, strict=True)
        if names := [block.name for block, drift in paired if drift[index] and block.differs]:
            yield notices.SIDE_NOT_CONVERGED(label=label, names=short_list(names))


def _needs_replicas(side: Frames, other: Frames) -> bool:
    """Whether `side` is one run of a molecule that shows motions as slow as that run.

    A run that stays trapped shows none, so the `other` side's runs count too, unless much shorter.
    """
    witnesses = [side, other] if 2 * max(other.runs) >= len(side) else [side]
    return len(side.runs) == 1 and any(SlowMotions.of(each).is_evident for each in witnesses)
