"""A comparison in words and tables: rows of cells, the header first."""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from bkt_md.comparison.rows import Row
from bkt_md.comparison.scores import TEST_FUNCTIONS
from bkt_md.report import wording

TableText: TypeAlias = list[list[str]]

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
    """The clouds that `rows` were measured against, and their labels."""
    return {key: text for key, text in _REFERENCES.items() if f"sliced_w2_{key}" in rows[0].scores}


def of_sweep(rows: Sequence[Row], sweep: str | None) -> list[Row]:
    """The rows of one sweep, or with None the main rows. The references come last."""
    return [row for row in rows if row.sweep == sweep]


def final_table(rows: Sequence[Row], against: str) -> TableText:
    """Every measure at the end of the flow, against one reference cloud."""
    main = of_sweep(rows, None)
    scores = {f"{key}_{against}": label for key, label in _MEASURES.items()}
    scores |= {"seconds": "seconds"} if against == "target" else {}
    scores = {name: label for name, label in scores.items() if _has_values(main, name)}
    body = [[row.sampler, *(_cell(row, name, main[-1]) for name in scores)] for row in main]
    return [["sampler", *scores.values()], *body]


def flow_table(rows: Sequence[Row]) -> TableText:
    """The sliced distance of each flow at each time, against each reference."""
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
    """The final sliced distance at each value of a sweep, against each reference."""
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
    """The scatter of the particles' means in thousandths: observed, and (predicted)."""
    body = []
    for row in (row for row in of_sweep(rows, None) if "test_means" in row.scores):
        cells = [_number(1e3 * value) for value in row.sd("test_means")]
        for index, value in enumerate(row.scores.get("predicted_sd", [[]])[0]):
            cells[index] += f" ({_number(1e3 * value)})"
        body.append([row.sampler, *cells])
    return [["sampler", *TEST_FUNCTIONS], *body] if body else []


def verdict(rows: Sequence[Row]) -> str:
    """Who came nearest, whoever that is, and how the best BKT fared against its best rival."""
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
    """The tables of the end points. Those of the way there and of sweeps are on the page."""
    tables = {f"Against {label}": final_table(rows, key) for key, label in references(rows).items()}
    tables["Scatter of means, in thousandths (predicted)"] = variance_table(rows)
    parts: list[RenderableType] = [_text(description), Text()]
    for title, cells in tables.items():
        if cells:
            table = Table(*cells[0], title=title, title_justify="left", title_style="bold")
            table.box, table.pad_edge, table.collapse_padding = box.SIMPLE_HEAD, False, True
            for line in cells[1:]:
                table.add_row(*(_text(cell.replace(" ± ", "±")) for cell in line))
            parts.append(table)
    return Group(*parts, Text(LEGEND, "dim"), _text(verdict(rows)))


def _has_values(rows: Sequence[Row], score: str) -> bool:
    return score in rows[0].scores and any(
        np.isfinite(row.scores.get(score, np.nan)).any() for row in rows
    )


def _text(words: str) -> Text:
    return Text(wording.printable(words))


def _cell(row: Row, score: str, reference: Row) -> str:
    if score not in row.scores:
        return wording.NOTHING
    above = score.startswith("sliced") and row.mean(score) > reference.mean(score) + reference.sd(
        score
    )
    return _spread(float(row.mean(score)), float(row.sd(score))) + _ABOVE * bool(above)


def _spread(mean: float, sd: float) -> str:
    if not math.isfinite(mean):
        return wording.NOTHING
    places = _places(mean)
    return f"{mean:.{places}f}" + (f" ± {sd:.{places}f}" if math.isfinite(sd) else "")


def _number(value: float | np.ndarray) -> str:
    return _spread(float(value), math.nan)


def _places(value: float) -> int:
    """Three digits, and no more than four after the point."""
    return min(4, max(0, 2 - math.floor(math.log10(abs(value))))) if value else 0
