"""The OpenMM plug-in: a reporter, a flattening bias, and structures from samples."""

import importlib
from typing import TYPE_CHECKING, Any

from bkt_md.errors import require_extra

if TYPE_CHECKING:
    from bkt_md.plugin.bias import FlatteningBias
    from bkt_md.plugin.reporter import DihedralReporter
    from bkt_md.plugin.structures import write_structures

__all__ = ["DihedralReporter", "FlatteningBias", "write_structures"]

_MODULES = {
    "DihedralReporter": "reporter",
    "FlatteningBias": "bias",
    "write_structures": "structures",
}


def __getattr__(name: str) -> Any:
    """Import on first use, since OpenMM is optional and slow to load."""
    if name not in _MODULES:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    if name != "write_structures":
        require_extra("openmm", "openmm", name)
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
