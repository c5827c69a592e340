"""The `extract` step: store the variables alone, so that a trajectory is read only once."""

from pathlib import Path

from bkt_md.errors import InputError
from bkt_md.notebook import short_list
from bkt_md.protocol.inputs import Input, input_files
from bkt_md.protocol.steps import Contribution
from bkt_md.storage import output_files


def run(source: Input, output: Path, force: bool) -> Contribution:
    """Save the frames as the `.npz` file `output`. With `force` it may replace an earlier one."""
    if output.suffix.lower() != ".npz":
        raise InputError(f"-o {output}: frames are stored in .npz files. End the name so.")
    with output_files([output], input_files(source.protocol), force) as (draft,):
        frames = source.frames()
        frames.save(draft)
    summary = f"{len(frames):,} frames of {short_list(frames.names)}"
    return Contribution(
        frames, summary=summary, outcome={"frames": frames, "files": (str(output),)}
    )
