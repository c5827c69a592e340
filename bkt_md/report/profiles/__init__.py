"""Free-energy profiles, windows and temperatures: on the page, in files and in the terminal."""

from typing import TYPE_CHECKING

from bkt_md.lazy_imports import lazy_exports

if TYPE_CHECKING:
    from bkt_md.report.profiles.figures import plot_profile
    from bkt_md.report.profiles.page import sections
    from bkt_md.report.profiles.tables import summary, write_tables

__getattr__, __dir__ = lazy_exports(__name__)
