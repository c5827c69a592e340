"""Stored files: numbered formats, no pickle, and written whole or not at all."""

import json
import os
import shutil
import uuid
import zipfile
import zlib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from bkt_md.errors import InputError, require_memory

FORMAT = 1
RESULT_MARK = "results.json"


def check_format(found: object, where: object) -> None:
    """Refuse a format number that this version cannot read."""
    if not isinstance(found, int) or found < 1:
        raise InputError(f"{where}: '{found}' is not a format number. This version has {FORMAT}.")
    if found > FORMAT:
        raise InputError(
            f"{where} has format {found}, and this bkt_md reads up to format {FORMAT}. "
            "Upgrade bkt_md to open it."
        )


def write_archive(
    path: str | Path, kind: str, arrays: Mapping[str, Any], details: Mapping[str, Any]
) -> None:
    """Write an `.npz` file of `arrays` with its `format`, its `kind` and `details` as JSON."""
    with staged_file(path) as draft, draft.open("wb") as file:
        np.savez(file, format=FORMAT, kind=kind, details=json.dumps(details), **arrays)


def read_arrays(path: str | Path) -> dict[str, Any]:
    """All arrays of any `.npz` file. Never unpickles."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
            size = sum(member.file_size for member in members)
            require_memory(size, f"Unpacking {path}", "Split it, or use a larger machine.")
            return {
                member.filename.removesuffix(".npy"): np.lib.format.read_array(
                    archive.open(member), allow_pickle=False
                )
                for member in members
            }
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except (zipfile.BadZipFile, zlib.error, ValueError, EOFError, MemoryError) as error:
        raise InputError(
            f"{path} is not a whole .npz file of plain arrays ({error}). Copy or write it again."
        ) from None


@contextmanager
def open_archive(path: str | Path, kind: str) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """The arrays and details of a file from `write_archive`.

    An entry that the body finds missing or malformed is reported as damage to the file.
    """
    arrays = read_arrays(path)
    if "format" in arrays:
        check_format(arrays["format"].tolist(), path)
    found = str(arrays.get("kind", "other data"))
    if found != kind:
        raise InputError(f"{path} holds {found}, not {kind}. Give the {kind}.npz of a result.")
    try:
        yield arrays, json.loads(str(arrays["details"]))
    except (KeyError, IndexError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged ({error}). Write it again.") from None


def check_new_file(path: str | Path, force: bool) -> None:
    """Find out before long work that `path` may be written."""
    path = Path(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give a file name with -o.")
    if path.exists() and not force:
        raise InputError(f"{path} exists. Give another name with -o, or --force to replace it.")
    _make_folder(path.parent)


@contextmanager
def staged_file(path: str | Path) -> Iterator[Path]:
    """A draft beside `path`, with the same suffix, that takes its place if the body succeeds."""
    path = Path(path)
    draft = path.with_name(f".draft-{uuid.uuid4().hex[:8]}-{path.name}")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def staged_folder(folder: Path, owned: Collection[str], force: bool) -> Iterator[Path]:
    """A draft folder whose entries replace the `owned` names in `folder` if the body succeeds.

    Everything else in `folder` stays: the user's files, and simulations that can resume.
    """
    earlier = [name for name in owned if (folder / name).exists()]
    if earlier and RESULT_MARK not in earlier:
        raise InputError(
            f"{folder} holds {earlier[0]}, which is not part of an earlier result. "
            "Give another folder with -o."
        )
    if earlier and not force:
        raise InputError(
            f"{folder} holds an earlier result. Give another folder with -o, "
            "or --force to replace it."
        )
    is_new = not folder.exists()
    stage = folder / f".draft-{uuid.uuid4().hex[:8]}"
    _make_folder(folder)
    (stage / "new").mkdir(parents=True)
    try:
        yield stage / "new"
        _swap(folder, stage, earlier)
    finally:
        shutil.rmtree(stage, ignore_errors=True)
        if is_new and not any(folder.iterdir()):
            folder.rmdir()


def _swap(folder: Path, stage: Path, earlier: list[str]) -> None:
    (stage / "old").mkdir()
    # The mark leaves first and arrives last: a folder that has one is whole.
    leaving = sorted(earlier, key=lambda name: name != RESULT_MARK)
    arriving = sorted((stage / "new").iterdir(), key=lambda path: path.name == RESULT_MARK)
    moves = [(folder / name, stage / "old" / name) for name in leaving]
    moves += [(path, folder / path.name) for path in arriving]
    started = []
    try:
        for source, destination in moves:
            started.append((source, destination))
            source.rename(destination)
    except BaseException:
        for source, destination in reversed(started):
            if not source.exists():
                destination.rename(source)
        raise


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot make the folder {folder}: {error.strerror}. Give another place with -o."
        ) from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"You may not write to {folder}. Give another place with -o.")


def spreadsheet_text(text: str) -> str:
    """A CSV cell that a spreadsheet shows as text, and never runs as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
