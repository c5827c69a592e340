"""Model potentials with known laws, on which samplers are compared."""

from typing import TYPE_CHECKING

from bkt_md.lazy_imports import lazy_exports

if TYPE_CHECKING:
    from bkt_md.systems.potentials import System, Well

__getattr__, __dir__ = lazy_exports(__name__)
