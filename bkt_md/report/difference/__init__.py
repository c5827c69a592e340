"""The page, figures and tables of two ensembles compared."""

from bkt_md.lazy_imports import lazy_exports

__getattr__, __dir__ = lazy_exports(__name__)
