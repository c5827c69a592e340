"""Populations, resampling and Ramachandran reports for molecular dynamics.

The main job is `resample(load(...), n)`. Names are imported on first use, so that the command
starts at once.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

__all__ = ["Frames", "InputError", "Samples", "load", "load_dataset", "populations", "resample"]

if TYPE_CHECKING:
    from bkt_md.analysis.populations import populations
    from bkt_md.errors import InputError
    from bkt_md.frames import Frames
    from bkt_md.loaders import load
    from bkt_md.loaders.datasets import load_dataset
    from bkt_md.resampling import resample
    from bkt_md.transport.samples import Samples

_HOMES = {
    "Frames": "frames",
    "InputError": "errors",
    "Samples": "transport.samples",
    "load": "loaders",
    "load_dataset": "loaders.datasets",
    "populations": "analysis.populations",
    "resample": "resampling",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'bkt_md' has no attribute '{name}'")
    return getattr(importlib.import_module(f"bkt_md.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
