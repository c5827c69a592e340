"""The OpenMM plug-in: a reporter, a flattening bias, simulations and energy minimisation."""

from typing import TYPE_CHECKING

from bkt_md.lazy_imports import lazy_exports

if TYPE_CHECKING:
    from bkt_md.plugin.flattening_bias import FlatteningBias
    from bkt_md.plugin.reporter import DihedralReporter
    from bkt_md.plugin.sampled_structures import write_structures

__getattr__, __dir__ = lazy_exports(__name__, extra="openmm")
