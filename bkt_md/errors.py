"""What we tell users when their input is wrong or doubtful."""

import difflib
import importlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

import psutil


class InputError(ValueError):
    """Bad input. The message names the place, the cause and the cure."""


@dataclass(frozen=True)
class Notice:
    """A warning that travels with a result: a stable code, and plain words with the cure."""

    code: str
    message: str


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or lists the choices if none is near."""
    choices = list(choices)
    nearest = difflib.get_close_matches(word, choices, n=1)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(choices[:30])}{', ...' if len(choices) > 30 else ''}."


def require_memory(size: float, what: str, cure: str) -> None:
    """Refuse work that needs `size` bytes before it starts, rather than be killed half-way."""
    available = _available_memory()
    if size > available:
        raise InputError(
            f"{what} would need about {size / 1e9:,.1f} GB of memory, "
            f"and {available / 1e9:,.1f} GB are free. {cure}"
        )


def _available_memory() -> int:
    free = int(psutil.virtual_memory().available)
    try:  # A container may be allowed far less than its host has.
        return min(free, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return free


def require_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the '{extra}' extra ({error}). "
            f"Install it with: pip install 'bkt_md[{extra}]'"
        ) from None


def printable(text: str) -> str:
    """`text` without the control characters by which a file could steer a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)
