"""A text file as a `Table`, whichever program wrote it."""

from functools import partial
from pathlib import Path

from bkt_md.loaders.files import check_packing
from bkt_md.loaders.table import Table
from bkt_md.loaders.text.colvars import colvars_layout
from bkt_md.loaders.text.decoding import head_lines
from bkt_md.loaders.text.layout import Layout
from bkt_md.loaders.text.long import widened
from bkt_md.loaders.text.plumed import plumed_layout
from bkt_md.loaders.text.rows import read_cells
from bkt_md.loaders.text.spreadsheet import table_layout
from bkt_md.loaders.text.xvg import xvg_layout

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
