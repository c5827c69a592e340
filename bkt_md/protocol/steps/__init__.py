"""The steps of a run, and the table that says when each applies.

A step is a module of this package with a function `run(protocol, frames, context)` that gives a
`Contribution`. It is imported only when it runs, so a command loads no more than it needs.

The steps `pick`, `extract` and `structures` are not in the table. Each runs alone, and writes the
file that the user has named in place of a result folder.
"""

from collections.abc import Callable

from bkt_md.frames import Frames
from bkt_md.protocol.steps.interface import Context, Contribution
from bkt_md.schema import Protocol


def reports_populations(protocol: Protocol, frames: Frames) -> bool:
    """Tell whether to report on populations. Other commands do so only beside new samples."""
    return protocol.sampling.enabled or not (protocol.diff or protocol.states or protocol.bias)


def has_profiles(protocol: Protocol, frames: Frames) -> bool:
    """Tell whether to add free-energy profiles, as a report on weighted frames does."""
    return reports_populations(protocol, frames) and frames.log_weights is not None


def rereads_atoms(protocol: Protocol, frames: Frames) -> bool:
    """Tell whether to look for a protein. Stored frames are meant to spare their trajectories."""
    sides = [side for side in (protocol.data, protocol.diff and protocol.diff.against) if side]
    files = [name for side in sides for name in side.files or [side.model or ""]]
    is_stored = any(name.lower().endswith(".npz") for name in files)
    return protocol.report.protein and frames.has_coordinates and not is_stored


def has_well_frames(protocol: Protocol, frames: Frames) -> bool:
    """Tell whether to name a real frame of each well. A table of angles alone needs none."""
    is_wanted = frames.has_coordinates or not frames.space.periodic.all()
    return reports_populations(protocol, frames) and frames.origin is not None and is_wanted


def is_boosted(protocol: Protocol, frames: Frames) -> bool:
    """Tell whether the weights of a report undo a boost, as those of accelerated MD do."""
    formula = frames.inferred.get("weights", "").partition(", from ")[0].lower()
    return has_profiles(protocol, frames) and formula.startswith("exp(") and "boost" in formula


# Each step's module, and whether it applies. Steps run, and appear on the page, in this order.
STEPS: dict[str, Callable[[Protocol, Frames], bool]] = {
    "protein": lambda protocol, frames: (
        reports_populations(protocol, frames) and rereads_atoms(protocol, frames)
    ),
    "populations": reports_populations,
    "regions": lambda protocol, frames: bool(protocol.report.conditions),
    "profiles": has_profiles,
    "cumulants": is_boosted,
    "diff": lambda protocol, frames: protocol.diff is not None,
    "protein_diff": lambda protocol, frames: (
        bool(protocol.diff) and rereads_atoms(protocol, frames)
    ),
    "states": lambda protocol, frames: protocol.states is not None,
    "bias": lambda protocol, frames: protocol.bias is not None,
    "wells": has_well_frames,
    "compare": lambda protocol, frames: protocol.compare is not None,
}
