"""Warnings of too little exchange between states: gaps, trapped windows and few round trips."""

import numpy as np

from bkt_md.frames import Frames
from bkt_md.loaders.weightings.multistate.run_list import RunList
from bkt_md.notebook import short_list
from bkt_md.notices import Notice
from bkt_md.notices.multistate import FEW_ROUND_TRIPS, POOR_OVERLAP, TRAPPED_WINDOW
from bkt_md.numerics.arrays import Array
from bkt_md.reweighting.mbar.diagnostics import (
    gaps,
    linked_groups,
    round_trips,
    state_means,
    trapped,
)
from bkt_md.reweighting.mbar.multistate import Multistate

_NAMED_GAPS = 4
_ENOUGH_TRIPS = 10  # as for the visits to a basin
_MOST_ANGLES = 6  # Among a protein's angles some are always trapped, and few of those matter.


def gap_warnings(listed: RunList, states: Multistate) -> list[Notice]:
    """Warn of neighbouring states that hardly overlap, and say where to add another."""
    found = gaps(states)
    if not found:
        return []
    sentences = [_gap(listed, states, *pair) for pair in found[:_NAMED_GAPS]]
    if len(found) > _NAMED_GAPS:
        sentences.append(f"There are {len(found) - _NAMED_GAPS} more gaps.")
    if linked_groups(states).any():
        sentences.append("Until then, free energies across a gap are rough or unknown.")
    return [POOR_OVERLAP(gaps=" ".join(sentences))]


def trap_warnings(listed: RunList, states: Multistate, frames: Frames) -> list[Notice]:
    """Warn of windows that never reach values of an angle that their neighbours often have."""
    angles = [axis.name for axis in frames.space.axes if axis.is_angle]
    if not states.has_restraints or len(angles) > _MOST_ANGLES:
        return []
    found = [(name, *each) for name in angles for each in trapped(states, frames[name])]
    if not found:
        return []
    name, one, other, place = found[0]
    others = [str(listed.runs[state]) for state in sorted({each[1] for each in found} - {one})]
    files = {"window": listed.runs[one], "neighbour": listed.runs[other]}
    likewise = f" Also trapped: {short_list(others)}." if others else ""
    return [TRAPPED_WINDOW(angle=name, degrees=np.degrees(place), likewise=likewise, **files)]


def exchange_record(states: Multistate, replicas: Array) -> tuple[str, list[Notice]]:
    """Describe the replicas' round trips through the temperatures, and warn if they are few.

    `replicas` gives the replica that each frame belongs to.
    """
    assert states.temperatures is not None
    coldest, hottest = (states.slices[end] for end in np.argsort(states.temperatures)[[0, -1]])
    trips = round_trips(replicas[coldest], replicas[hottest])
    said = f"{trips} from the lowest temperature to the highest and back, by all replicas together"
    return said, [FEW_ROUND_TRIPS(trips=trips)] if trips < _ENOUGH_TRIPS else []


def _gap(listed: RunList, states: Multistate, one: int, two: int) -> str:
    """Word one gap between two states, with the temperature or the centre that would fill it."""
    files = f"{listed.runs[one]} and {listed.runs[two]}"
    space, centres = states.potentials.space, states.potentials.centres[[one, two]]
    if states.temperatures is not None and np.array_equal(*centres):
        low, high = np.sort(states.temperatures[[one, two]])
        return (
            f"The energies at {low:g} and {high:g} K ({files}) hardly overlap: add a run at "
            f"{np.sqrt(low * high):.0f} K."
        )

    def place(point: Array) -> str:
        shown = space.to_display(np.where(space.periodic, space.wrap(point), point))
        pairs = zip(space.axes, shown, strict=True)
        text = ", ".join(f"{x:z.0f}°" if axis.is_angle else f"{x:z.4g}" for axis, x in pairs)
        return f"({text})" if space.dimension > 1 else text

    means = state_means(states)[[one, two]]
    step = space.displacement(*means)
    # Windows that slide off a barrier lie much further apart than their centres.
    slid = np.linalg.norm(step / space.scales) > 1.5 * space.distance(*centres)
    return (
        f"The windows at {', '.join(space.names)} = {place(centres[0])} and {place(centres[1])} "
        f"({files}) hardly overlap: add a window at {place(means[0] + step / 2)}"
        f"{', with a stiffer spring' if slid else ''}."
    )
