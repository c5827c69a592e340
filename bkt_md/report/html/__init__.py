"""The parts of the offline page: templates, inline SVG and the opening verdict."""

from typing import TYPE_CHECKING

from bkt_md.lazy_imports import lazy_exports

if TYPE_CHECKING:
    from bkt_md.report.html.sections import PageFigure, PageSection, PageTable, Verdict

__getattr__, __dir__ = lazy_exports(__name__)
