"""A trajectory reduced to its collective variables."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np

from bkt_md.errors import InputError
from bkt_md.meaning import parse_residue
from bkt_md.notebook import NamedColumns, data_frame, short_list
from bkt_md.notices import Notice
from bkt_md.numerics.arrays import Array, Indices
from bkt_md.space import Block, Space
from bkt_md.storage import open_archive, write_archive

if TYPE_CHECKING:
    from bkt_md.reweighting.mbar.multistate import Multistate

Dynamics = Literal["", "unbiased", "biased", "exchanged", "selected", "jumps"]
# An older version would open such frames, and give intervals without the error of the offsets.
_MULTISTATE_FORMAT = 2


@dataclass(frozen=True, eq=False)
class Origin:
    """Where frames came from: frame i is number `index[i]` of `files[file[i]]`.

    `topology` is the file, by its absolute path, or the `mdtraj.Topology` they were read with.
    `opened` has every file that `load` opened, such as those of weights, and each of `files`,
    with a fingerprint of its content at the time when it was read.
    """

    files: tuple[str, ...]
    file: Indices
    index: Indices
    topology: Any = None
    opened: Mapping[str, str] = field(default_factory=dict)

    @property
    def inputs(self) -> list[str]:
        """Every file that the frames came from. No output may replace one of them."""
        topology = [self.topology] if isinstance(self.topology, str) else []
        return [*self.files, *topology, *self.opened]

    @property
    def fingerprints(self) -> dict[str, str]:
        """The fingerprint of each of `files`, where it is known."""
        return {name: self.opened[name] for name in self.files if name in self.opened}


@dataclass(frozen=True, eq=False)
class Frames(NamedColumns):
    """Collective variables along one or more runs.

    `frames["phi"]` is a column, and `np.asarray(frames)` is `values`.

    Attributes
    ----------
    values
        Shape (frames, axes), the runs one after another. Angles are radians in [-pi, pi).
    space
        The axes.
    runs
        The number of frames in each run. Default: one run.
    blocks
        Which columns are modelled together. Default: all of them.
    log_weights
        Logarithms of the frames' statistical weights, up to a constant, for a biased run.
    time_step
        Picoseconds between frames, if known.
    temperature
        Kelvin, if known.
    origin
        Each frame's file and its index there, if it came from a file.
    atoms
        For torsions measured on a trajectory: the indices of the four atoms, by axis name.
    inferred
        What the loader decided, by topic (units, columns, runs, weights), in plain words.
    warnings
        What the loader found doubtful.
    multistate
        For weights from MBAR: the windows or temperatures that the frames were drawn from.
        Intervals need them, since these weights are themselves estimates.
    dynamics
        What moved the frames, if it is known: `"unbiased"`, `"biased"`, `"exchanged"` for
        replica exchange, `"jumps"` for Monte Carlo jumps, or `"selected"` for a subset with gaps
        in time. See `is_dynamical`.
    times
        Each frame's time in picoseconds, if the input gives it.
    """

    values: Array
    space: Space
    runs: tuple[int, ...] = ()
    blocks: tuple[Block, ...] = ()
    log_weights: Array | None = None
    time_step: float | None = None
    temperature: float | None = None
    origin: Origin | None = None
    atoms: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    inferred: Mapping[str, str] = field(default_factory=dict)
    warnings: tuple[Notice, ...] = ()
    multistate: "Multistate | None" = None
    dynamics: Dynamics = ""
    times: Array | None = None

    def __post_init__(self) -> None:
        values = np.asarray(self.values)
        self._check_values(values)
        whole = Block(",".join(self.space.names), tuple(range(self.space.dimension)))
        object.__setattr__(self, "values", self.space.wrap(values))
        object.__setattr__(self, "runs", tuple(map(int, self.runs)) or (len(values),))
        object.__setattr__(self, "blocks", tuple(self.blocks) or (whole,))
        if sum(self.runs) != len(values) or min(self.runs) < 1:
            raise InputError(f"The run lengths must be positive and add up to {len(values)}.")
        if sorted(c for block in self.blocks for c in block.columns) != list(whole.columns):
            raise InputError("Each column must belong to exactly one block.")
        object.__setattr__(self, "space", _with_residues(self.space, self.blocks))
        if self.log_weights is not None:
            object.__setattr__(
                self, "log_weights", checked_log_weights(self.log_weights, len(self))
            )
        else:
            object.__setattr__(self, "multistate", None)
        if self.multistate and self.multistate.counts.sum() != len(values):
            raise InputError(f"The states' counts of frames must add up to {len(values)}.")

    def _check_values(self, values: Array) -> None:
        if values.ndim != 2 or values.shape[1] != self.space.dimension or len(values) == 0:
            raise InputError(
                f"Frames need values of shape (frames, {self.space.dimension}), "
                f"with at least one frame; these have shape {values.shape}."
            )
        if not np.isfinite(values).all():
            frame, column = np.argwhere(~np.isfinite(values))[0]
            raise InputError(
                f"Frame {frame} has {values[frame, column]} for '{self.names[column]}'. "
                "Remove that frame, or mend the run that made it."
            )

    def __repr__(self) -> str:
        weighted = "" if self.log_weights is None else ", weighted"
        runs = "1 run" if len(self.runs) == 1 else f"{len(self.runs)} runs"
        return f"Frames({len(self):,} frames, {runs}{weighted}; {short_list(self.names)})"

    def to_dataframe(self) -> Any:
        """Convert the frames to a table.

        Returns
        -------
        pandas.DataFrame
            A column for each axis, with angles in radians, and `weight` if they are weighted.
            The index is (`run`, `frame` within the run), both from 0.
        """
        runs = np.repeat(np.arange(len(self.runs)), self.runs)
        within = np.concatenate([np.arange(length) for length in self.runs])
        table = data_frame(self.values, columns=self.names, index=[runs, within], copy=True)
        if self.log_weights is not None:
            table.insert(len(self.names), "weight", self.weights, allow_duplicates=True)
        return table.rename_axis(["run", "frame"])

    @property
    def weights(self) -> Array:
        """The frames' weights, summing to one."""
        if self.log_weights is None:
            return np.full(len(self), 1 / len(self))
        weights = np.exp(self.log_weights - self.log_weights.max())
        return np.asarray(weights / weights.sum())

    @property
    def kish_size(self) -> float:
        """Kish's effective sample size, 1 / sum(w²), which ignores correlation in time."""
        return float(1 / np.square(self.weights).sum())

    @property
    def is_dynamical(self) -> bool:
        """Whether each run follows the molecule's own dynamics, so that its rates mean something.

        Weighted frames count as biased unless they say otherwise, as Koopman-weighted ones do.
        """
        return self.dynamics == "unbiased" if self.dynamics else self.log_weights is None

    @property
    def has_coordinates(self) -> bool:
        """Whether they were measured on trajectory files, whose atoms can be read again."""
        return self.origin is not None and (bool(self.atoms) or self.origin.topology is not None)

    @property
    def run_slices(self) -> list[slice]:
        """The rows of each run, as slices."""
        ends = np.cumsum(self.runs).tolist()
        return [slice(end - length, end) for end, length in zip(ends, self.runs, strict=True)]

    @property
    def run_files(self) -> list[list[str]]:
        """The names of the files that each run came from. It is empty if there were no files."""
        if not (origin := self.origin):
            return []
        return [[origin.files[i] for i in np.unique(origin.file[run])] for run in self.run_slices]

    def select(self, block: Block) -> Self:
        """Return the same frames with only the columns of `block`."""
        if self.blocks == (block,) and block.columns == tuple(range(self.space.dimension)):
            return self
        space = self.space.select(block.columns)
        return replace(
            self,
            values=self.values[:, block.columns],
            space=space,
            blocks=(Block(block.name, tuple(range(space.dimension))),),
            atoms={name: self.atoms[name] for name in space.names if name in self.atoms},
        )

    def take(self, rows: Indices) -> Self:
        """Return only the frames at the ascending `rows`, each still in its run.

        Weights from MBAR are solved again, as they depend on all the frames.
        """
        counts = np.diff(np.searchsorted(rows, np.cumsum([0, *self.runs])))
        origin, multistate = self.origin, self.multistate
        log_weights = None if self.log_weights is None else self.log_weights[rows]
        if multistate:
            multistate, log_weights = multistate.take(rows)
        return replace(
            self,
            values=self.values[rows],
            runs=tuple(counts[counts > 0].tolist()),
            log_weights=log_weights,
            origin=origin and replace(origin, file=origin.file[rows], index=origin.index[rows]),
            multistate=multistate,
            times=None if self.times is None else self.times[rows],
        )

    def at_temperature(self, kelvin: float) -> Self:
        """Reweight frames of runs at several temperatures to another within their range."""
        states = self.multistate
        if not states or states.temperatures is None or not self.temperature:
            raise InputError(
                f"These frames cannot be weighted to {kelvin:g} K: that takes runs at several "
                "temperatures, with their potential energies. Leave out --temperature."
            )
        multistate, change = states.retargeted(self.temperature, kelvin)
        assert self.log_weights is not None
        log_weights = change + self.log_weights
        inferred = {
            topic: text.replace(f"at {self.temperature:g} K", f"at {kelvin:g} K")
            for topic, text in self.inferred.items()
            if topic != "effective frames"
        }
        moved = replace(self, log_weights=log_weights, multistate=multistate, inferred=inferred)
        return replace(moved, temperature=kelvin)

    def save(self, path: str | Path) -> None:
        """Write an `.npz` file, which is itself an input to every command."""
        write_archive(path, "frames", *self.to_stored())

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """Read a file written by `save`."""
        with open_archive(path, "frames") as stored:
            return cls.from_stored(*stored)

    def to_stored(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """Return the arrays and the JSON details that stand for these frames in a file."""
        arrays: dict[str, Any] = {"values": self.values, "names": self.names, "runs": self.runs}
        if self.log_weights is not None:
            arrays["log_weights"] = self.log_weights
        if self.times is not None:
            arrays["times"] = self.times
        if self.origin:
            arrays |= {"origin_file": self.origin.file, "origin_index": self.origin.index}
        details: dict[str, Any] = {
            **self.space.to_stored(),
            "blocks": [asdict(block) for block in self.blocks],
            "time_step": self.time_step,
            "temperature": self.temperature,
            "files": self.origin.files if self.origin else [],
            "atoms": {name: list(map(int, atoms)) for name, atoms in self.atoms.items()},
            "inferred": dict(self.inferred),
            "warnings": [warning.to_json() for warning in self.warnings],
        }
        if self.origin and isinstance(self.origin.topology, str):
            details["topology"] = self.origin.topology
        if self.origin and self.origin.fingerprints:
            details["fingerprints"] = self.origin.fingerprints
        if self.dynamics:
            details["dynamics"] = self.dynamics
        if self.multistate:
            own_arrays, details["multistate"] = self.multistate.to_stored()
            arrays |= own_arrays | {"format": _MULTISTATE_FORMAT}
        return arrays, details

    @classmethod
    def from_stored(cls, arrays: Mapping[str, Any], details: Mapping[str, Any]) -> Self:
        """Rebuild frames from the arrays and details that `to_stored` gave."""
        origin = multistate = None
        if files := tuple(details["files"]):
            places = arrays["origin_file"], arrays["origin_index"]
            origin = Origin(
                files, *places, details.get("topology"), details.get("fingerprints", {})
            )
        if "multistate" in details:
            from bkt_md.reweighting.mbar.multistate import Multistate

            multistate = Multistate.from_stored(arrays, details["multistate"])
        return cls(
            values=arrays["values"],
            space=Space.from_stored(details),
            runs=tuple(arrays["runs"]),
            blocks=tuple(Block(b["name"], tuple(b["columns"])) for b in details["blocks"]),
            log_weights=arrays.get("log_weights"),
            time_step=details["time_step"],
            temperature=details["temperature"],
            origin=origin,
            atoms={name: tuple(atoms) for name, atoms in details["atoms"].items()},
            inferred=details["inferred"],
            warnings=tuple(Notice(**warning) for warning in details["warnings"]),
            multistate=multistate,
            dynamics=details.get("dynamics", ""),
            times=arrays.get("times"),
        )


def _with_residues(space: Space, blocks: Sequence[Block]) -> Space:
    """Give bare axes, such as `phi` and `psi`, the residue that their block is named after."""
    axes = list(space.axes)
    for block in blocks:
        for column in block.columns:
            axis = axes[column]
            is_bare = not (axis.residue and axis.residue.name) and axis.name != block.name
            if is_bare and (residue := parse_residue(block.name)):
                axes[column] = replace(axis, residue=residue)
    return replace(space, axes=tuple(axes))


def checked_log_weights(log_weights: Any, count: int) -> Array:
    """Return the log-weights as an array of shape (count,), or refuse them if they are unusable.

    Minus infinity is allowed, and is a weight of zero.
    """
    checked = np.asarray(log_weights, dtype=float)
    if checked.shape != (count,):
        raise InputError(f"There are {checked.size} weights for {count} frames. Give one each.")
    if not np.isfinite(checked.max()):
        raise InputError("The weights are all zero, or some are NaN or infinite. Mend them.")
    return checked
