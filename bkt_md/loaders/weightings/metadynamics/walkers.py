"""Which hills a walker had felt at each time: restarts, several walkers and independent runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np

from bkt_md.loaders.runs.clocks import rows_at, tolerance, usual_step
from bkt_md.loaders.weightings.metadynamics.hills import Hills
from bkt_md.numerics.arrays import Array, Indices


class Sharing(Enum):
    """The ways in which several runs' hills, over the same times, can make up a bias."""

    IN_TURN = "each restarted from the hills of the one before"
    SEPARATE = "each with a bias of its own"
    BY_CLOCK = "walkers that share one bias, in the order of the wall clock"
    BY_TIME = "walkers that share one bias"


@dataclass(frozen=True, eq=False)
class Walker:
    """One metadynamics run: its `own` hills in order of time, and all the hills that it felt.

    Attributes
    ----------
    bias
        All hills that it came to feel, in order.
    felt
        How many of those there were when it laid each of its `own`, and last at its end.
    """

    own: Hills
    bias: Hills
    felt: Indices

    def counts_at(self, times: Array) -> Indices:
        """Count the hills that the walker felt at each of the `times`.

        A hill is deposited just after the frame of its own step, so that frame does not feel it.
        """
        step = usual_step(self.own.times) or 1.0
        slack = tolerance(times, min(step, usual_step(times) or step), 0.0)
        return self.felt[np.searchsorted(self.own.times, times - slack)]

    def centres_at(self, times: Array) -> Array:
        """Give the centre of the hill that was deposited at each of the `times`, or NaN if none.

        The shape is (times, variables). A hill's centre is where the walker was at that time.
        """
        rows = rows_at(times, self.own.times)
        return np.where(rows[:, None] >= 0, self.own.centres[rows], np.nan)


def sequences_of(files: Sequence[Hills]) -> list[Hills]:
    """Sort the hills of several files into one sequence for each run or walker.

    A file is cut where its time starts over, and joined to the one that it continues.
    """
    pieces = [
        file[rows]
        for file in files
        for rows in np.split(np.arange(len(file)), np.flatnonzero(np.diff(file.times) < 0) + 1)
    ]
    longest_first = sorted(range(len(pieces)), key=lambda i: -len(pieces[i]))
    firsts = {_first_row(pieces[i]): i for i in reversed(longest_first)}  # A backup starts alike.
    pieces = [pieces[i] for i in sorted(firsts.values())]
    sequences: list[list[Hills]] = []
    for piece in pieces:
        goes_on = [own for own in sequences if _continues(piece, own)]
        goes_on.sort(key=lambda own: own[-1].where == piece.where)
        if goes_on:
            goes_on[-1].append(piece)
        elif later := next((own for own in sequences if piece.times[-1] < own[0].times[0]), None):
            later.insert(0, piece)
        else:
            sequences.append([piece])
    return [Hills.joined(own) for own in sequences]


def possible_sharings(sequences: Sequence[Hills]) -> list[Sharing]:
    """List the ways in which these sequences may share their hills, the likeliest first."""
    if len(sequences) == 1:
        return [Sharing.IN_TURN]
    if all(np.isfinite(sequence.clock).all() for sequence in sequences):
        return [Sharing.BY_CLOCK, Sharing.BY_TIME, Sharing.IN_TURN]
    if len({sequence.where for sequence in sequences}) == 1:
        return [Sharing.IN_TURN, Sharing.SEPARATE, Sharing.BY_TIME]
    return [Sharing.SEPARATE, Sharing.BY_TIME, Sharing.IN_TURN]


def walkers_of(sequences: Sequence[Hills], sharing: Sharing) -> list[Walker]:
    """Work out which hills each walker felt, if the sequences share them in the given way.

    A sequence is one walker, or several if MPI walkers wrote their hills into one file.
    """
    if sharing is Sharing.SEPARATE:
        return [walker for own in sequences for walker in walkers_of([own], Sharing.IN_TURN)]
    whole, lengths = Hills.joined(sequences), [len(own) for own in sequences]
    # A restart feels all earlier hills of its file, also those after its checkpoint.
    elapsed = np.concatenate([_elapsed(own.times) for own in sequences])
    in_turn = np.repeat(np.arange(len(lengths), dtype=float), lengths)
    first_key = {Sharing.IN_TURN: in_turn, Sharing.BY_CLOCK: whole.clock, Sharing.BY_TIME: elapsed}
    keys = np.column_stack([first_key[sharing], elapsed])
    _, step, sizes = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
    bias, after = whole[np.argsort(step, kind="stable")], sizes.cumsum()[step]
    walkers = []
    for rows in np.split(np.arange(len(step)), np.cumsum(lengths)[:-1]):
        for own in _by_turn(whole.times, rows):
            felt = np.append(after[own] - sizes[step[own]], after[own[-1]])
            walkers.append(Walker(whole[own], bias, felt))
    return walkers


def _first_row(piece: Hills) -> bytes:
    """Make a key by which a backup of the same hills is known: its first time and two centres.

    Walkers may start from one structure, so the first centre alone would not do.
    """
    return piece.times[:1].tobytes() + piece.centres[:2].tobytes()


def _continues(piece: Hills, earlier: list[Hills]) -> bool:
    """Tell whether a piece of hills is a restart of the `earlier` pieces.

    In the same file it may start anywhere after them, and in another only in their later half.
    """
    start, end = earlier[0].times[0], earlier[-1].times[-1]
    return bool(piece.times[0] > (start if piece.where == earlier[-1].where else (start + end) / 2))


def _elapsed(times: Array) -> Array:
    """Give the time simulated so far, which goes on rising where a restart sets the clock back."""
    steps = np.diff(times, prepend=0.0)
    return np.cumsum(np.where(steps < 0, usual_step(np.unique(times)) or 1.0, steps)).round(6)


def _by_turn(times: Array, rows: Indices) -> list[Indices]:
    """Split `rows` among walkers that take turns, leaving out rows that a restart did again."""
    starts = np.flatnonzero(np.diff(times[rows], prepend=-np.inf))
    sizes = np.diff(starts, append=len(rows))
    count = int(np.median(sizes))
    turns = (np.arange(len(rows)) - np.repeat(starts, sizes)) % count
    found = []
    for own in (rows[turns == turn] for turn in range(count)):
        earliest_later = np.minimum.accumulate(times[own][::-1])[::-1]
        found.append(own[times[own] < np.append(earliest_later[1:], np.inf)])
    return found
