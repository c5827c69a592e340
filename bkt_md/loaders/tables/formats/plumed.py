"""PLUMED's COLVAR files: `#! FIELDS` names the columns, and `#! SET` gives their periods."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

from bkt_md.errors import InputError
from bkt_md.loaders.tables.table import Column, check_width
from bkt_md.loaders.tables.text.dialect import Dialect
from bkt_md.loaders.tables.text.layout import Layout, heading_cells
from bkt_md.loaders.variables.names import split_unit
from bkt_md.space import TURN

_SETTING = re.compile(r"#! SET\s+(\S+)\s+(\S+)")
_BOUND = re.compile(r"([-+]?)(\d+\.?\d*(?:e[-+]?\d{1,2})?|\.\d+)?\*?(pi)?(?:/([1-9]\d*))?")


def plumed_layout(path: Path, lines: Sequence[str]) -> Layout | None:
    start = next((n for n, line in enumerate(lines) if line.startswith("#! FIELDS")), None)
    if start is None or any(re.match(r"\s*[-+]?\d[-+\d.eE\s]*$", line) for line in lines[:start]):
        return None
    labels = heading_cells(lines[start], Dialect())
    check_width(len(labels), str(path))
    settings = {found[1]: found[2] for line in lines if (found := _SETTING.match(line))}
    _refuse_other_output(path, labels, settings)
    columns = tuple(_column(path, label, settings) for label in labels)
    return Layout(path, Dialect(), start + 1, columns, header=tuple(labels), program="PLUMED")


def _refuse_other_output(path: Path, labels: list[str], settings: dict[str, str]) -> None:
    what = ""
    if any(key.startswith("nbins_") for key in settings):
        what = "a grid, such as a free-energy surface"
    elif "height" in labels and any(label.startswith("sigma_") for label in labels):
        what = "the hills or kernels of a bias"
    if what:
        raise InputError(
            f"{path} holds {what}, not a time series of frames. Give the COLVAR file of PRINT."
        )


def _column(path: Path, label: str, settings: dict[str, str]) -> Column:
    if label == "time":
        return Column(label, "ps")
    words = [settings.get(f"{end}_{label}") for end in ("min", "max")]
    if not all(words):
        return Column(label, split_unit(label)[1] or "other")
    low, high = (_bound(str(word)) for word in words)
    if not low < high:
        raise InputError(
            f"{path}: '#! SET' gives '{label}' the period {words[0]} to {words[1]}. "
            "Mend it to two rising numbers, such as -pi and pi."
        )
    if math.isclose(high - low, TURN, rel_tol=1e-3):
        return Column(label, "radians")
    return Column(label, "degrees") if high - low == 360 else Column(label, period=(low, high))


def _bound(word: str) -> float:
    """A number such as `-pi`, `2*pi` or `1.5`; NaN if it is none."""
    found = _BOUND.fullmatch(word[:40].lower())
    if not found or not (found[2] or found[3]):
        return math.nan
    size = float(found[2] or 1) * (math.pi if found[3] else 1) / int(found[4] or 1)
    return -size if found[1] == "-" else size
