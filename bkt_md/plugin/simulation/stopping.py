"""When a simulation may stop early, because its populations are known well enough."""

from collections.abc import Callable
from dataclasses import replace

from bkt_md.analysis.choice import BasinChoice
from bkt_md.analysis.populations import Population, populations
from bkt_md.frames import Frames
from bkt_md.notices.openmm import WIDTH_NOT_REACHED
from bkt_md.schema.simulate import SimulateSection

_FEWEST_FRAMES = 10  # in each replica, before its intervals are first looked at


def may_stop(
    section: SimulateSection, steps: int, read: Callable[[], Frames], basins: BasinChoice | None
) -> bool:
    """Tell whether `until_width` is met after `steps` steps. `read` loads the frames so far."""
    width = section.until_width
    if not width or steps < _FEWEST_FRAMES * section.steps(section.angles_every_ps):
        return False
    segments = steps // section.steps(section.checkpoint_every_ps)
    return is_due(segments) and not least_known(read(), width, basins)


def is_due(segments: int) -> bool:
    """Tell whether to look at the intervals after so many segments.

    That is after each of the first eight, and then four times whenever the length doubles. Looking
    costs little that way, and gives chance few occasions to end a run early.

    >>> [count for count in range(33) if is_due(count)]
    [1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 20, 24, 28, 32]
    """
    return segments > 0 and segments % 2 ** max(0, segments.bit_length() - 3) == 0


def least_known(
    frames: Frames, width: float, basins: BasinChoice | None
) -> tuple[str, Population] | None:
    """Find the basin with the widest interval among those that are not yet known to `width`.

    Returns its block's name too, or None if all are known. A basin with few visits is known only
    if its whole interval lies below `width`. One that was never visited is not waited for, since
    the molecule may have none, as proline has no alphaL.
    """
    wanting = [
        (block.name, basin)
        for block in populations(frames, basins=basins, seed=0)
        for basin in block.basins
        if basin.status != "not visited"
        if basin.high - (basin.low if basin.status == "ok" else 0) > width
    ]
    return max(wanting, key=lambda pair: pair[1].high - pair[1].low, default=None)


def with_verdict(frames: Frames, width: float, basins: BasinChoice | None, length: float) -> Frames:
    """Note that the intervals reached `width` after `length` ns, or warn that they did not."""
    if wanting := least_known(frames, width, basins):
        block, basin = wanting
        warning = WIDTH_NOT_REACHED(length=length, width=width, block=block, basin=basin)
        return replace(frames, warnings=(*frames.warnings, warning))
    note = f"after {length:g} ns of each replica, with no interval wider than {width:g}"
    return replace(frames, inferred={**frames.inferred, "stopped": note})
