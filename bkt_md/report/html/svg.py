"""Small vector pictures for the page, cheap enough to make for hundreds of blocks.

Each is a list of SVG paths in a square of `SIZE` units, which the template frames.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from contourpy import contour_generator
from matplotlib.colors import to_hex

from bkt_md.analysis.blocks import BlockResult
from bkt_md.analysis.statistics.subsampling import even_rows
from bkt_md.arrays import Array
from bkt_md.report import charts, maps, style, wording

SIZE = 720
_RUNNING_POINTS = 100
_PROFILE_BINS = 48
_MODE_LEVELS = (0.2, 0.6)

Layers = list[tuple[str, str]]  # a colour and a path each, the lowest first


@dataclass(frozen=True)
class Sketch:
    """One block's pictures. `frames`, `samples` and `snapshots` go over the `surface`.

    They are dots if it `is_map`, and else the outline of a histogram. `ticks` holds for each axis
    its label, and the place and text of each tick.
    """

    is_map: bool
    ticks: list[tuple[str, list[tuple[int, str]]]]
    surface: Layers
    borders: str
    frames: str
    samples: str
    snapshots: list[str]
    running: Layers
    slowest_mode: Layers

    @classmethod
    def of(cls, block: BlockResult, most_dots: int) -> Self:
        canvas, columns = _Canvas(block), list(block.surface.columns)
        is_map = len(columns) == 2
        frames = maps.dots_of(block, "frames")
        most = most_dots if is_map else None
        snapshots = list(block.samples.snapshots[:, :most][..., columns]) if block.samples else []
        has_mode = is_map and block.is_flat and len(block.rates) > 0
        return cls(
            is_map=is_map,
            ticks=canvas.ticks(),
            surface=canvas.energy() if is_map else canvas.density(),
            borders="".join(_line(canvas.place(each)) for each in maps.borders(block))
            if is_map
            else "",
            frames=canvas.cloud(frames[even_rows(len(frames), most or len(frames))]),
            samples=canvas.cloud(maps.dots_of(block, "samples")[:most]) if block.samples else "",
            snapshots=[canvas.cloud(points) for points in snapshots],
            running=_running(block),
            slowest_mode=canvas.mode(maps.signed_mode(block, 0)) if has_mode else [],
        )


class _Canvas:
    """Draws on a block's surface, whose whole range fills the square."""

    def __init__(self, block: BlockResult) -> None:
        self._surface, self._space = block.surface, block.surface.space
        self._low, self._high = self._space.to_display([self._space.lows, self._space.highs])

    def place(self, shown: Array) -> Array:
        """From display units to the unit square."""
        return np.asarray((shown - self._low) / (self._high - self._low))

    def ticks(self) -> list[tuple[str, list[tuple[int, str]]]]:
        return [
            (
                wording.axis_label(axis),
                [(round(SIZE * (x - low) / (high - low)), f"{x:g}") for x in style.ticks(axis)],
            )
            for axis, low, high in zip(self._space.axes, self._low, self._high, strict=True)
        ]

    def energy(self) -> Layers:
        levels = style.energy_levels(self._surface.free_energy)
        colours = style.ENERGY(np.append((levels[1:] - 0.5) / levels[-1], 1.0))
        paths = self._below(self._surface.free_energy, [*levels[1:], np.inf])
        return list(zip(map(to_hex, colours), paths, strict=True))[::-1]

    def mode(self, values: Array) -> Layers:
        layers = [(to_hex(style.SIGNED(0.5)), self._below(values, [np.inf])[0])]
        for sign in (-1, 1):
            paths = self._below(-sign * values, [-level for level in _MODE_LEVELS])
            colours = [to_hex(style.SIGNED(0.5 + sign * (x + 0.3) / 2)) for x in _MODE_LEVELS]
            layers += zip(colours, paths, strict=True)
        return layers

    def density(self) -> Layers:
        heights = self._height(self._surface.target.density(self._surface.lines))
        outline = np.column_stack([np.linspace(0, 1, len(heights)), heights])
        return [(to_hex(style.ENERGY(0.45)), _line(np.vstack([[0, 0], outline, [1, 0]])))]

    def cloud(self, points: Array) -> str:
        if self._space.dimension == 2:
            dots = _units(self.place(self._space.to_display(points)))
            return ("M%d %dh0" * len(dots)) % tuple(dots.ravel().tolist())
        axis = self._space.axes[0]
        counts = np.histogram(points, _PROFILE_BINS, (axis.low, axis.high))[0]
        heights = self._height(counts * _PROFILE_BINS / (len(points) * axis.width))
        edges = np.linspace(0, 1, _PROFILE_BINS + 1).repeat(2)[1:-1]
        return _line(np.column_stack([edges, heights.repeat(2)]))

    def _height(self, density: Array) -> Array:
        peak = self._surface.target.density(self._surface.lines).max()
        return np.asarray(np.minimum(0.75 * density / peak, 1))

    def _below(self, values: Array, levels: list[float]) -> list[str]:
        """The outline of the area under each level."""
        x, y = (np.linspace(0, 1, size) for size in values.shape)
        contours = contour_generator(x, y, values.T, fill_type="OuterOffset")
        return [
            "".join(
                _line(ring)
                for points, offsets in zip(*contours.filled(-np.inf, level), strict=True)
                for ring in np.split(points, offsets[1:-1])
            )
            for level in levels
        ]


def _running(block: BlockResult) -> Layers:
    counts, masses = charts.running_masses(block)
    rows = np.flatnonzero(~np.isnan(masses[:, 0]))
    rows = rows[np.unique(np.linspace(0, len(rows) - 1, _RUNNING_POINTS).astype(int))]
    return [
        (colour, _line(np.column_stack([counts[rows] / counts[-1], line[rows]])))
        for colour, line in zip(style.basin_colours(block.basins.names), masses.T, strict=True)
        if line[-1] > 0
    ]


def _units(points: Array) -> Array:
    """From the unit square to whole units, y pointing down."""
    return np.asarray(np.rint(points * [SIZE, -SIZE] + [0, SIZE]))


def _line(points: Array) -> str:
    units = _units(points)
    steps = np.diff(units, axis=0)
    return ("M%d %dl" + "%d %d " * len(steps)) % (*units[0], *steps.ravel().tolist())
