"""Checksums of files, and the lists in which we keep those of the files that we wrote."""

import json
import zlib
from pathlib import Path
from typing import Any

from bkt_md.errors import InputError
from bkt_md.storage.archives import FORMAT, check_format
from bkt_md.storage.atomic import staged_file

PRIVATE = ".bkt-md"  # the folder, beside our outputs, that holds the lists
_SAMPLES, _SAMPLE_BYTES = 64, 1 << 16


def checksum(path: Path) -> str:
    """Compute the size and CRC-32 of a regular file, as text. Anything else gives empty text."""
    if path.is_symlink() or not path.is_file():
        return ""
    crc = 0
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            crc = zlib.crc32(block, crc)
        return f"{file.tell()}:{crc:08x}"


def fingerprint(path: Path) -> str:
    """Compute a quick checksum, by which an input is known again wherever it has been moved.

    It covers the size and all of a file of up to 4 MB, or 64 evenly spread pieces of a larger one.
    """
    size, crc = path.stat().st_size, 0
    with path.open("rb") as file:
        if size <= _SAMPLES * _SAMPLE_BYTES:
            crc = zlib.crc32(file.read(size))
        else:
            for piece in range(_SAMPLES):
                file.seek((size - _SAMPLE_BYTES) * piece // (_SAMPLES - 1))
                crc = zlib.crc32(file.read(_SAMPLE_BYTES), crc)
    return f"{size}:{crc:08x}"


def read_manifest(path: Path) -> dict[str, Any]:
    """Read a JSON file of `write_manifest`. One that does not exist is empty."""
    try:
        content = dict(json.loads(path.read_bytes()))
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except (ValueError, TypeError):
        raise InputError(
            f"{path} is damaged. Restore or delete it, or give another folder with -o."
        ) from None
    check_format(content.get("format"), path)
    return content


def write_manifest(path: Path, content: dict[str, Any]) -> None:
    """Write a list of files or of settings as JSON with its format, whole or not at all."""
    with staged_file(path) as draft:
        draft.write_text(json.dumps({"format": FORMAT, **content}, indent=1), "utf-8")
