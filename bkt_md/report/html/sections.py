"""What a page is made of: sections, which hold paragraphs, tables and figures."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, Self, TypeAlias

from bkt_md.notices import Notice
from bkt_md.report.cells import Cell

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TableRow: TypeAlias = dict[str | Cell, str | Cell]  # the cell under each heading


@dataclass(frozen=True)
class Verdict:
    """A coloured banner: the answer as a `headline`, and the chief `finding` behind it."""

    tone: Literal["good", "doubt", "bad", "neutral"]
    headline: str
    finding: str = ""


@dataclass(frozen=True, eq=False)
class PageTable:
    """A table for the page or the terminal. A long one scrolls, and can be sorted and filtered.

    Attributes
    ----------
    rows
        Rows of cells, the header first. A row's first cell names it. Write numbers with the
        functions of `wording`, or as a `Quantity`, so that the table keeps their values.
    title, caption
        A heading and a note.
    marked
        The rows to highlight, counted from 0 after the header.
    style
        A CSS class of `templates/page.css`.
    row_attributes
        HTML attributes for each row after the header. `data-block` makes the row open a panel.
    """

    rows: Sequence[Sequence[str | Cell]]
    title: str = ""
    caption: str = ""
    marked: Sequence[int] = ()
    style: str = ""
    row_attributes: Sequence[Mapping[str, Any]] = ()

    @classmethod
    def of(cls, rows: Iterable[TableRow], **options: Any) -> Self:
        """Make a table from a dictionary for each row. A missing cell is shown as a dash."""
        rows = list(rows)
        header = list(dict.fromkeys(heading for row in rows for heading in row))
        return cls([header, *([row.get(key, "–") for key in header] for row in rows)], **options)

    @property
    def cells(self) -> list[list[Cell]]:
        """The rows, the header first, with every entry as a `Cell`."""
        return [[c if isinstance(c, Cell) else Cell(c) for c in row] for row in self.rows]


@dataclass(frozen=True, eq=False)
class PageFigure:
    """A figure that is shown on the page, and written as PNG and PDF with its data.

    Attributes
    ----------
    name
        Its file name in `figures/`, without a suffix.
    draw
        Builds the figure, and is called under the house style. It may run in another process, so
        it is a module-level function, or a `functools.partial` of one.
    title, caption
        A heading and a note, both above the figure.
    values
        The numbers that are drawn, as a dictionary for each point or bar. They are written
        as CSV beside the figure. Default: the points of its lines, bands and maps.
    data_file
        Instead, another file of the result that already holds the numbers.
    """

    name: str
    draw: "Callable[[], Figure]"
    title: str = ""
    caption: str = ""
    values: Sequence[Mapping[str, Any]] | None = None
    data_file: str = ""


@dataclass(frozen=True)
class Picture:
    """A saved figure as the page shows it: its stem, PNG in base64, pixels and file of data."""

    file: str
    data: str
    width: int
    height: int
    data_file: str


@dataclass(frozen=True, eq=False)
class PageLayout:
    """A part that a template arranges, for what is interactive or stands side by side.

    Attributes
    ----------
    template, names
        A file of `html/templates`, and the names that it uses.
    figures
        These are all written as files. The template shows those that it wants on the page.
    """

    template: str
    names: Mapping[str, Any]
    figures: Sequence[PageFigure] = ()


PagePart: TypeAlias = str | PageTable | PageFigure | PageLayout


@dataclass(frozen=True, eq=False)
class PageSection:
    """A titled part of the page. All of its text is escaped, and backticks mark code.

    The page shows the title, `verdict`, `text`, `table`, `figures`, `parts` and `warnings`, in
    that order.

    Attributes
    ----------
    title
        May be empty, for a section that opens the page with its verdict.
    text
        Paragraphs, separated by blank lines.
    table
        Rows of cells, the header first.
    figures
        Figures that are already drawn, by file name without a suffix.
    parts
        Any further paragraphs, tables and figures.
    anchor
        The section's HTML id, for links to it.
    """

    title: str
    text: str = ""
    table: Sequence[Sequence[str]] = ()
    figures: "Mapping[str, Figure]" = field(default_factory=dict)
    verdict: Verdict | None = None
    warnings: Sequence[Notice] = ()
    parts: Sequence[PagePart] = ()
    anchor: str = ""

    @property
    def contents(self) -> list[PagePart]:
        """Every paragraph, table and figure, in order."""
        return [
            *filter(None, self.text.split("\n\n")),
            *([PageTable(self.table)] if self.table else []),
            *(
                PageFigure(name, partial(_as_drawn, figure))
                for name, figure in self.figures.items()
            ),
            *self.parts,
        ]

    @property
    def all_figures(self) -> list[PageFigure]:
        """The figures that this section writes as files, whether or not it shows them."""
        figures = [part for part in self.contents if isinstance(part, PageFigure)]
        layouts = [part for part in self.contents if isinstance(part, PageLayout)]
        return figures + [figure for layout in layouts for figure in layout.figures]


def _as_drawn(figure: "Figure") -> "Figure":
    return figure
