"""What the dictionaries are built from, and their names in protocols."""

from typing import TYPE_CHECKING

from bkt_md.lazy_imports import lazy_exports

if TYPE_CHECKING:
    from bkt_md.spectrum.basis.catalogue import make_dictionary

__getattr__, __dir__ = lazy_exports(__name__)
