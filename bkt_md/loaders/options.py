"""What the user says about the input, checked before any file is read."""

import math
import re
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

import numpy as np

from bkt_md.errors import InputError
from bkt_md.loaders.needs import Needs
from bkt_md.loaders.variables.variable import CustomVariable
from bkt_md.numerics.energy import KILOJOULES

_UNITS = {
    **dict.fromkeys(["deg", "degree", "degrees", "°"], "degrees"),
    **dict.fromkeys(["rad", "radian", "radians"], "radians"),
    "none": "none",
}


@dataclass(frozen=True, eq=False)
class Options:
    """The keywords of `load` that the reader of one file needs, each in one spelling.

    `needs` says which further columns a table must give for the weights. `functions` holds the
    user's own variables, which `cvs` lists by name. In `period`, zero stands for none.
    """

    cvs: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    stride: int = 1
    skip: int = 0
    dt: float | None = None
    temperature: float | None = None
    bias: str = ""
    energy_unit: str = ""
    lone_angles: bool = False
    reference: Any = None
    period: tuple[float, ...] = ()
    functions: tuple[CustomVariable, ...] = ()
    needs: Needs = field(default_factory=Needs)

    def __post_init__(self) -> None:
        for flag, count, least in (("stride", self.stride, 1), ("skip", self.skip, 0)):
            if not isinstance(count, Integral) or count < least:
                raise InputError(f"--{flag} is {count}. Give a whole number, {least} or more.")
        for flag, size, unit in (
            ("dt", self.dt, "ps"),
            ("temperature", self.temperature, "kelvin"),
        ):
            if size is not None and not (isinstance(size, Real) and 0 < float(size) < math.inf):
                raise InputError(f"--{flag} is {size}. Give a positive number, in {unit}.")
        if self.bias and self.temperature is None:
            raise InputError("--bias needs the run's temperature. Add `--temperature KELVIN`.")


def as_words(given: Any) -> tuple[str, ...]:
    """Turn the value or values of one option into a tuple of strings.

    A nested list of four numbers names a dihedral's atoms, and becomes "5-7-9-15". A function
    becomes its name.
    """
    words = (
        "-".join(map(str, item)) if np.ndim(item) else str(item)
        for item in (x.name if isinstance(x, CustomVariable) else x for x in _items(given))
    )
    return tuple(word.strip() for word in words if word.strip())


def functions_among(cvs: Any) -> tuple[CustomVariable, ...]:
    """Collect the user's own functions among the entries of `cvs`."""
    return tuple(item for item in _items(cvs) if isinstance(item, CustomVariable))


def _items(given: Any) -> list[Any]:
    """List the value or values of one option, with each bare function as a `CustomVariable`."""
    is_one = isinstance(given, str | Integral | CustomVariable) or callable(given)
    items = [] if given is None else [given] if is_one else given
    return [CustomVariable(item) if callable(item) else item for item in items]


def read_units(given: Any) -> tuple[str, ...]:
    """Translate each word of `--units` to "degrees", "radians" or "none"."""
    words = re.findall(r"[^,\s]+", ",".join(as_words(given)))
    if unknown := [word for word in words if word.lower() not in _UNITS]:
        raise InputError(
            f"--units does not know '{unknown[0]}'. Give deg, rad, or none for what is not an "
            "angle: one for all columns, or one for each, as in `--units none,deg`."
        )
    return tuple(_UNITS[word.lower()] for word in words)


def read_periods(given: Any) -> tuple[float, ...]:
    """Read the lengths in `--period`, with zero for the word none."""
    if given is None:
        return ()
    periods = []
    for word in re.findall(r"[^,\s]+", ",".join(map(str, np.ravel(given)))):
        try:
            periods.append(0.0 if word.lower() == "none" else float(word))
        except ValueError:
            periods.append(math.nan)
        if word.lower() != "none" and not 0 < periods[-1] < math.inf:
            raise InputError(
                f"--period is '{word}'. Give a positive length in the file's unit, or one for each "
                "variable, as in `--period 6,none`."
            )
    return tuple(periods)


def read_energy_unit(word: str) -> str:
    """Translate the value of `--energy-unit` to "kJ/mol", "kcal/mol" or "eV"."""
    for unit in KILOJOULES:
        if word.lower() in (unit.lower(), unit.lower().removesuffix("/mol")):
            return unit
    raise InputError(f"--energy-unit does not know '{word}'. Give kJ/mol, kcal/mol or eV.")
