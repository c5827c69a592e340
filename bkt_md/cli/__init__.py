"""The `bkt-md` command: flags in, exit code out. Nothing heavy is imported before it is needed."""

import gc
import io
import signal
import sys
import threading
from collections.abc import Sequence
from types import FrameType
from typing import Any

from bkt_md.cli.flags import make_parser
from bkt_md.errors import InputError, printable

_BAD_INPUT, _INTERRUPTED = 2, 130


def program() -> int:
    """`main` in a process of its own, spared the collector's sweeps over what was imported."""
    gc.set_threshold(100_000)
    _keep_interrupts()
    code = main()
    gc.freeze()
    return code


def main(arguments: Sequence[str] | None = None) -> int:
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, _interrupt)  # A batch system's time limit cleans up too.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # A terminal without Greek letters is no error.
    try:
        flags = make_parser().parse(sys.argv[1:] if arguments is None else arguments)
        from bkt_md.cli import commands

        getattr(commands, flags.command)(flags)
    except InputError as error:
        return _fail(f"error: {error.with_flags}", _BAD_INPUT)
    except BrokenPipeError:  # Whoever read the output has seen enough.
        sys.stderr.close()
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        cause = error.strerror or error
        return _fail(f"error: {place}{cause}. Check the path and the free space.", _BAD_INPUT)
    except MemoryError:
        return _fail("error: out of memory. Ask for fewer particles, or use --stride.", _BAD_INPUT)
    except KeyboardInterrupt:
        return _fail("interrupted. No earlier result was changed.", _INTERRUPTED)
    return 0


def _keep_interrupts() -> None:
    """Raise again an interrupt that a finaliser or compiled code could only print and drop.

    SciPy's Sobol generator does that while it reads its tables, and goes on without them.
    """

    def unraisable(event: "sys.UnraisableHookArgs") -> None:
        if event.exc_type is KeyboardInterrupt:  # Raised at once, it would be dropped again.
            threading.Timer(0.01, signal.raise_signal, [signal.SIGTERM]).start()
        else:
            sys.__unraisablehook__(event)

    def uncaught(kind: type[BaseException], *details: Any) -> None:
        if kind is not KeyboardInterrupt:
            sys.__excepthook__(kind, *details)

    sys.unraisablehook, sys.excepthook = unraisable, uncaught


def _interrupt(number: int, frame: FrameType | None) -> None:
    raise KeyboardInterrupt


def _fail(message: str, code: int) -> int:
    sys.stderr.write(f"bkt-md: {printable(message)}\n")
    return code
