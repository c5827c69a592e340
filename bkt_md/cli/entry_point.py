"""Run a command, and turn its errors and interrupts into one message and an exit code."""

import io
import sys
from argparse import Namespace
from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import AbstractContextManager, nullcontext

from bkt_md.running import declare_program, interrupts, is_program

_BAD_INPUT, _INTERRUPTED = 2, 130
_WITHOUT_REPORT = ("pick", "extract", "structures", "protocols", "schema")
# The fork server imports these while the command reads its input, so that no worker has to.
_WORKERS_NEED = (
    "bkt_md.report.populations.sections",
    "bkt_md.report.populations.figures",
    "bkt_md.report.protein.figures",
    "bkt_md.report.figures",
    "matplotlib.backends.backend_pdf",
)


def program() -> int:
    """Run `main` as the `bkt-md` program, which has the process to itself."""
    declare_program()
    interrupts.never_drop()
    interrupts.ignore()  # `main` restores this, so that a late signal cannot change its verdict.
    return main()


def main(arguments: Sequence[str] | None = None) -> int:
    """Run `bkt-md` with these arguments (default: the process's), and give the exit code.

    Called from another program, it works in threads alone.
    """
    arguments = sys.argv[1:] if arguments is None else arguments
    with interrupts.watching() as watch:
        try:
            try:
                return _run(arguments, watch)
            except Exception:
                if watch.interrupted:  # An interrupted import often raises something else.
                    raise KeyboardInterrupt from None
                raise
        except KeyboardInterrupt:
            watch.is_over = True
            when = "before any result was written. No earlier result was changed"
            if watch.completed:
                when = f"after {', '.join(watch.completed)} was written whole"
            return _fail(f"interrupted {when}.", _INTERRUPTED)


def _run(arguments: Sequence[str], watch: interrupts.Watch) -> int:
    """Parse the arguments, run the command, and word any error of the input or the system."""
    from bkt_md.cli.parser import make_parser
    from bkt_md.errors import InputError

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # A terminal without Greek letters is no error.
    try:
        flags = make_parser().parse(arguments)
        with _processes(flags) as processes:
            from bkt_md.cli import running  # It is slow, so neither `--help` nor the workers wait.

            running.run(flags, processes)
    except BrokenPipeError:  # Whoever read the output has seen enough.
        sys.stderr.close()
    except (InputError, OSError, MemoryError) as error:
        if watch.interrupted:
            raise
        if isinstance(error, InputError):
            message = error.with_flags
        elif isinstance(error, OSError):
            place = f"{error.filename}: " if error.filename else ""
            message = f"{place}{error.strerror or error}. Check the path and the free space."
        else:
            message = "out of memory. Ask for fewer particles, or use --stride."
        return _fail(f"error: {message}", _BAD_INPUT)
    return 0


def _processes(flags: Namespace) -> AbstractContextManager[Executor | None]:
    """Start the program's worker processes, if the command writes a report on several cores."""
    from bkt_md.running.parallel import local_cores
    from bkt_md.running.processes import worker_processes

    if not is_program() or flags.command in _WITHOUT_REPORT or flags.scheduler is not None:
        return nullcontext()
    cores = flags.threads or local_cores()
    return worker_processes(cores, _WORKERS_NEED) if cores > 1 else nullcontext()


def _fail(message: str, code: int) -> int:
    from bkt_md.errors import printable

    sys.stderr.write(f"bkt-md: {printable(message)}\n")
    return code
