"""The `pick` step: choose a few real frames that stand for the whole run, and write them."""

import secrets
from collections.abc import Sequence
from pathlib import Path

from bkt_md.errors import InputError
from bkt_md.picking import assessed_pick
from bkt_md.picking.balance_values import balance_files
from bkt_md.protocol.inputs import Input, input_files
from bkt_md.protocol.steps import Contribution
from bkt_md.running import progress
from bkt_md.storage import output_files
from bkt_md.structures.frame_files import fill_drafts, frame_paths


def run(
    source: Input, output: Path, force: bool, count: int, balance: Sequence[str]
) -> Contribution:
    """Pick `count` frames that also match the run's means of `balance`, and write `output`."""
    assert source.data is not None
    paths, top, seed = frame_paths(output), source.data.topology, source.protocol.sampling.seed
    if seed is None:
        seed = secrets.randbits(32)
    balanced = [file for values in balance for file in balance_files(values)[0]]
    with output_files(paths, [*input_files(source.protocol), *balanced], force) as drafts:
        # Frames outside the state stay, so that the rows of --balance can be matched with them.
        frames = source.all_frames()
        if len(paths) > 1 and not frames.has_coordinates:
            raise InputError(
                f"The input holds no atoms, so it cannot give {output}. Write the table alone "
                f"with `-o {paths[1]}`, or give the trajectory with --top (and a biased run's "
                "table with --weights)."
            )
        within = source.kept(frames)
        picked = assessed_pick(frames, count, seed=seed, balance=balance, within=within, top=top)
        with progress.step("Writing"):
            doubts = fill_drafts(drafts, frames, picked.rows, top, picked.balance)
    return Contribution(
        picked,
        warnings=(*picked.warnings, *doubts),
        summary=f"seed: {seed}\n\n{picked}\n",
        outcome={"frames": frames, "files": tuple(map(str, paths))},
    )
