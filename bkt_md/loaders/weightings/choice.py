"""The table of weightings, and the choice of the one that the flags and the files call for."""

from collections.abc import Callable
from pkgutil import resolve_name

from bkt_md.loaders.tables.formats.plumed import is_hills_file
from bkt_md.loaders.weightings.interface import Request, Weighting
from bkt_md.loaders.weightings.multistate.list_files import run_lists_among
from bkt_md.loaders.weightings.static_biases import has_static_biases


def _has_states(request: Request) -> bool:
    """Tell whether the input is umbrella windows, or runs at several temperatures."""
    return request.word == "mbar" or bool(run_lists_among([*request.sources, request.file]))


def _has_hills(request: Request) -> bool:
    """Tell whether a HILLS file is given: to `--hills`, to `--weights`, or as the input."""
    if request.word or request.has_array:
        return bool(request.hills) or is_hills_file(request.file)
    return bool(request.hills) or is_hills_file(request.sources[0])


# The first row that applies is used. Only its module is imported, as some import large libraries.
WEIGHTINGS: list[tuple[Callable[[Request], bool], str]] = [
    (has_static_biases, "static_biases:StaticBiases"),
    (_has_states, "multistate.weighting:Mbar"),
    (_has_hills, "metadynamics.weighting:Metadynamics"),
    (lambda request: request.word.partition(":")[0] == "koopman", "koopman:Koopman"),
    (lambda request: request.has_array or bool(request.file), "printed.weighting:GivenWeights"),
    (lambda request: True, "printed.weighting:OwnWeights"),
]


def choose_weighting(request: Request) -> Weighting:
    """Set up the first weighting of the table that applies to the `request`."""
    name = next(name for applies, name in WEIGHTINGS if applies(request))
    weighting: Weighting = resolve_name(f"{__package__}.{name}")(request)
    return weighting
