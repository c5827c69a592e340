"""A comparison in words and tables: rows of cells, the header first."""

import math
from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np
from rich.console import Group, RenderableType

from bkt_md.comparison.rows import Row
from bkt_md.comparison.scores import TEST_FUNCTIONS
from bkt_md.report import wording
from bkt_md.report.cells import Quantity
from bkt_md.report.html import PageTable
from bkt_md.report.terminal import plain_text, rich_table

TableText: TypeAlias = list[list[str]]

_TERMINAL_COLUMNS = 4  # of scores, which fit into 80 characters beside the samplers' names
_REFERENCES = {
    "held_out": "held-out samples",
    "target": "the target",
    "frames": "the fitted frames",
}
_MEASURES = {
    "sliced_w2": "sliced W2",
    "basin_tv": "basin TV",
    "local_width": "width ratio",
    "energy_distance": "energy distance",
    "marginal_error": "worst marginal",
}
# With the shares from which they are worth a word. A sharp source alone safeguards up to a third.
_TROUBLES = {"safeguarded": ("safeguarded", 1 / 3), "unfinished": ("ran out of steps on", 0.01)}
_ABOVE = "*"
LEGEND = (
    "Each cell is the mean ± standard deviation over repeats. The reference is direct sampling; "
    f"{_ABOVE} marks a sliced distance above its mean plus one deviation."
)


def references(rows: Sequence[Row]) -> dict[str, str]:
    """Give the key and the label of each set of points that the samplers were measured against."""
    return {key: text for key, text in _REFERENCES.items() if f"sliced_w2_{key}" in rows[0].scores}


def of_sweep(rows: Sequence[Row], sweep: str | None) -> list[Row]:
    """Select the rows of one sweep, or with None the main rows. Direct sampling comes last."""
    return [row for row in rows if row.sweep == sweep]


def final_table(rows: Sequence[Row], against: str) -> TableText:
    """Tabulate every measure of each sampler's final points, `against` one reference."""
    main = of_sweep(rows, None)
    scores = {f"{key}_{against}": label for key, label in _MEASURES.items()}
    scores |= {"seconds": "seconds"} if against == "target" else {}
    scores = {name: label for name, label in scores.items() if _has_values(main, name)}
    body = [[row.sampler, *(_cell(row, name, main[-1]) for name in scores)] for row in main]
    return [["sampler", *scores.values()], *body]


def flow_table(rows: Sequence[Row]) -> TableText:
    """Tabulate the sliced Wasserstein distance of each flow at each time."""
    flows = [row for row in of_sweep(rows, None) if len(row.times) > 1]
    body = [
        [row.sampler, label, *map(_spread, row.mean(name), row.sd(name))]
        for name, label in (
            (f"flow_sliced_w2_{key}", text) for key, text in references(rows).items()
        )
        for row in flows
    ]
    return [["sampler", "against", *(f"s = {s:g}" for s in flows[0].times)], *body] if flows else []


def sweep_table(rows: Sequence[Row], sweep: str) -> TableText:
    """Tabulate the final sliced Wasserstein distance at each value of the setting `sweep`."""
    places = {(row.sampler, row.value): row for row in of_sweep(rows, sweep)}
    names, values = (list(dict.fromkeys(each)) for each in zip(*places, strict=True))
    body = [
        [name, label]
        + [_cell(places[name, at], f"sliced_w2_{key}", places[names[-1], at]) for at in values]
        for key, label in references(rows).items()
        for name in names
    ]
    return [["sampler", "against", *(f"{sweep} {value:,g}" for value in values)], *body]


def variance_table(rows: Sequence[Row]) -> TableText:
    """Tabulate how the particles' means scatter, in thousandths, beside the prediction."""
    body = []
    for row in (row for row in of_sweep(rows, None) if "test_means" in row.scores):
        observed = 1e3 * row.sd("test_means")
        cells = [_number(value) for value in observed]
        for index, value in enumerate(row.scores.get("predicted_sd", [[]])[0]):
            text = f"{cells[index]} ({_number(1e3 * value)})"
            cells[index] = Quantity(text, observed[index], 1e3 * value)
        body.append([row.sampler, *cells])
    return [["sampler", *TEST_FUNCTIONS], *body] if body else []


def verdict(rows: Sequence[Row]) -> str:
    """Say which sampler came nearest to each reference, and how BKT fared against its rivals."""
    *samplers, reference = of_sweep(rows, None)
    sentences = []
    for against in sorted(references(rows), reverse=True):
        name = f"sliced_w2_{against}"
        ranked = sorted(samplers, key=lambda row: float(row.mean(name)))
        best = ranked[0]
        words = (
            f"Nearest to {_REFERENCES[against]}: {best.sampler}, at {_number(best.mean(name))}, "
            f"where direct sampling has {_number(reference.mean(name))}."
        )
        others = [row for row in ranked if (row.method == "bkt") != (best.method == "bkt")]
        if others:
            ahead = best.scores[name] < others[0].scores[name]
            words += (
                f" It is ahead of {others[0].sampler} ({_number(others[0].mean(name))}) in "
                f"{ahead.sum()} of {len(ahead)} paired repeats."
            )
        sentences.append(words)
    for row in samplers:
        for score, (words, least) in _TROUBLES.items():
            if score in row.scores and row.mean(score) > least:
                sentences.append(f"{row.sampler} {words} {row.mean(score):.0%} of its particles.")
    return " ".join(sentences)


def for_terminal(description: str, rows: Sequence[Row]) -> RenderableType:
    """Summarise the final scores for the terminal. Flows and sweeps are only on the page."""
    tables = {f"Against {label}": final_table(rows, key) for key, label in references(rows).items()}
    tables["Scatter of means, in thousandths (predicted)"] = variance_table(rows)
    shown = [
        rich_table(PageTable(part, title))
        for title, cells in tables.items()
        for part in _narrow_parts(cells)
    ]
    closing = plain_text(LEGEND, "dim"), plain_text(verdict(rows))
    return Group(plain_text(description), "", *shown, *closing)


def _narrow_parts(cells: TableText) -> Iterator[TableText]:
    """Split a table by its columns, so that no number is broken across lines in a terminal."""
    rows = [[cell.replace(" ± ", "±") for cell in row] for row in cells]
    for start in range(1, len(rows[0]) if rows else 0, _TERMINAL_COLUMNS):
        yield [[row[0], *row[start : start + _TERMINAL_COLUMNS]] for row in rows]


def _has_values(rows: Sequence[Row], score: str) -> bool:
    return score in rows[0].scores and any(
        np.isfinite(row.scores.get(score, np.nan)).any() for row in rows
    )


def _cell(row: Row, score: str, reference: Row) -> str:
    """Write one score's mean and deviation, starred if it is a distance above the reference's."""
    if score not in row.scores:
        return wording.NOTHING
    mean, limit = float(row.mean(score)), math.inf
    if score.startswith("sliced"):
        limit = float(reference.mean(score) + reference.sd(score))
    return _spread(mean, float(row.sd(score)), _ABOVE if mean > limit else "")


def _spread(mean: float, sd: float, mark: str = "") -> str:
    """Write 'mean ± sd', and leave out a standard deviation that is not known."""
    if not math.isfinite(mean):
        return wording.NOTHING
    places = _places(mean)
    deviation = f" ± {sd:.{places}f}" if math.isfinite(sd) else ""
    return Quantity(f"{mean:.{places}f}{deviation}{mark}", mean, sd)


def _number(value: float | np.ndarray) -> str:
    return _spread(float(value), math.nan)


def _places(value: float) -> int:
    """Count the decimal places that show three significant digits, up to four."""
    return min(4, max(0, 2 - math.floor(math.log10(abs(value))))) if value else 0
