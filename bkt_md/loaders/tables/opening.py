"""A text file as a `Table`, whichever program wrote it."""

from functools import partial
from pathlib import Path

from bkt_md.loaders.files import check_packing
from bkt_md.loaders.tables.formats.colvars import colvars_layout
from bkt_md.loaders.tables.formats.delimited import table_layout
from bkt_md.loaders.tables.formats.plumed import plumed_layout
from bkt_md.loaders.tables.formats.xvg import xvg_layout
from bkt_md.loaders.tables.long_format import widened
from bkt_md.loaders.tables.table import Table
from bkt_md.loaders.tables.text.decoding import head_lines
from bkt_md.loaders.tables.text.layout import Layout
from bkt_md.loaders.tables.text.rows import read_cells

# Each gives None for another program's file.
_PROGRAMS = (plumed_layout, colvars_layout, xvg_layout)


def find_layout(path: Path) -> Layout:
    lines = head_lines(path)
    claimed = (layout for program in _PROGRAMS if (layout := program(path, lines)))
    return next(claimed, None) or table_layout(path, lines)


def open_table(path: Path) -> Table:
    """The table with one row for each frame, also if the file has one for each residue."""
    layout = find_layout(path)
    check_packing(path)
    read = partial(read_cells, layout)
    table = Table(str(path), layout.columns, read, layout.program, layout.assumed)
    return widened(table, layout.sample)
