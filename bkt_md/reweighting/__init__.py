"""Arrays in, log-weights out: bias columns, metadynamics, MBAR and Koopman reweighting."""

from typing import TYPE_CHECKING

from bkt_md.lazy_imports import lazy_exports

if TYPE_CHECKING:
    from bkt_md.reweighting.koopman import koopman_weights
    from bkt_md.reweighting.mbar.multistate import Multistate
    from bkt_md.reweighting.mbar.potentials import ReducedPotentials

__getattr__, __dir__ = lazy_exports(__name__)
