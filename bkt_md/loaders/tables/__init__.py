"""Columns of numbers, from text files, workbooks and arrays."""

from typing import TYPE_CHECKING

from bkt_md.lazy_imports import lazy_exports

if TYPE_CHECKING:
    from bkt_md.loaders.tables.opening import open_table
    from bkt_md.loaders.tables.table import Table

__getattr__, __dir__ = lazy_exports(__name__)
