"""Populations, resampling and Ramachandran reports for molecular dynamics.

The main job is `resample(load(...), n)`.
"""

from typing import TYPE_CHECKING

from bkt_md.lazy_imports import lazy_exports

__version__ = "0.2.0"

if TYPE_CHECKING:
    from bkt_md.analysis.averages import average
    from bkt_md.analysis.difference import diff
    from bkt_md.analysis.populations import populations
    from bkt_md.analysis.states import states
    from bkt_md.errors import InputError
    from bkt_md.frames import Frames
    from bkt_md.loaders import load, load_dataset
    from bkt_md.picking.balanced_sampling import pick
    from bkt_md.report.ramachandran import plot_ramachandran
    from bkt_md.resampling import resample
    from bkt_md.samples import Samples

__getattr__, __dir__ = lazy_exports(__name__)
