"""One function a command. Those that write a folder build a protocol for the one runner."""

import json
import shutil
import sys
from argparse import Namespace
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bkt_md import progress
from bkt_md.cli.console import Terminal
from bkt_md.errors import InputError
from bkt_md.frames import Frames
from bkt_md.parallel import workers
from bkt_md.protocol.reading import build_protocol, parse_changes, read_protocol
from bkt_md.protocol.schema import Protocol
from bkt_md.protocol.shipped import find_protocol, shipped_protocol, shipped_protocols
from bkt_md.storage import check_new_file

_COMPARED_PARTICLES = 1000


def demo(flags: Namespace) -> None:
    _run(read_protocol(shipped_protocol("alanine"), _changes(flags)), flags)


def resample(flags: Namespace) -> None:
    _run(build_protocol(_changes(flags)), flags)


def report(flags: Namespace) -> None:
    _run(build_protocol(_changes(flags, {"sampling.enabled": False})), flags)


sample = resample  # They differ in their flags alone.


def compare(flags: Namespace) -> None:
    defaults = {"compare": {}, "sampling.particles": _COMPARED_PARTICLES}
    _run(build_protocol(_changes(flags, defaults)), flags)


def run(flags: Namespace) -> None:
    path = find_protocol(flags.protocol)
    _run(read_protocol(path, _changes(flags)), flags, path.stem)


def extract(flags: Namespace) -> None:
    if Path(flags.output).suffix.lower() != ".npz":
        raise InputError(f"-o {flags.output}: frames are stored in .npz files. End the name so.")
    check_new_file(flags.output, flags.force)
    with _working(flags) as (terminal, executor):
        frames = _load(flags, executor)
        frames.save(flags.output)
    terminal.describe(frames)
    terminal.warn(frames.warnings)
    names = ", ".join(frames.names[:4]) + (", ..." if frames.names[4:] else "")
    terminal.say(f"Wrote {flags.output}: {len(frames):,} frames x {len(frames.names)} ({names})")


def structures(flags: Namespace) -> None:
    with _working(flags) as (terminal, executor):
        from bkt_md.samples import Samples
        from bkt_md.structures.building import write_structures

        samples = Samples.load(flags.samples)
        made = write_structures(
            samples,
            _load(flags, executor),
            flags.output,
            top=getattr(flags, "data.topology"),
            nearest=flags.nearest,
            count=flags.count,
            force_field=flags.force_field,
            force=flags.force,
            executor=executor,
        )
    terminal.warn(made.warnings)
    terminal.say(f"Wrote {', '.join(map(str, made.files))}")


def protocols(flags: Namespace) -> None:
    terminal, shipped = Terminal(), shipped_protocols()
    if not (flags.names or flags.output):
        for name, path in shipped.items():
            summary = read_protocol(path).description.split(". ")[0].strip().rstrip(".")
            terminal.say(f"{name:<24}{summary}")
        terminal.say("\nRun one with `bkt-md run NAME`; copy it with `bkt-md protocols NAME`.")
        return
    originals = [shipped_protocol(name) for name in flags.names or shipped]
    copies = [Path(flags.output or ".") / path.name for path in originals]
    for copy in copies:
        check_new_file(copy, flags.force)
    for original, copy in zip(originals, copies, strict=True):
        terminal.say(f"Wrote {shutil.copyfile(original, copy)}")


def schema(flags: Namespace) -> None:
    sys.stdout.write(json.dumps(Protocol.model_json_schema(), indent=1) + "\n")


def _changes(flags: Namespace, defaults: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """The protocol keys that the flags set."""
    keys = {key: value for key, value in vars(flags).items() if "." in key and value is not None}
    return {**(defaults or {}), **keys, **parse_changes(getattr(flags, "set", ()))}


@contextmanager
def _working(flags: Namespace) -> Iterator[tuple[Terminal, Executor]]:
    terminal = Terminal(flags.quiet)
    with workers(flags.threads, flags.scheduler) as executor, terminal.progress_bars():
        yield terminal, executor


def _load(flags: Namespace, executor: Executor) -> Frames:
    from bkt_md.loaders import load

    data = build_protocol(_changes(flags)).data
    assert data is not None
    return load(data.files or [], **data.reading_options(), executor=executor)


def _run(protocol: Protocol, flags: Namespace, name: str | None = None) -> None:
    folder = Path(flags.output or f"bkt-md-{name or flags.command}")
    with _working(flags) as (terminal, executor):
        with progress.step("Starting"):
            from bkt_md.protocol.runner import run_protocol
            from bkt_md.report.terminal import summary
        outcome = run_protocol(protocol, folder, force=flags.force, executor=executor)
    if outcome.results:
        terminal.describe(outcome.results.frames)
        terminal.say("")
        terminal.show(summary(outcome.results))
        terminal.warn(outcome.results.warnings)
    if outcome.comparison:
        terminal.show(outcome.comparison.table())
    if outcome.samples:
        has_csv = (folder / "samples.csv").exists()
        table = " and samples.csv" if has_csv else " (--csv adds samples.csv)"
        terminal.say(f"{len(outcome.samples):,} samples: {folder / 'samples.npz'}{table}")
    terminal.say(f"Report: {folder / 'report.html'}")
