"""One writer at a time, by a lock file that outlives no process."""

import os
import platform
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

import psutil

from bkt_md.errors import InputError

_held: set[IO[str]] = set()


@contextmanager
def locked(lock: Path, output: Path) -> Iterator[None]:
    """Hold the file `lock` while writing `output`, or refuse at once if another command does."""
    file = lock.open("a+", encoding="utf-8")
    try:
        if not _acquire(file, lock):
            raise InputError(
                f"Another command is writing {output}, and holds {lock}. "
                "Wait for it, or give another place with -o."
            )
        _held.add(file)
        try:
            yield
        finally:
            with suppress(OSError):
                lock.unlink()
    finally:
        _held.discard(file)
        file.close()


def _acquire(file: IO[str], lock: Path) -> bool:
    try:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        # The last holder may have removed the file after we opened it.
        return os.path.samestat(os.fstat(file.fileno()), lock.stat())
    except (BlockingIOError, FileNotFoundError):
        return False
    except (ImportError, OSError):  # Windows, and cluster file systems without locks.
        file.seek(0)
        host, _, process = file.read().rpartition(" ")
        if process.isdecimal() and (host != platform.node() or psutil.pid_exists(int(process))):
            return False
        file.truncate(0)
        file.write(f"{platform.node()} {os.getpid()}")
        file.flush()
        return True


def _release_in_child() -> None:
    """A forked worker must not keep the lock of a parent that was killed."""
    while _held:
        _held.pop().close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_release_in_child)
