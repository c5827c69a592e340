"""Lock files, so that only one command at a time writes an output."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

import filelock

from bkt_md.errors import InputError

_PATIENCE = 0.2  # seconds, in which filelock can clear away the file of a process that has died


@contextmanager
def locked(lock: Path, output: Path) -> Iterator[None]:
    """Hold the file `lock` while writing `output`, or refuse at once if another command holds it.

    The lock of a killed command is free again, and the file is removed afterwards.
    """
    try:
        held = _acquire(lock)
    except filelock.Timeout as busy:
        raise InputError(
            f"Another command is writing {output}, and holds {busy.lock_file}. "
            "Wait for it, or give another place with -o."
        ) from None
    with held:
        try:
            yield
        finally:
            with suppress(OSError):  # Windows cannot remove an open file, so filelock does it.
                lock.unlink()


def _acquire(lock: Path) -> AbstractContextManager[object]:
    """Take the operating system's lock. Where there is none, create a file with our process id."""
    try:
        return filelock.FileLock(lock).acquire(timeout=_PATIENCE)
    except filelock.Timeout:
        raise
    except OSError:  # Some file systems of clusters have no locks.
        return filelock.SoftFileLock(f"{lock}.pid").acquire(timeout=_PATIENCE)
