"""The folder of a simulation, and the settings that must stay the same for it to resume."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bkt_md.errors import InputError
from bkt_md.schema.simulate import SimulateSection
from bkt_md.storage import locked
from bkt_md.storage.atomic import make_folder
from bkt_md.storage.manifests import read_manifest, write_manifest

_SETTINGS_FILE, _LOCK_FILE = "settings.json", ".lock"


def earlier_settings(folder: Path) -> dict[str, Any]:
    """Read the settings of the simulation in `folder`. They are empty if it holds none."""
    settings = read_manifest(folder / _SETTINGS_FILE).get("settings")
    return settings if isinstance(settings, dict) else {}


@contextmanager
def claim(folder: Path, section: SimulateSection) -> Iterator[None]:
    """Lock `folder` for a simulation. Refuse it if it holds other files or other settings."""
    make_folder(folder)
    with locked(folder / _LOCK_FILE, folder):
        if earlier := earlier_settings(folder):
            _check_same(folder, earlier, _settings(section))
        elif strangers := sorted(path.name for path in folder.glob("[!.]*")):
            raise InputError(
                f"{folder} holds {strangers[0]}, which is not part of a simulation that can "
                "resume. Move it, or give another folder with -o."
            )
        else:
            write_manifest(folder / _SETTINGS_FILE, {"settings": _settings(section)})
        yield


def _settings(section: SimulateSection) -> dict[str, Any]:
    """Collect the settings that must stay the same for a simulation to resume.

    A PDB file is noted by its digest, so it may move but not change.
    """
    # `jumps` comes first, since it changes defaults. It is None if off, as in a file without it.
    settings: dict[str, Any] = {"jumps": True if section.jumps else None}
    settings |= {f"jumps.{key}": value for key, value in section.jumps or ()}
    apart = {"length_ns", "until_width", "flatten", "jumps"}
    settings |= section.model_dump(mode="json", exclude=apart)
    if section.pdb:
        settings["pdb"] = "sha256:" + hashlib.sha256(Path(section.pdb).read_bytes()).hexdigest()
    settings["flatten"] = section.flatten is not None
    return settings | {f"flatten.{key}": value for key, value in section.flatten or ()}


def _check_same(folder: Path, earlier: dict[str, Any], settings: dict[str, Any]) -> None:
    """Refuse to resume a simulation whose settings have changed, and name the first such key."""
    for key, value in settings.items():
        if earlier.get(key) != value:
            raise InputError(
                f"The simulation in {folder} has `simulate.{key}` {json.dumps(earlier.get(key))}, "
                f"and cannot go on with {json.dumps(value)}. Set it back, give another folder "
                "with -o, or delete that one to start again."
            )
