"""What the browser needs to draw one block's small plots, packed so that a protein's stay light.

`templates/plots.js` unpacks a block only when it comes into view. Lines and dots are SVG paths in
a square of `SIZE` units. Surfaces are grids of one byte a point, which the browser contours.
"""

import base64
import json
import math
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from bkt_md.analysis.blocks import BlockResult
from bkt_md.analysis.statistics.subsampling import even_rows
from bkt_md.numerics.arrays import Array
from bkt_md.report import chart_data, style, wording
from bkt_md.report.density import free_energy
from bkt_md.space import Axis, Space

SIZE = 720  # half a degree a unit
_RUNNING_POINTS = 100
_PROFILE_BINS = 48
_STEPS_A_KT = 16  # A byte then reaches past the highest contour.
_BLANK = 255
_TOP_OF_SIDES, _STEPS_OF_SIDES = 7, 4  # kT and steps a kT: coarse, so that many residues pack small


def panel_data(block: BlockResult, text: str, most_dots: int) -> str:
    """Pack the small plots of one residue for the browser, with the HTML `text` beside them."""
    surface = block.surface
    is_map = surface.space.dimension == 2
    most = most_dots if is_map else None
    frames = chart_data.dots_of(block, "frames")
    profile = None if is_map else surface.target.density(surface.lines)

    def cloud(points: Array) -> str:
        """Give the SVG path of points: dots on a map, or a histogram along one variable."""
        shares = (points - surface.space.lows) / (surface.space.highs - surface.space.lows)
        if profile is None:
            return ("M%d %dh0" * len(shares)) % tuple(_units(shares).ravel().tolist())
        return _histogram(shares[:, 0], profile.max() * surface.space.axes[0].width)

    record: dict[str, Any] = {
        "text": text,
        "axes": [_axis(axis) for axis in surface.space.axes],
        "frames": cloud(frames[even_rows(len(frames), most or len(frames))]),
        "running": _running(block),
    }
    if samples := block.samples:
        record["samples"] = cloud(chart_data.dots_of(block, "samples")[:most])
        record["snapshots"] = list(map(cloud, samples.snapshots[:, :most][..., surface.columns]))
        record["chi2"] = samples.fit.chi2_per_bin
    if profile is not None:
        return pack(record | {"density": _outline(profile / profile.max())}, {})
    record |= {"shape": surface.free_energy.shape, "stepsAKT": _STEPS_A_KT}
    record["colours"] = style.energy_colours(style.energy_levels(surface.free_energy))
    grids = {"energy": np.minimum(surface.free_energy * _STEPS_A_KT, _BLANK - 1)}
    if block.is_flat:
        centres: list[Array] = [(line[1:] + line[:-1]) / 2 for line in surface.lines]
        grids["labels"] = block.labels_on(centres).astype(float)
        record |= {"basins": block.basins.names, "isDrawn": block.basins.is_drawn}
        if len(block.rates):
            grids["mode"] = 127 * (1 + chart_data.signed_mode(block, 0))
            record["rate"] = f"{block.rates[0]:.2g}"
    return pack(record, grids)


def sides_data(text: str, space: Space, labels: Sequence[str], densities: Sequence[Array]) -> str:
    """Pack the two sides of one residue of a `diff`, with the HTML `text` beside them.

    The `densities` lie on one grid from end to end of the one or two axes of `space`.
    """
    sides = [{"label": label} for label in labels]
    record: dict[str, Any] = {"text": text, "axes": list(map(_axis, space.axes)), "sides": sides}
    if space.dimension == 1:
        for side, density in zip(sides, densities, strict=True):
            side["density"] = _outline(density / np.max(densities))
        return pack(record, {})
    energies = list(map(free_energy, densities))
    record |= {"shape": energies[0].shape, "stepsAKT": _STEPS_OF_SIDES}
    record["colours"] = style.energy_colours(np.arange(_TOP_OF_SIDES + 1.0))
    steps = [np.minimum(each, _TOP_OF_SIDES + 1) * _STEPS_OF_SIDES for each in energies]
    return pack(record, {f"side{side}": grid for side, grid in enumerate(steps)})


def pack(record: dict[str, Any], grids: dict[str, Array]) -> str:
    """Compress a line of JSON and then each grid's bytes into base64 text. NaN becomes 255."""
    sizes = {name: grid.size for name, grid in grids.items()}
    parts = [json.dumps(record | {"grids": sizes}, separators=(",", ":")).encode(), b"\n"]
    parts += [np.fmin(grid + 0.5, _BLANK).astype(np.uint8).tobytes() for grid in grids.values()]
    return base64.b64encode(zlib.compress(b"".join(parts), 3)).decode()


def _axis(axis: Axis) -> dict[str, Any]:
    """Describe one axis for the browser: its label, its range and its ticks."""
    low, high = style.shown(axis, [axis.low, axis.high]).tolist()
    ticks = [
        ((x - low) / (high - low), wording.signed(f"{x:g}")) for x in style.ticks(axis).tolist()
    ]
    ends = {"low": low, "high": high, "isAngle": axis.in_radians}
    return {"name": axis.name, "label": axis.heading(), "ticks": ticks, **ends}


def _outline(heights: Array) -> str:
    """Give the SVG outline of a density along one variable. 1 is at 3/4 of the height."""
    points = np.column_stack([np.linspace(0, 1, len(heights)), 0.75 * heights])
    return _line(np.vstack([[0, 0], points, [1, 0]]))


def _histogram(shares: Array, peak: float) -> str:
    """Give the SVG outline of a histogram of values from 0 to 1. `peak` is at 3/4 of the height."""
    density = np.histogram(shares, _PROFILE_BINS, (0, 1))[0] * _PROFILE_BINS / len(shares)
    edges = np.linspace(0, 1, _PROFILE_BINS + 1).repeat(2)[1:-1]
    return _line(np.column_stack([edges, np.minimum(0.75 * density / peak, 1).repeat(2)]))


def _running(block: BlockResult) -> list[tuple[str, str]]:
    """Give the colour and the SVG path of each visited basin's population against time."""
    counts, masses = chart_data.running_masses(block)
    rows = np.flatnonzero(~np.isnan(masses[:, 0]))
    rows = np.append(rows[: -1 : math.ceil(len(rows) / _RUNNING_POINTS)], rows[-1])
    return [
        (colour, _line(np.column_stack([counts[rows] / counts[-1], line[rows]])))
        for colour, line in zip(style.basin_colours(block.basins.names), masses.T, strict=True)
        if line[-1] > 0
    ]


def _units(points: Array) -> Array:
    """Convert points in the unit square to whole SVG coordinates, whose y points down."""
    return np.asarray(np.rint(points * [SIZE, -SIZE] + [0, SIZE]))


def _line(points: Array) -> str:
    """Give the SVG path through points of the unit square."""
    return ("M" + "%d %d " * len(points)) % tuple(_units(points).ravel().tolist())
