"""Colours and ticks that all pictures share. Every palette is safe for colour-blind readers."""

import math
from collections.abc import Sequence
from itertools import cycle

import numpy as np

from bkt_md.analysis.regions import REST
from bkt_md.numerics.arrays import Array
from bkt_md.report import wording
from bkt_md.space import Axis

INK, MUTED, FAINT = "#1d2733", "#5d6b7a", "#c9d1d9"
AXES = "#8b97a3"
FRAMES, SAMPLES = "#16233f", "#9c2706"
KINDS = {"in doubt": "#c2410c", "crosses": "#16233f", "one well": "#dde3e9"}
SOURCES = {"simulated": FRAMES, "observed": "#d55e00"}
# The basins of the Ramachandran plot have other colours, since they are not secondary structure.
STRUCTURES = {"coil": "#f0f2f5", "helix": "#882255", "strand": "#ddcc77"}
SIDES = ("#2166ac", "#c2500f")  # two things compared
# The colour scales, each as evenly spaced colours from its low end to its high end.
ENERGY = ("#3f93c6", "#76c0d4", "#aedfd3", "#d9edcf", "#f5f0d0")
SIGNED = (SIDES[0], "#e6e6e6", SIDES[1])
DIFFERENCE = (SIDES[0], "#ffffff", SIDES[1])
STRENGTH = ("#f6f8fa", "#6db9c8", "#16233f")

# Okabe and Ito's colours for the named regions, and Tol's for all other basins.
_BY_NAME = {
    "alphaL": "#cc79a7",
    "alphaR": "#0072b2",
    "beta": "#009e73",
    "PPII": "#e69f00",
    REST: "#aab3bc",
}
_IN_TURN = (
    "#332288", "#88ccee", "#882255", "#999933", "#44aa99", "#cc6677", "#117733", "#ddcc77",
    "#aa4499",
)  # fmt: skip
LEGEND_LETTERS, LEGEND_ROWS = 24, 12
_MOST_TICKS = 5
_HIGHEST_ENERGY = 14  # kT


def basin_colours(names: tuple[str, ...]) -> list[str]:
    """Choose a colour for each basin. The named Ramachandran regions always keep theirs."""
    return [_BY_NAME.get(name, colour) for name, colour in zip(names, cycle(_IN_TURN))]


def energy_levels(free_energy: Array) -> Array:
    """Choose contour levels 1 kT apart, up to the highest free energy that was sampled."""
    top = np.clip(np.floor(np.nanmax(free_energy)), 3, _HIGHEST_ENERGY)
    return np.arange(top + 1)


def energy_colours(levels: Array) -> list[str]:
    """Give the colour of each band between `levels`, and then that of all higher energies."""
    return _blend(ENERGY, (levels + 0.5) / levels[-1])


def mode_colours() -> list[str]:
    """Give the colours of an eigenfunction from -1 to 1, with a band of its own for zero."""
    return _blend(SIGNED, np.linspace(0, 1, 9))


def channels(colours: Sequence[str]) -> Array:
    """Convert colours such as "#0072b2" to rows of red, green and blue, from 0 to 255."""
    return np.array([list(bytes.fromhex(colour[1:])) for colour in colours], float)


def _blend(scale: Sequence[str], shares: Array) -> list[str]:
    """Give the colour at each of these `shares` of the way along a scale."""
    stops = np.linspace(0, 1, len(scale))
    mixed = np.transpose([np.interp(shares, stops, channel) for channel in channels(scale).T])
    return [f"#{bytes(row).hex()}" for row in np.rint(mixed).astype(np.uint8)]


def legend_names(names: Sequence[str]) -> list[str]:
    """Shorten names for a legend, and keep matplotlib from reading them as formulas."""
    return [plain(wording.shortened(name, LEGEND_LETTERS)) for name in names]


def plain(text: str) -> str:
    """Escape a user's text, so that matplotlib does not read it as a formula."""
    return wording.printable(text).replace("$", r"\$")


def shown(axis: Axis, values: Array | list[float]) -> Array:
    """Convert values of one variable for display: angles to degrees, others as they are."""
    return np.degrees(values) if axis.in_radians else np.asarray(values)


def ticks(axis: Axis) -> Array:
    """Choose a few round tick values along a bounded axis, with angles in degrees."""
    if axis.is_angle:
        return np.arange(-180.0, 181, 90)
    return round_values(*shown(axis, [axis.low, axis.high]))


def round_values(low: float, high: float) -> Array:
    """List two to five round values within a range, 1, 2 or 5 times a power of ten apart.

    >>> round_values(-0.3, 8.6).tolist(), round_values(0, 1).tolist()
    ([0.0, 2.0, 4.0, 6.0, 8.0], [0.0, 0.5, 1.0])
    """
    for step in 10 ** np.floor(np.log10(high - low)) * np.array([0.2, 0.5, 1, 2]):
        multiples = np.arange(math.ceil(low / step), math.floor(high / step) + 1)
        if len(multiples) <= _MOST_TICKS:
            break
    return np.asarray(step * multiples)
