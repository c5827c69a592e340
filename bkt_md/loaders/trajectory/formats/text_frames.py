"""What the text formats share: finding frames by their lines, and reading them one by one."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bkt_md.loaders.files import byte_blocks
from bkt_md.loaders.trajectory.frame_index import Coordinates, FrameIndex, read_spans
from bkt_md.numerics.arrays import Array, Indices

Frame = tuple[Array, Array | None]
Parser = Callable[[list[bytes], Indices], Frame]


def by_line_count(
    path: Path, atom_count: int, parse: Parser, lines: int, title: int = 0
) -> FrameIndex:
    """Index a text file in which each frame has the same number of lines.

    Parameters
    ----------
    path, atom_count
        The unpacked file, and the number of atoms in a frame.
    parse
        Given a frame's lines and some atoms, returns their positions and the cell, in nm.
    lines, title
        The number of lines in a frame, and before the first frame.
    """
    bounds, offset, seen = [np.array([] if title else [0], dtype=int)], 0, 0
    for block in byte_blocks(path, 2**22):
        ends = np.flatnonzero(np.frombuffer(block, np.uint8) == ord("\n")) + offset + 1
        counts = np.arange(seen + 1, seen + 1 + len(ends)) - title
        bounds.append(ends[(counts >= 0) & (counts % lines == 0)])
        offset, seen = offset + len(block), seen + len(ends)
    edges = np.concatenate(bounds)
    rest = (
        read_text(path, edges[-1], offset - edges[-1]).rstrip(b"\0\t\n\r ") if len(edges) else b""
    )
    # A lone frame may lack its last line break. After others, that is the mark of a kill.
    if len(edges) == 1 and rest.count(b"\n") == lines - 1:
        edges, rest = np.append(edges, offset), b""
    decode = partial(decode_text, parse)
    return FrameIndex(atom_count, decode, edges[:-1], np.diff(edges), cut_off=bool(rest))


def decode_text(parse: Parser, path: Path, index: FrameIndex, atoms: Indices) -> Coordinates:
    """Read the positions of `atoms` and the cells in the indexed frames, each with `parse`."""
    content, places = read_spans(path, index.starts, index.sizes)
    frames = []
    for number, place, size in zip(index.numbers, places, index.sizes, strict=True):
        try:
            frames.append(parse(content[place : place + size].tobytes().splitlines(), atoms))
        except (ValueError, IndexError) as error:
            raise ValueError(f"frame {number + 1}: {error}") from None
    boxes = [np.zeros((3, 3)) if box is None else box for _, box in frames]
    return Coordinates(
        np.array([xyz for xyz, _ in frames]), np.array(boxes) if np.any(boxes) else None
    )


def read_text(path: Path, start: Any, size: Any) -> bytes:
    """Read `size` bytes of a file from the byte `start` on."""
    with path.open("rb") as file:
        file.seek(start)
        return file.read(size)


def fixed_columns(lines: list[bytes], start: int, width: int) -> Array:
    """Parse x, y and z, each `width` characters wide, from each line's column `start` on."""
    text = b"".join(line[start : start + 3 * width] for line in lines)
    if len(text) != len(lines) * 3 * width:
        raise ValueError("a line is too short")
    return np.frombuffer(text, f"S{width}").astype(float).reshape(-1, 3)


def times_in_titles(path: Path, index: FrameIndex) -> Array | None:
    """Read each frame's time in ps from GROMACS's `t= 10.0` in its title.

    Returns None if any frame lacks it, or if there is only one frame.
    """
    times = []
    for start in index.starts:
        if not (found := re.search(rb"\bt= *(-?\d+\.\d+)", read_text(path, start, 400))):
            return None
        times.append(float(found[1]))
    return np.array(times) if len(times) > 1 else None
