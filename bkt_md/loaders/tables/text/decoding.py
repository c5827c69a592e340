"""Decode a file into lines, whatever its encoding and its line ends."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path

from bkt_md.errors import InputError
from bkt_md.loaders.files import byte_blocks
from bkt_md.loaders.tables.text.workbook import is_workbook, workbook_blocks

MAX_LINE_LENGTH = 4 * 2**20
MAX_HEADER_LINES = 200_000
# A row may start with a spreadsheet's error value, which is no comment.
COMMENT = re.compile(r"\s*(?:#(?!N/A|(?:VALUE|REF|NUM|DIV/0)!|NAME\?)|[@&%]|//|```)")

LINES_IN_A_CELL = 20

_BLOCK_BYTES = 2**18
_SAMPLE_ROWS, _SAMPLE_LENGTH = 300, 2**18
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WITH_GREEK = ("cp932", "gbk", "cp949", "big5", "cp1253")
_COLOUR = re.compile(r"\x1b\[[0-9;]*[mK]")  # as in a log that was copied from a terminal
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


def text_blocks(path: Path) -> Iterator[str]:
    """Read a file as blocks of whole lines. Only the file's last line may lack a line feed."""
    blocks = byte_blocks(path, _BLOCK_BYTES)
    first = next(blocks, b"")
    if is_workbook(first):
        yield from workbook_blocks(path)
        return
    encoding = _encoding(first, path)
    errors = "surrogateescape" if encoding == "utf-8" else "replace"
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), True)
    rest = ""
    for block in chain([first], blocks):
        text = rest + decoder.decode(block).replace("\ufeff", "").replace("\xa0", " ")
        end = text.rfind("\n") + 1
        rest = text[end:]
        if len(rest) > MAX_LINE_LENGTH:
            raise InputError(
                f"{path} has a line of more than {MAX_LINE_LENGTH:,} characters, the limit. "
                "Give a table with one line for each frame."
            )
        if end:
            yield _without_colours(text[:end])
    if rest := rest + decoder.decode(b"", final=True):
        yield _without_colours(rest)


def _without_colours(text: str) -> str:
    """Remove a terminal's colour codes. Looking for one first saves a tenth of a table's time."""
    return _COLOUR.sub("", text) if "\x1b" in text else text


def head_lines(path: Path) -> list[str]:
    """Read the first lines of a table: its header, and up to 300 rows."""
    lines: list[str] = []
    rows = length = 0
    opened = None
    for text in text_blocks(path):
        for line in text.removesuffix("\n").split("\n"):
            if opened is not None and len(lines) - opened < LINES_IN_A_CELL:
                lines[opened] += f" {readable(line)}"  # A line break inside a quoted cell.
                opened = None if line.count('"') % 2 else opened
                lines.append("")
                continue
            opened = len(lines) if is_open(line) else None
            lines.append(readable(line))
            if line.strip() and not COMMENT.match(line):
                rows, length = rows + 1, length + len(line)
            if rows >= _SAMPLE_ROWS or (length > _SAMPLE_LENGTH and rows >= 8):
                return lines
        if len(lines) > MAX_HEADER_LINES:
            raise InputError(
                f"{path} has over {MAX_HEADER_LINES:,} lines before its rows, the limit. "
                "Remove the comments and the blank lines."
            )
    return lines


def is_open(line: str) -> bool:
    """Whether the line ends inside a quoted cell."""
    quoted = line.count('"') % 2 and not COMMENT.match(line)
    return bool(quoted and re.search(r'(?:^|[,;\t])"(?:[^"]|"")*$', line))


def readable(text: str) -> str:
    """Decode the bytes of a text that were not UTF-8.

    It takes the code page in which they spell φ or ψ, or else the Western one. Digits are the same
    in all of them, so a wrong guess can only garble a name.
    """
    if text.isascii() or not _STRAY_BYTE.search(text):
        return text
    raw = text.encode("utf-8", "surrogateescape")
    for encoding in _WITH_GREEK:
        with suppress(UnicodeError):
            decoded = raw.decode(encoding)
            if re.search(r"(?<![^\W\d_])[φψΦΨ](?![^\W\d_])", decoded):
                return decoded
    return _STRAY_BYTE.sub(lambda x: bytes([ord(x[0]) - 0xDC00]).decode("cp1252", "replace"), text)


def _encoding(head: bytes, path: Path) -> str:
    """Recognise UTF-8, UTF-16 or UTF-32 from a file's first bytes, and refuse a binary file."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    start = head[:1024]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > 0.4 * len(start) and min(even, odd) < 0.02 * len(start):
        return "utf-16-le" if odd > even else "utf-16-be"
    if len(re.findall(rb"[\x00-\x08\x0e-\x1a]", start)) > 0.03 * len(start) + 2:
        raise InputError(
            f"{path} is neither text nor a trajectory or array that can be read. Give an MD "
            "trajectory, a .npy or .npz file, or a table as text or .xlsx."
        )
    return "utf-8"
