"""The whole molecule's states on the page, in figures and in the terminal."""

from typing import TYPE_CHECKING

from bkt_md.lazy_imports import lazy_exports

if TYPE_CHECKING:
    from bkt_md.report.states.page import sections
    from bkt_md.report.states.plots import (
        plot_history,
        plot_implied_timescales,
        plot_network,
        plot_states,
    )
    from bkt_md.report.states.tables import summary

__getattr__, __dir__ = lazy_exports(__name__)
