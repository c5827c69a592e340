"""The MBAR states of frames that were stored, or that the caller holds, carried through `load`."""

from dataclasses import replace

from bkt_md.errors import InputError
from bkt_md.frames import Frames
from bkt_md.loaders.runs.joining import Runs


def with_stored_states(frames: Frames, runs: Runs) -> Frames:
    """The frames with their part's states, solved again if skip or stride has left rows out."""
    part = next((part for part in runs.parts if part.multistate), None)
    if part is None or part.multistate is None:
        return frames
    if runs.parts[1:]:
        raise InputError(
            f"{part.where} was weighted by MBAR on its own, so its weights cannot be pooled with "
            "others. List all the runs in one table, and give that."
        )
    if len(frames) == len(part):
        return replace(frames, multistate=part.multistate)
    states, log_weights = part.multistate.take(runs.rows)
    return replace(frames, multistate=states, log_weights=log_weights)
