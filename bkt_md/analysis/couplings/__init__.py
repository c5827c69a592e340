"""Three-bond scalar couplings from phi, and their agreement with NMR measurements."""

from typing import TYPE_CHECKING

from bkt_md.lazy_imports import lazy_exports

if TYPE_CHECKING:
    from bkt_md.analysis.couplings.agreement import Agreement
    from bkt_md.analysis.couplings.karplus import Coupling

__getattr__, __dir__ = lazy_exports(__name__)
