"""Ready-made parts that other steps add to the page."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class PageSection:
    """A titled part of the page. All of its text is shown as it stands, never as markup.

    Attributes
    ----------
    text
        Paragraphs, parted by blank lines.
    table
        Rows of cells, the header first.
    figures
        By file name without a suffix. Each is shown, and written as PNG and PDF.
    """

    title: str
    text: str = ""
    table: Sequence[Sequence[str]] = ()
    figures: Mapping[str, Figure] = field(default_factory=dict)
