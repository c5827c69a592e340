"""How data and results show in a notebook: short reprs, HTML tables and pandas data frames."""

import html
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from bkt_md.errors import did_you_mean, require_extra
from bkt_md.numerics.arrays import Array
from bkt_md.space import Space

MOST_ROWS = 24  # about a screen; `to_dataframe` has the rest
_MOST_NAMES, _PREVIEW_ROWS = 6, 5


def data_frame(data: Any, **options: Any) -> Any:
    """Make a `pandas.DataFrame`. Only this function imports pandas, which is optional."""
    return require_extra("pandas", "pandas", "to_dataframe()").DataFrame(data, **options)


def html_table(rows: Sequence[Mapping[str, Any]], caption: str = "") -> str:
    """Render the first rows as an HTML table, headed by their keys. All text is escaped."""
    header, *body = _cells(rows)
    lines = [_html_row("th", header), *(_html_row("td", row) for row in body)]
    if len(rows) > MOST_ROWS:
        lines.append(_html_row("td", [f"and {len(rows) - MOST_ROWS:,} more"]))
    return f"<table><caption>{html.escape(caption)}</caption>{''.join(lines)}</table>"


def text_table(rows: Sequence[Mapping[str, Any]], caption: str = "") -> str:
    """Render the first rows as a table of aligned plain text, headed by their keys."""
    cells = _cells(rows)
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
    more = [f"and {len(rows) - MOST_ROWS:,} more"] if len(rows) > MOST_ROWS else []
    return "\n".join(filter(None, [caption, *lines, *more]))


def short_list(names: Sequence[str]) -> str:
    """Join the first few names with commas, and say how many others there are."""
    more = f" and {len(names) - _MOST_NAMES:,} more" if len(names) > _MOST_NAMES else ""
    return ", ".join(names[:_MOST_NAMES]) + more


def _html_row(tag: str, cells: Iterable[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"


def _cells(rows: Sequence[Mapping[str, Any]]) -> list[list[str]]:
    """Format the header and the first rows of a table as text."""
    lines = [rows[0].keys() if rows else (), *(row.values() for row in rows[:MOST_ROWS])]
    return [[_cell(value) for value in line] for line in lines]


def _cell(value: Any) -> str:
    """Format one value: a float to four digits or as a whole number, and None as nothing."""
    if isinstance(value, float | np.floating):
        return f"{value:.4g}" if abs(float(value)) < 1e4 else f"{value:,.0f}"
    return "" if value is None else str(value)


class NamedColumns:
    """A base class that lets frames and samples be indexed by the names of their axes."""

    values: Array
    space: Space

    @property
    def names(self) -> tuple[str, ...]:
        return self.space.names

    def __len__(self) -> int:
        return len(self.values)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype=dtype, copy=copy)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and bool(self._columns(name))

    def __getitem__(self, key: Any) -> Array:
        """A column by its name, such as `"ALA2.phi"`; any other key indexes `values`.

        `"phi"` is the one phi, shape (rows,), or that of every residue, shape (rows, residues).
        A list of names gives their columns side by side.
        """
        if isinstance(key, list) and key and all(isinstance(name, str) for name in key):
            return np.column_stack([self[name] for name in key])
        if not isinstance(key, str):
            return np.asarray(self.values[key])
        columns = self._columns(key)
        if not columns:
            raise KeyError(f"There is no axis '{key}'. {did_you_mean(key, self.space.names)}")
        return self.values[:, columns if len(columns) > 1 else columns[0]]

    def _columns(self, name: str) -> list[int]:
        """Find the column with this full name, or else all those with this short name."""
        if name in self.names:
            return [self.names.index(name)]
        return [column for column, axis in enumerate(self.space.axes) if axis.short_name == name]

    def _repr_html_(self) -> str:
        names = self.space.names[: 2 * _MOST_NAMES]
        rows = [dict(zip(names, row, strict=False)) for row in self.values[:_PREVIEW_ROWS]]
        return html_table(rows, f"{self!r}: the first rows, with angles in radians")
