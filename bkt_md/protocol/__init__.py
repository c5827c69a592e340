"""Runs as YAML files: their schema, their reader and their runner."""

from typing import TYPE_CHECKING

from bkt_md.lazy_imports import lazy_exports

if TYPE_CHECKING:
    from bkt_md.protocol.reading import read_protocol
    from bkt_md.protocol.runner import run_protocol

__getattr__, __dir__ = lazy_exports(__name__)
