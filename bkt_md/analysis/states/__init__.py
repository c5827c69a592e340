"""The metastable states of the whole molecule, and their kinetics from a Markov state model."""

from typing import TYPE_CHECKING

from bkt_md.lazy_imports import lazy_exports

if TYPE_CHECKING:
    from bkt_md.analysis.states.assignments import frames_in_state, read_state
    from bkt_md.analysis.states.decomposition import states
    from bkt_md.analysis.states.kinetics import Kinetics, Time, Timescale
    from bkt_md.analysis.states.results import State, States

__getattr__, __dir__ = lazy_exports(__name__)
