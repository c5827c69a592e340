"""List the shipped protocols, or copy them out."""

import shutil
from argparse import ArgumentParser, Namespace
from pathlib import Path


def add_flags(command: ArgumentParser) -> None:
    command.add_argument("names", nargs="*", metavar="NAME", help="copy these out")
    command.add_argument("-o", "--output", metavar="DIR", help="copy to here (all, if none named)")
    command.add_argument("--force", "-f", action="store_true", help="replace files of those names")


def run(flags: Namespace) -> None:
    from bkt_md.cli.console import Terminal
    from bkt_md.protocol.reading import read_protocol
    from bkt_md.protocol.shipped import shipped_protocol, shipped_protocols
    from bkt_md.storage import output_files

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
