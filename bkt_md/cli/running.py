"""What the commands do: turn their flags into a protocol, call the runner, and print the outcome.

This module is imported only when a command runs, so that `--help` loads nothing heavy.
"""

import json
import shutil
import sys
from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from pathlib import Path

from bkt_md.cli.console import Terminal
from bkt_md.protocol.inputs import Input
from bkt_md.protocol.reading import build_protocol, parse_changes, read_protocol
from bkt_md.protocol.result_files import Outcome
from bkt_md.protocol.runner import run_protocol
from bkt_md.protocol.shipped import find_protocol, shipped_protocol, shipped_protocols
from bkt_md.protocol.steps import Contribution, extract
from bkt_md.running.parallel import workers
from bkt_md.schema import Protocol
from bkt_md.storage import output_files


def run(flags: Namespace, processes: Executor | None) -> None:
    """Do what the parsed command line asks for, with the help of any worker `processes`."""
    match flags.command:
        case "demo":
            _write_result(flags, processes, shipped_protocol("alanine-flow"))
        case "run":
            _write_result(flags, processes, find_protocol(flags.protocol))
        case "pick" | "extract" | "structures":
            _write_files(flags)
        case "protocols":
            _list_or_copy_protocols(flags)
        case "schema":
            sys.stdout.write(json.dumps(Protocol.model_json_schema(), indent=1) + "\n")
        case _:
            _write_result(flags, processes)


def _write_result(flags: Namespace, processes: Executor | None, file: Path | None = None) -> None:
    """Run the protocol that the flags make, of `file` if there is one, into a result folder."""
    protocol = _protocol(flags, file)
    name = file.stem if file and flags.command == "run" else flags.command
    folder = Path(flags.output or f"bkt-md-{name}")
    with _working(flags, processes) as (terminal, executor):
        keep = [file] if file else []
        outcome = run_protocol(protocol, folder, force=flags.force, executor=executor, keep=keep)
    terminal.show(outcome)
    if outcome.samples:
        table = " and samples.csv" if "samples.csv" in outcome.files else " (--csv adds a table)"
        terminal.say(f"{len(outcome.samples):,} samples: {folder / 'samples.npz'}{table}")
    terminal.say(f"For a paper: {folder / 'methods.md'} and {folder / 'figures'}")
    terminal.say(f"Report: {folder / 'report.html'}")


def _write_files(flags: Namespace) -> None:
    """Run a step that writes the files named by `-o`, and no result folder."""
    protocol = _protocol(flags)
    with _working(flags) as (terminal, executor):
        contribution = _run_file_step(flags, Input(protocol.data, protocol, executor))
    outcome = Outcome(protocol).with_step(flags.command, contribution)
    terminal.show(outcome)
    terminal.say(f"Wrote {', '.join(outcome.files)}")


def _run_file_step(flags: Namespace, source: Input) -> Contribution:
    """Run the step of `pick`, `structures` or `extract`, and import only that one."""
    output = Path(flags.output)
    if flags.command == "pick":
        from bkt_md.protocol.steps import pick

        return pick.run(source, output, flags.force, flags.count, flags.balance)
    if flags.command == "structures":
        from bkt_md.protocol.steps import structures

        options = {key: vars(flags)[key] for key in ("force", "count", "nearest", "force_field")}
        return structures.run(source, output, flags.samples, **options)
    return extract.run(source, output, flags.force)


def _list_or_copy_protocols(flags: Namespace) -> None:
    """List the shipped protocols, or copy them out if names or a folder are given."""
    terminal, shipped = Terminal(), shipped_protocols()
    if not (flags.names or flags.output):
        for name, path in shipped.items():
            summary = read_protocol(path).description.split(". ")[0].strip().rstrip(".")
            terminal.say(f"{name:<24}{summary}")
        terminal.say("\nRun one with `bkt-md run NAME`; copy it with `bkt-md protocols NAME`.")
        return
    originals = list(dict.fromkeys(map(shipped_protocol, flags.names or shipped)))
    copies = [Path(flags.output or ".") / path.name for path in originals]
    with output_files(copies, originals, flags.force) as drafts:
        for original, draft in zip(originals, drafts, strict=True):
            shutil.copyfile(original, draft)
    for copy in copies:
        terminal.say(f"Wrote {copy}")


def _protocol(flags: Namespace, file: Path | None = None) -> Protocol:
    """Build a protocol from `file`, changed by the command's own keys, its flags and `--set`."""
    given = {key: value for key, value in vars(flags).items() if "." in key and value is not None}
    changes = flags.keys | given | parse_changes(getattr(flags, "set", ()))
    return read_protocol(file, changes) if file else build_protocol(changes)


@contextmanager
def _working(
    flags: Namespace, processes: Executor | None = None
) -> Iterator[tuple[Terminal, Executor]]:
    """Start the workers that the flags ask for, and a terminal that draws their progress."""
    terminal = Terminal(flags.quiet)
    with workers(flags.threads, flags.scheduler, processes) as executor, terminal.progress_bars():
        yield terminal, executor
