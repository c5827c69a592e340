"""From a file, flags and `--set` to a checked protocol, and back to text."""

import codecs
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from bkt_md.errors import InputError
from bkt_md.protocol import yaml_text
from bkt_md.protocol.validation_errors import complaint
from bkt_md.protocol.yaml_text import KeyPath
from bkt_md.schema import Protocol
from bkt_md.schema.data import ORIGINS, anchored_weights
from bkt_md.schema.section import FilePath, Section, kinds_in
from bkt_md.storage import FORMAT, check_format

# The keys that hold paths. `against` may stand for `against.files`.
_PATH_KEYS = {"against"} | {
    key
    for section in Section.__subclasses__()
    for key, annotation in section.__annotations__.items()
    if FilePath in kinds_in(annotation)
}


def read_protocol(path: str | Path, changes: Mapping[str, Any] | None = None) -> Protocol:
    """Read a YAML protocol, with `changes` such as `{"sampling.particles": 500}`.

    Paths in the file are relative to it; those in `changes` to the working directory.
    """
    path = Path(path)
    given, lines = yaml_text.parse(_text(path), str(path))
    if not isinstance(given, dict):
        raise InputError(
            f"{path} is {'empty' if given is None else 'not a protocol'}. A protocol has sections "
            "such as `data:`; `bkt-md protocols` lists examples."
        )
    check_format(given.get("format", 1), path, FORMAT)
    return build_protocol(changes or {}, given, path, lines)


def build_protocol(
    changes: Mapping[str, Any],
    given: dict[str, Any] | None = None,
    file: Path | None = None,
    lines: Mapping[KeyPath, int] | None = None,
) -> Protocol:
    """Apply `changes` to the keys `given` by a protocol file, if any, and validate the result.

    Parameters
    ----------
    changes
        New values by dotted key, such as `{"sampling.particles": 500}`.
    given
        The file's content, as nested dictionaries. It is not changed.
    file
        The file's path, to which the paths in it are relative.
    lines
        The line of each key in the file, for messages.
    """
    merged, folder = _unshared(given or {}), file.parent if file else Path()
    # A new kind comes first, as it clears the keys of the old one.
    for key in sorted(changes, key=lambda key: not key.endswith(".kind")):
        _change(merged, key, _anchored(key.rpartition(".")[2], changes[key], folder))
    try:
        return Protocol.model_validate(merged, context={"folder": folder})
    except ValidationError as error:
        path, message = complaint(error, merged)
    key = ".".join(map(str, path))
    changed = any(f"{key}.".startswith(f"{each}.") for each in changes)
    line = None if changed else (lines or {}).get(path)
    place = [f"{file}, line {line}" if line else None if changed else file, key]
    raise InputError(": ".join([*(str(part) for part in place if part), message]))


def parse_changes(settings: Sequence[str]) -> dict[str, Any]:
    """Read `--set KEY.PATH=VALUE` flags into a dictionary. Each value is read as YAML."""
    changes = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not (equals and all(key.strip().split("."))):
            raise InputError(f"--set {setting}: write KEY=VALUE, such as sampling.particles=500.")
        is_glob = value.startswith("*")
        changes[key.strip()] = value if is_glob else yaml_text.parse(value, f"--set {key}")[0]
    return changes


def protocol_text(protocol: Protocol) -> str:
    """Write the protocol as YAML, with every default filled in."""
    return yaml_text.dump(protocol.model_dump(mode="json"))


def _text(path: Path) -> str:
    """Read a protocol file as UTF-8 or UTF-16 text, and refuse one that is too large."""
    try:
        with path.open("rb") as file:
            raw = file.read(yaml_text.MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if len(raw) > yaml_text.MOST_BYTES:
        raise InputError(
            f"{path} has more than {yaml_text.MOST_BYTES:,} bytes, too many for a protocol. "
            "If it holds frames, give it to `bkt-md resample`."
        )
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = raw.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:  # A guess at the code page could garble a path.
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: this is not UTF-8 text. Give a YAML file saved as UTF-8."
        ) from None
    # Text copied from a web page is often spaced with no-break spaces.
    return re.sub(r"(?m)(^|:)[ \xa0]+", lambda found: found[0].replace("\xa0", " "), text)


def _unshared(data: Any) -> Any:
    """Copy nested data so that YAML aliases become separate, and a change reaches one place."""
    if isinstance(data, dict):
        return {key: _unshared(value) for key, value in data.items()}
    return [_unshared(item) for item in data] if isinstance(data, list) else data


def _change(data: Any, key: str, value: Any) -> None:
    """Set the dotted `key` in nested `data`, and drop the keys that the new value rules out."""
    *parents, last = key.split(".")
    for parent in parents:
        slot = _slot(data, parent, key)
        inner = data[slot] if isinstance(data, list) else data.get(slot)
        data[slot] = inner if isinstance(inner, dict | list) else {}
        data = data[slot]
    slot = _slot(data, last, key)
    if last == "kind" and data.get("kind", value) != value:
        data.clear()
    if parents == ["data"] and last in ORIGINS and value is not None:
        for origin in ORIGINS:
            data.pop(origin, None)
    data[slot] = value


def _slot(data: Any, step: str, key: str) -> Any:
    """Turn one `step` of a dotted `key` into a dictionary's key or a list's index."""
    if not isinstance(data, list):
        return step
    if not (step.isdecimal() and int(step) < len(data)):
        raise InputError(
            f"--set {key}: '{step}' is looked up in a list of {len(data)}. "
            "Give an item's number, from 0, or set the whole list."
        )
    return int(step)


def _anchored(key: str, value: Any, folder: Path) -> Any:
    """Copy a changed value, with its paths absolute unless only the protocol's `folder` has one."""
    if isinstance(value, dict):
        return {name: _anchored(name, inner, folder) for name, inner in value.items()}
    if isinstance(value, list):
        return [_anchored(key, item, folder) for item in value]
    if key == "weights" and isinstance(value, str):
        return anchored_weights(value, lambda name: str(Path(name).expanduser().absolute()))
    if key not in _PATH_KEYS or not isinstance(value, str) or (key, value) == ("biases", "none"):
        return value
    path = Path(value).expanduser()
    return value if (folder / path).exists() and not path.exists() else str(path.absolute())
