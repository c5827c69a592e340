"""Rows of numbers as CSV text. Python's formatting would take a third as long as the transport."""

import numpy as np
from numpy.typing import NDArray

from bkt_md.arrays import Array, Indices
from bkt_md.compiled import kernel

_SIGNIFICANT = 9
_MINUS, _POINT, _ZERO, _COMMA, _NEWLINE = b"-.0,\n"


def csv_text(rows: Array) -> str:
    """Each column to the decimal place that gives its largest entry nine digits."""
    largest = np.abs(rows).max(axis=0)
    if not ((largest > 1e-6) & (largest < 1e8)).all():  # These need exponents.
        return "".join(",".join(f"{x:.{_SIGNIFICANT}g}" for x in row) + "\n" for row in rows)
    decimals = _SIGNIFICANT - 1 - np.floor(np.log10(largest)).astype(np.intp)
    text = np.empty(len(rows) * int((np.maximum(decimals, _SIGNIFICANT) + 4).sum()), np.uint8)
    start = _fill_from_the_end(text, np.rint(rows * 10.0**decimals).astype(np.intp), decimals)
    return text[start:].tobytes().decode()


@kernel
def _fill_from_the_end(text: NDArray[np.uint8], numbers: Indices, decimals: Indices) -> int:
    start, columns = len(text), numbers.shape[1]
    for row in range(len(numbers) - 1, -1, -1):
        for column in range(columns - 1, -1, -1):
            start -= 1
            text[start] = _NEWLINE if column == columns - 1 else _COMMA
            rest, place = abs(numbers[row, column]), -decimals[column]
            while rest or place <= 0:
                if place == 0:
                    start -= 1
                    text[start] = _POINT
                start -= 1
                text[start], rest, place = _ZERO + rest % 10, rest // 10, place + 1
            if numbers[row, column] < 0:
                start -= 1
                text[start] = _MINUS
    return start
