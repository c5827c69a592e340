"""Steps that add to a result. Each has `run(protocol, frames, executor) -> Contribution`."""

from typing import TYPE_CHECKING

from bkt_md.lazy_imports import lazy_exports

if TYPE_CHECKING:
    from bkt_md.protocol.steps.contribution import Contribution

__getattr__, __dir__ = lazy_exports(__name__)
