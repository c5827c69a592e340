"""Results in; the page, figures, tables and terminal summary out."""

from typing import TYPE_CHECKING

from bkt_md.lazy_imports import lazy_exports

if TYPE_CHECKING:
    from bkt_md.report.charts import (
        plot_dependence,
        plot_flow,
        plot_populations,
        plot_running_masses,
        plot_sequence,
        plot_spectrum,
    )
    from bkt_md.report.maps import plot_eigenfunction, plot_marginal, plot_surface
    from bkt_md.report.page import write_report
    from bkt_md.report.ramachandran import plot_ramachandran
    from bkt_md.report.residue_charts import plot_couplings, plot_timeline
    from bkt_md.report.terminal import summary

__getattr__, __dir__ = lazy_exports(__name__)
