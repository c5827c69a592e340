"""Where a file's frames lie and when they were saved, known before any is decoded."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from bkt_md.errors import InputError
from bkt_md.loaders.files import is_packed, unpacked
from bkt_md.loaders.runs.part import ClockUnit
from bkt_md.numerics.arrays import Array, Indices

ANGSTROM = 0.1  # nm
_CHUNK_BYTES = 8 * 2**20  # Large enough to hide the cost of a task, small enough for many at once.


class Coordinates(NamedTuple):
    """The atoms' positions in successive frames, with the periodic cells and the times.

    Attributes
    ----------
    xyz
        Shape (frames, atoms, 3), in nm.
    box
        Shape (frames, 3, 3), in nm, with the cell's vectors as rows; None without a cell.
    time
        Shape (frames,), in ps; None if the file does not say.
    """

    xyz: Array
    box: Array | None = None
    time: Array | None = None


@dataclass(frozen=True, eq=False)
class FrameIndex:
    """Where each frame of a trajectory lies and how to read it. It can be sent to any worker.

    Attributes
    ----------
    atom_count
        The atoms in each frame.
    decode
        Given the unpacked file, an index and ascending atom indices, their positions and cells.
    starts, sizes
        Each frame's first byte and its length. A library's reader gets frame numbers as starts.
    numbers
        Each frame's number in the file. Default: 0, 1, 2, ...
    clock, clock_unit
        Each frame's time in "ps", or its "step".
    cut_off
        Whether the file goes on with an unfinished frame.
    path, suffix
        The file, None for frames in memory; and the ending that its reader insists on.
    where
        What to call the trajectory in messages.
    has_jumps
        Whether the file says that Monte Carlo jumps moved the molecule.
    temperatures
        The thermostat's temperature in each frame, which files of replica exchange hold.
    """

    atom_count: int
    decode: Callable[[Any, "FrameIndex", Indices], Coordinates]
    starts: Indices
    sizes: Indices
    numbers: Indices = None  # type: ignore[assignment]
    clock: Array | None = None
    clock_unit: ClockUnit = "ps"
    cut_off: bool = False
    path: Path | None = None
    suffix: str = ""
    where: str = "The trajectory"
    has_jumps: bool = False
    temperatures: Array | None = None

    def __post_init__(self) -> None:
        if self.numbers is None:
            object.__setattr__(self, "numbers", np.arange(len(self.starts)))

    def __len__(self) -> int:
        return len(self.starts)

    @classmethod
    def counted(cls, count: int, atom_count: int, decode: Any, **fields: Any) -> Self:
        """Make an index of `count` frames that `decode` fetches by number, not by byte offset."""
        return cls(atom_count, decode, np.arange(count), np.full(count, 12 * atom_count), **fields)

    @classmethod
    def holding(cls, frames: Coordinates) -> Self:
        """Make an index of frames that are already in memory."""
        count, atom_count, _ = frames.xyz.shape
        return cls.counted(count, atom_count, partial(_from_memory, frames), clock=frames.time)

    def take(self, rows: Indices | slice) -> Self:
        """Return an index of only the frames at `rows`, in that order."""
        return replace(
            self,
            starts=self.starts[rows],
            sizes=self.sizes[rows],
            numbers=self.numbers[rows],
            clock=None if self.clock is None else self.clock[rows],
            temperatures=None if self.temperatures is None else self.temperatures[rows],
        )

    def with_numbers(self, numbers: Indices) -> Self:
        """Return an index of the frames with these numbers, or refuse if the file lacks one."""
        rows = np.searchsorted(self.numbers, numbers).clip(max=len(self) - 1)
        if (lost := numbers[self.numbers[rows] != numbers]).size:
            raise InputError(
                f"{self.where} has {len(self)} frames, and frame {lost.max() + 1} is wanted. "
                "Give the trajectory that the variables came from, or read this one again."
            )
        return self.take(rows)

    def tasks(self, atoms: int) -> list[Self]:
        """Split the index among workers, so that one large file keeps them all busy.

        A compressed file stays whole, since each task would unpack it anew.
        """
        return [self] if self.path is None or is_packed(self.path) else self._pieces(atoms)

    def _pieces(self, atoms: int) -> list[Self]:
        """Split the index into successive parts that each take about 8 MB with `atoms` atoms."""
        size = max(1, _CHUNK_BYTES // (int(self.sizes.max(initial=1)) + 12 * atoms))
        return [self.take(slice(start, start + size)) for start in range(0, len(self), size)]

    def chunks(self, atoms: Indices | None = None) -> Iterator[Coordinates]:
        """Yield the coordinates of `atoms` (default: all), reading a chunk of frames at a time."""
        atoms = np.arange(self.atom_count) if atoms is None else atoms
        ascending, order = np.unique(atoms, return_inverse=True)
        source = unpacked(self.path, self.suffix) if self.path else nullcontext()
        with source as plain, explained(self.where):
            for piece in self._pieces(len(ascending)):
                xyz, box, _ = self.decode(plain, piece, ascending)
                xyz = xyz if np.array_equal(atoms, ascending) else xyz[:, order]
                time = piece.clock if self.clock_unit == "ps" else None
                yield Coordinates(np.ascontiguousarray(xyz, dtype=np.float32), box, time)


def _from_memory(frames: Coordinates, _: None, index: FrameIndex, atoms: Indices) -> Coordinates:
    rows = index.starts
    return Coordinates(
        frames.xyz[np.ix_(rows, atoms)], None if frames.box is None else frames.box[rows]
    )


def joined(chunks: list[Coordinates]) -> Coordinates:
    """Concatenate chunks of frames. The cells or the times are None if any chunk lacks them."""
    fields: list[Any] = [
        None if any(part is None for part in parts) else np.concatenate(parts)
        for parts in zip(*chunks, strict=True)
    ]
    return Coordinates(*fields)


def read_spans(path: Path, starts: Indices, sizes: Indices | int) -> tuple[Any, Indices]:
    """Read byte ranges of a file into one array, and return it with each range's offset in it."""
    sizes = np.broadcast_to(sizes, starts.shape)
    first, last = int(starts.min()), int((starts + sizes).max())
    with path.open("rb", buffering=0) as file:
        # One call costs as much as copying about 4 kB, so close stretches are read together.
        if last - first <= min(int(sizes.sum()) + 4096 * len(starts), 4 * _CHUNK_BYTES):
            places, spans = starts - first, [(first, 0, last - first)]
        else:
            places = np.cumsum(sizes) - sizes
            spans = list(zip(starts.tolist(), places.tolist(), sizes.tolist(), strict=True))
        content = np.empty(spans[-1][1] + spans[-1][2], dtype=np.uint8)
        for start, place, size in spans:
            file.seek(start)
            if file.readinto(content.data[place : place + size]) < size:
                raise ValueError("it has become shorter while being read")
    return content, places


def read_rows(path: Path, starts: Indices, dtype: str, count: int) -> Array:
    """Read `count` numbers of `dtype` at each byte offset in `starts`: shape (starts, count)."""
    size = np.dtype(dtype).itemsize * count
    content, places = read_spans(path, starts, size)
    return np.lib.stride_tricks.sliding_window_view(content, size)[places].view(dtype)


def cell_vectors(sides: Any, degrees: Any) -> Array:
    """Convert a cell's sides and its angles in degrees to its vectors, shape (..., 3, 3).

    The vectors are rows, in the unit of `sides`. A cell whose sides are zero gives zeros.
    """
    alpha, beta, gamma = np.moveaxis(np.cos(np.radians(np.asarray(degrees, dtype=float))), -1, 0)
    with np.errstate(all="ignore"):
        sine = np.sqrt(1 - gamma**2)
        tilt = (alpha - beta * gamma) / sine
        zero = np.zeros_like(sine)
        rows = [zero + 1, zero, zero, gamma, sine, zero, beta, tilt, np.sqrt(1 - beta**2 - tilt**2)]
    directions = np.nan_to_num(np.stack(rows, axis=-1), posinf=0, neginf=0).round(12)
    return np.asarray(directions.reshape(*zero.shape, 3, 3) * np.asarray(sides)[..., None])


class DamageError(ValueError):
    """Raised by a parser that is sure that a file is damaged, and not merely of another dialect."""


@contextmanager
def explained(where: object) -> Iterator[None]:
    """Turn whatever a parser raises into an `InputError` about the file `where`."""
    try:
        yield
    except InputError as error:
        raise error.within(where) from None
    except ImportError as error:
        raise InputError(f"Reading {where} needs another package ({error}).") from None
    except MemoryError:
        raise
    except DamageError as error:
        raise InputError(
            f"{where} cannot be read: {error}, so it is damaged. Copy it again, or save its sound "
            "frames to a new file."
        ) from None
    except Exception as error:  # The parsers of mdtraj and MDAnalysis raise nearly every kind.
        if isinstance(error, OSError) and error.errno:  # The fault is the system's.
            raise InputError(f"Cannot read {where}: {error.strerror}.") from None
        cause = " ".join(str(error).split())[-160:].rstrip(".") or type(error).__name__
        raise InputError(
            f"{where} cannot be read ({cause}). If the program that wrote it can still open it, "
            "convert it to XTC or PDB there. Otherwise copy it again."
        ) from None
