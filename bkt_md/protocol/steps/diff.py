"""The `diff` step."""

from concurrent.futures import Executor

from bkt_md.frames import Frames
from bkt_md.protocol.schema import Protocol
from bkt_md.protocol.steps import Contribution


def run(protocol: Protocol, frames: Frames, executor: Executor) -> Contribution:
    return Contribution()
