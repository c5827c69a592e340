"""Whether a trajectory ends on a whole frame.

mdtraj may drop a cut-off end without a word, step over it with a stride, or, in an XTC file,
search for the next frame without end.
"""

import math
import struct
from pathlib import Path

from bkt_md.loaders.files import byte_blocks

_LARGEST_HEADER = 400  # bytes


def ends_whole(path: Path, kind: str, atoms: int) -> bool:
    """For an unpacked file. Formats whose own readers notice a cut count as whole."""
    if kind in (".crd", ".mdcrd", ".xyz", ".lammpstrj"):
        return _has_whole_lines(path, kind, atoms)
    check = {".xtc": _xtc, ".trr": _trr, ".dcd": _dcd}.get(kind)
    try:
        return check is None or check(path)
    except struct.error:  # The file ends inside a header.
        return False


def _xtc(path: Path) -> bool:
    head = _bytes(path, 0, 8)
    magic, atoms = struct.unpack(">II", head)
    frame = _from_last(head, path, 16 * atoms)
    if atoms < 10:  # So few are not compressed.
        return bool(len(frame) == 56 + 12 * atoms)
    counter = ">I" if magic == 1995 else ">Q"
    (packed,) = struct.unpack_from(counter, frame, 88)
    return bool(len(frame) == 88 + struct.calcsize(counter) + 4 * math.ceil(packed / 4))


def _trr(path: Path) -> bool:
    head = _bytes(path, 0, 68)
    (atoms,) = struct.unpack_from(">I", head, 64)
    frame = _from_last(head[:24], path, 72 * atoms)
    sections = struct.unpack_from(">10I", frame, 24)
    return len(frame) - sum(sections) in (84, 92)  # The header, in single or double precision.


def _dcd(path: Path) -> bool:
    """Three Fortran records, then frames of a record for the box and one for each coordinate."""
    head = _bytes(path, 0, 100)
    order, length = "<" if head[0] else ">", "I" if head[4:8] == b"CORD" else "Q"
    mark = struct.calcsize(length)
    flags = struct.unpack_from(f"{order}20i", head, mark + 4)
    if flags[8]:  # With fixed atoms the first frame is longer; left to mdtraj.
        return True
    (title,) = struct.unpack(order + length, _bytes(path, 84 + 2 * mark, mark))
    (atoms,) = struct.unpack(f"{order}I", _bytes(path, 84 + title % 2**32 + 5 * mark, 4))
    has_box, has_fourth = (bool(flags[19] and flag) for flag in flags[10:12])
    frame = has_box * (48 + 2 * mark) + (3 + has_fourth) * (4 * atoms + 2 * mark)
    return bool((path.stat().st_size - 88 - title - 6 * mark) % frame == 0)


def _has_whole_lines(path: Path, kind: str, atoms: int) -> bool:
    breaks, block = 0, b""
    for block in byte_blocks(path, 2**22):
        breaks += block.count(b"\n")
    lines = breaks - block[len(block.rstrip()) :].count(b"\n") + 1
    rows = math.ceil(3 * atoms / 10)
    headers = {".xyz": 2, ".lammpstrj": 9}
    title, sizes = (0, [atoms + headers[kind]]) if kind in headers else (1, [rows, rows + 1])
    return block.endswith(b"\n") and any((lines - title) % size == 0 for size in sizes)


def _from_last(opening: bytes, path: Path, largest_frame: int) -> bytes:
    """The file from the last `opening` of a frame on; empty if none is near the end."""
    size = path.stat().st_size
    reach = min(size, largest_frame + _LARGEST_HEADER)
    tail = _bytes(path, size - reach, reach)
    return tail[tail.rindex(opening) :] if opening in tail else b""


def _bytes(path: Path, start: int, count: int) -> bytes:
    with path.open("rb") as file:
        file.seek(start)
        return file.read(count)
