"""Charts along the sequence, which the page stacks so that each block is one column.

Each is SVG in which a block is one unit wide and the whole chart `HEIGHT` units high.
"""

import base64
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bkt_md.analysis.blocks import BlockResult
from bkt_md.analysis.results import Results
from bkt_md.report import chart_data, style, wording
from bkt_md.report.html.panels import pack
from bkt_md.report.png import encode_png

HEIGHT = 1000


@dataclass(frozen=True)
class Track:
    """One SVG chart of a quantity along the sequence, with a column for each residue.

    Attributes
    ----------
    pixels
        Its height on the page.
    ticks
        The share of the height, and the text, of each mark on the y axis.
    shapes
        The CSS class, colour and path of each thing drawn.
    tips
        For each block, the lines shown under the pointer.
    """

    title: str
    pixels: int
    ticks: Sequence[tuple[float, str]] = ()
    shapes: Sequence[tuple[str, str, str]] = ()
    legend: Sequence[tuple[str, str]] = ()
    tips: Sequence[Sequence[str]] = ()
    image: str = ""


def along_sequence(results: Results) -> list[Track]:
    """Build the charts of motion, populations, basins in time, order and the HN-HA coupling."""
    blocks = results.blocks
    found = [_motion(blocks), _populations(blocks), _timeline(results)]
    if any(block.order_parameter is not None for block in blocks):
        found.append(_order(blocks))
    if not results.observed and any("HN-HA" in block.couplings for block in blocks):
        found.append(_couplings(results, "HN-HA"))
    return found


def against_experiment(results: Results) -> list[Track]:
    """Build one chart for each kind of coupling that was observed."""
    return [_couplings(results, kind) for kind in chart_data.coupling_kinds(results)]


def hover_data(results: Results, tracks: Sequence[Track], places: Sequence[int] | None) -> str:
    """Pack the texts that `templates/tracks.js` shows under the pointer.

    If the charts show only some of the page's blocks, `places` says which panel each one opens.
    """
    blocks = results.blocks
    record: dict[str, Any] = {"names": [b.name for b in blocks], "tips": [t.tips for t in tracks]}
    record["places"] = places or list(range(len(blocks)))
    if not any(track.image for track in tracks):
        return pack(record, {})
    step, unit = wording.clock(results.frames)
    record |= {"basins": [b.basins.names for b in blocks], "unit": unit}
    record["duration"] = len(results.frames) * step
    return pack(record, {"timeline": np.array([block.timeline for block in blocks], float)})


def _motion(blocks: Sequence[BlockResult]) -> Track:
    """Colour each residue by whether it stays in one well, crosses barriers, or is in doubt."""
    kinds = [wording.kind(block) for block in blocks]
    shapes = [
        ("area", colour, "".join(_bar(i, 0, 1) for i, own in enumerate(kinds) if own == kind))
        for kind, colour in style.KINDS.items()
    ]
    tips = [[wording.motion_in_full(block)] for block in blocks]
    return Track("Motion", 14, (), shapes, list(style.KINDS.items()), tips)


def _populations(blocks: Sequence[BlockResult]) -> Track:
    """Stack the populations of each residue's basins."""
    paths: dict[str, str] = defaultdict(str)
    bars = chart_data.stacked_populations(blocks)
    for bar in bars:
        paths[bar["colour"]] += _bar(bar["place"], bar["bottom"], bar["top"])
    tips = [
        [f"{b.name} {wording.mass(b)} ({wording.interval(b)})" for b in wording.visited(block)]
        for block in blocks
    ]
    shapes = [("area soft", colour, path) for colour, path in paths.items()]
    intervals = chart_data.stacked_intervals(bars).tolist()
    lines = "".join(f"M{x + 0.5:.2f} {_y(low)}V{_y(high)}" for x, low, high in intervals)
    shapes.append(("line interval", style.INK, lines))
    ticks = [(0, "0"), (0.5, "50%"), (1, "100%")]
    title = "Populations of the basins, with 95% intervals"
    return Track(title, 110, ticks, shapes, chart_data.basin_legend(blocks), tips)


def _timeline(results: Results) -> Track:
    """Paint each residue's basin against time, which runs upwards."""
    timeline = chart_data.Timeline.of_basins(results)
    png = encode_png(np.ascontiguousarray(timeline.colours.transpose(1, 0, 2)[::-1]))
    shares = timeline.run_ends / timeline.duration
    ends = "".join(f"M0 {_y(share)}H{len(timeline.names)}" for share in shares)
    order = ", one run after another" if len(results.frames.runs) > 1 else ""
    title = f"Basins in time ({timeline.unit}{order})"
    ticks = _ticks(0, timeline.duration)
    return Track(title, 200, ticks, [("line", "#fff", ends)], image=base64.b64encode(png).decode())


def _order(blocks: Sequence[BlockResult]) -> Track:
    """Draw each residue's order parameter as a bar."""
    values = [block.order_parameter for block in blocks]
    path = "".join(_bar(place, 0, value) for place, value in enumerate(values) if value)
    tips = [[wording.angle_in_full(angle) for angle in block.angles] for block in blocks]
    title = "Order parameter S² of the looser angle (1 is rigid)"
    return Track(title, 80, _ticks(0, 1), [("area soft", style.AXES, path)], (), tips)


def _couplings(results: Results, kind: str) -> Track:
    """Draw one kind of coupling with its intervals, beside any measured values."""
    series = chart_data.coupling_series(results, kind)
    ends = np.concatenate([points[:, 2:] for points in series.values()])
    low, high = np.floor(ends.min() - 0.2), np.ceil(ends.max() + 0.2)
    shapes, size = [], "dot" if len(results.blocks) > 60 else "dot large"
    for name, points in series.items():
        heights = (points[:, 1:] - low) / (high - low)
        rows = [(x + 0.5, *map(_y, ys)) for x, ys in zip(points[:, 0], heights, strict=True)]
        colour = style.SOURCES[name]
        shapes.append(("line", colour, "".join(f"M{x:g} {a}V{b}" for x, _, a, b in rows)))
        shapes.append((size, colour, "".join(f"M{x:g} {y}h0" for x, y, _, _ in rows)))
    tips: dict[str, list[str]] = {
        block.name: [f"simulated {wording.coupling(block.couplings[kind])}"]
        if kind in block.couplings
        else []
        for block in results.blocks
    }
    for pair in results.observed.pairs if results.observed else ():
        if pair.coupling == kind and pair.block in tips:
            tips[pair.block].append(f"observed {pair.observed:.2f} Hz; {pair.z:+.1f} σ")
    legend = [(name, style.SOURCES[name]) for name in series] if len(series) > 1 else []
    return Track(f"³J({kind}) in Hz", 130, _ticks(low, high), shapes, legend, list(tips.values()))


def _ticks(low: float, high: float) -> list[tuple[float, str]]:
    """Choose round values for the y axis, each as a share of the height and its label."""
    values = style.round_values(low, high)
    return [((value - low) / (high - low), wording.signed(f"{value:,.10g}")) for value in values]


def _y(share: float) -> int:
    """Convert a share of the height to an SVG coordinate, which points down."""
    return round(HEIGHT * (1 - share))


def _bar(place: int, low: float, high: float) -> str:
    """Give the SVG path of a bar in one residue's column, between two shares of the height."""
    return f"M{place}.06 {_y(low)}h.88V{_y(high)}h-.88z"
