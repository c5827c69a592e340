"""The parser of the command line."""

import argparse
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from bkt_md import __version__
from bkt_md.cli.commands import COMMANDS
from bkt_md.errors import InputError, did_you_mean

_EXAMPLES = """\
examples:
  bkt-md demo
  bkt-md report run*.xtc --top peptide.pdb
  bkt-md report run*.xtc --top protein.pdb --temperature 300 --report-unit kcal/mol
  bkt-md simulate AAA --until 0.05
  bkt-md diff wild*.xtc --against mutant*.xtc --top wild.pdb --against-top mutant.pdb
  bkt-md pick run.xtc --top peptide.pdb -n 100 -o picked.xtc
  bkt-md resample COLVAR --temperature 300 -n 5000 -o samples
  bkt-md run alanine --set sampling.particles=1e5

`bkt-md COMMAND --help` lists the flags of a command."""


class Parser(argparse.ArgumentParser):
    """Reports a mistake as one message with its cure, like all other bad input."""

    commands: dict[str, "Parser"]

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)

    def parse(self, arguments: Sequence[str]) -> argparse.Namespace:
        """Read the command line. Inputs may stand before or after the flags."""
        if arguments and not arguments[0].startswith("-") and arguments[0] not in self.commands:
            hint = did_you_mean(arguments[0], self.commands)
            raise InputError(f"There is no command '{arguments[0]}'. {hint}")
        flags, unknown = self.parse_known_args(_each_value_flagged(arguments))
        if flags.command is None:
            self.print_help()
            self.exit(2)
        command = self.commands[flags.command]
        unknown_flags = [word for word in unknown if word.startswith("-")]
        if unknown and not unknown_flags and hasattr(flags, "diff.against.files"):
            raise InputError(
                f"Which side is {unknown[0]} on? Put each side's files together: "
                "`bkt-md diff A... --against B...`, and the flags after them."
            )
        if hasattr(flags, "data.files") and not unknown_flags:  # Inputs may also follow flags.
            getattr(flags, "data.files").extend(unknown)
        elif unknown:
            word = (unknown_flags or unknown)[0]
            known = re.findall(r"--[a-z-]+", command.format_help())
            hint = did_you_mean(word.partition("=")[0], dict.fromkeys(known))
            raise InputError(f"`{command.prog}` does not take '{word}'. {hint}")
        return flags

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


def make_parser() -> Parser:
    """Build the parser of all commands and their flags."""
    parser = Parser(
        prog="bkt-md",
        description="Populations, resampling and Ramachandran reports for molecular dynamics.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"bkt-md {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", title="commands")
    parser.commands = commands.choices
    for add_flags in COMMANDS:
        summary = add_flags.__doc__
        command = commands.add_parser(add_flags.__name__, help=summary, description=summary)
        command.set_defaults(keys={})
        add_flags(command)
    return parser


def _each_value_flagged(words: Sequence[str]) -> list[str]:
    """Repeat the flag for each value of `--cvs phi psi` and of `--hills HILLS.0 HILLS.1`."""
    flagged: list[str] = []
    for word in words:
        if len(flagged) > 1 and not word.startswith("-") and _is_further_value(flagged[-2], word):
            flagged.append(flagged[-2])
        flagged.append(word)
    return flagged


def _is_further_value(flag: str, word: str) -> bool:
    """Tell whether a word that follows a flag's value is another of its values, and no input."""
    exists = os.path.exists(word)  # noqa: PTH110  Never raises.
    if flag in ("--hills", "--against-hills") and exists:
        from bkt_md.loaders.tables.formats.plumed import is_hills_file

        return is_hills_file(Path(word)) or not Path(word).stat().st_size
    return flag in ("--cvs", "--against-cvs") and not ("/" in word or "*" in word or exists)
