"""The `structures` step: build all-atom structures at the sampled angles."""

from pathlib import Path
from typing import Any

from bkt_md.plugin import write_structures
from bkt_md.protocol.inputs import Input
from bkt_md.protocol.steps import Contribution
from bkt_md.samples import Samples


def run(source: Input, output: Path, samples_file: str, **options: Any) -> Contribution:
    """Build a structure for each stored sample. The `options` are those of `write_structures`."""
    assert source.data is not None
    samples, frames, top = Samples.load(samples_file), source.frames(), source.data.topology
    built = write_structures(samples, frames, output, top=top, executor=source.executor, **options)
    outcome = {"frames": frames, "files": tuple(map(str, built.files))}
    return Contribution(built, warnings=built.warnings, outcome=outcome)
