"""Complete a warning of few visits with the command that cures it, for these very inputs."""

import re
import shlex
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from bkt_md.analysis.next_bias import can_be_biased
from bkt_md.errors import InputError
from bkt_md.frames import Frames
from bkt_md.loaders.files import expand
from bkt_md.loaders.trajectory.atoms_of_axis import atoms_of_axis, system_in
from bkt_md.notices import Notice
from bkt_md.notices.sampling import NEXT_RUN
from bkt_md.schema import Protocol
from bkt_md.schema.data import DataSection

_FLAGS = {"topology": "top", "energy_unit": "energy-unit"}  # where they differ from their keys


def with_next_command(
    warnings: Sequence[Notice], protocol: Protocol, frames: Frames
) -> tuple[Notice, ...]:
    """Add the `bkt-md bias` command to the first `few-visits` warning, if a bias is its cure."""
    data, states = protocol.data, frames.multistate
    is_windows_or_replicas = states and (states.has_restraints or states.temperatures is not None)
    first = next((each for each in warnings if each.code == NEXT_RUN.code), None)
    if first is None or not (data and data.files) or is_windows_or_replicas:
        return tuple(warnings)
    if not _has_a_bias(frames, data.topology):
        return tuple(warnings)
    words = ["bkt-md", "bias", *_inputs(data)]
    for key, value in data.model_dump(exclude={"files"}, exclude_defaults=True).items():
        if key == "lone_angles":
            words += ["--set", f"data.lone_angles={value}"]
            continue
        for each in value if isinstance(value, list) else [value]:
            words += [f"--{_FLAGS.get(key, key)}", _short(each)]
    if not frames.temperature:
        words += ["--temperature", "KELVIN"]
    if not frames.has_coordinates and not frames.multistate and not data.topology:
        words += ["--system", "TOPOLOGY"]
    command = shlex.join([*words, "-o", _unused_folder()])
    completed = NEXT_RUN(warning=first.message, command=command)
    return tuple(completed if each is first else each for each in warnings)


def _has_a_bias(frames: Frames, topology: str | None) -> bool:
    """Tell whether `bias` would accept what it chooses. It refuses a distance between centres."""
    groups = (frames.space.select(block.columns).axes for block in frames.blocks)
    if not any(all(map(can_be_biased, axes)) for axes in groups):
        return False
    distances = [axis for axis in frames.space.axes if axis.kind == "distance"]
    if not (distances and topology):
        return not distances
    system = system_in(Path(topology))
    return all(atoms_of_axis(system, axis) for axis in distances)


def _inputs(data: DataSection) -> list[str]:
    """Name many files by one pattern, if it matches just those and nothing hangs on their order."""
    files = [_short(name) for name in data.files or ()]
    if len(files) <= 3 or data.biases or data.weights or data.hills:
        return files
    pattern = re.sub(r"\d+", "*", files[0])
    with suppress(InputError):
        matches = [str(path) for path in expand(pattern)]
        if files in (matches, sorted(matches)):
            return [pattern]
    return files


def _short(value: object) -> str:
    """Write a value as a user would type it: a path from the current folder, if it lies there."""
    if isinstance(value, float):
        return f"{value:.10g}"
    path = Path(str(value))
    is_below = path.is_absolute() and path.is_relative_to(Path.cwd())
    return str(path.relative_to(Path.cwd()) if is_below else value)


def _unused_folder() -> str:
    number = 1
    while Path(f"bias-{number}").exists():
        number += 1
    return f"bias-{number}"
