"""Free energies along one variable, against time and against temperature."""

from typing import TYPE_CHECKING

from bkt_md.lazy_imports import lazy_exports

if TYPE_CHECKING:
    from bkt_md.analysis.profiles.profile import Profile, free_energy_profile

__getattr__, __dir__ = lazy_exports(__name__)
