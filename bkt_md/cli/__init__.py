"""The `bkt-md` command: flags in, exit code out. Nothing heavy is imported before it is needed."""

from typing import TYPE_CHECKING

from bkt_md.lazy_imports import lazy_exports

if TYPE_CHECKING:
    from bkt_md.cli.entry_point import main, program

__getattr__, __dir__ = lazy_exports(__name__)
