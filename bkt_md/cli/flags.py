"""The commands and their flags. A flag that fills a protocol key has that key as its `dest`."""

import argparse
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from bkt_md import __version__
from bkt_md.errors import InputError, did_you_mean

_EXAMPLES = """\
examples:
  bkt-md demo
  bkt-md report run*.xtc --top peptide.pdb
  bkt-md resample COLVAR --temperature 300 -n 5000 -o samples
  bkt-md run alanine --set sampling.particles=1e5

`bkt-md COMMAND --help` lists the flags of a command."""


class Parser(argparse.ArgumentParser):
    """Reports a mistake as one message with its cure, like all other bad input."""

    commands: dict[str, "Parser"]

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)

    def parse(self, arguments: Sequence[str]) -> argparse.Namespace:
        flags, unknown = self.parse_known_args(_each_cv_flagged(arguments))
        if flags.command is None:
            self.print_help()
            self.exit(2)
        command = self.commands[flags.command]
        unknown_flags = [word for word in unknown if word.startswith("-")]
        if hasattr(flags, "data.files") and not unknown_flags:  # Inputs may also follow flags.
            getattr(flags, "data.files").extend(unknown)
        elif unknown:
            word = (unknown_flags or unknown)[0]
            hint = did_you_mean(word.partition("=")[0], command._option_string_actions)
            raise InputError(f"`{command.prog}` does not take '{word}'. {hint}")
        return flags

    def error(self, message: str) -> NoReturn:
        wrong = re.match(r"argument COMMAND: invalid choice: '(.*?)'", message)
        if wrong:
            hint = did_you_mean(wrong[1], self.commands)
            raise InputError(f"There is no command '{wrong[1]}'. {hint}")
        raise InputError(f"{message}. See `{self.prog} --help`.")


def make_parser() -> Parser:
    parser = Parser(
        prog="bkt-md",
        description="Populations, resampling and Ramachandran reports for molecular dynamics.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"bkt-md {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", title="commands")
    parser.commands = commands.choices
    for name, (summary, *adders) in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=f"{name}: {summary}.")
        for add in adders:
            add(command)
    return parser


def _each_cv_flagged(words: Sequence[str]) -> list[str]:
    """Read `--cvs phi psi` as two variables. The list ends at a flag, or at an input."""
    flagged: list[str] = []
    for word in words:
        is_input = re.search(r"[/*]", word) or os.path.exists(word)  # noqa: PTH110  Never raises.
        if flagged[-2:-1] == ["--cvs"] and not (word.startswith("-") or is_input):
            flagged.append("--cvs")
        flagged.append(word)
    return flagged


def _count(text: str) -> int:
    """A whole number, also as 1e5."""
    try:
        if float(text).is_integer() and float(text) >= 1:
            return int(float(text))
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"'{text}' is not a whole number, 1 or more")


def _inputs(command: Parser) -> None:
    command.add_argument(
        "data.files",
        nargs="+",
        metavar="INPUT",
        help="trajectories, COLVAR files, tables or arrays; each is a separate run",
    )
    group = command.add_argument_group("reading the input")

    def add(flag: str, key: str, metavar: str, text: str, **options: Any) -> None:
        group.add_argument(flag, dest=f"data.{key}", metavar=metavar, help=text, **options)

    add("--top", "topology", "FILE", "the topology of the trajectories (.pdb, .gro, .prmtop, ...)")
    add(
        "--cvs",
        "cvs",
        "LIST",
        "columns, residues, kinds of dihedral or four atoms (default: each phi and psi)",
        action="append",
    )
    add("--units", "units", "UNIT", "deg, rad or none, for tables and arrays (default: inferred)")
    add("--stride", "stride", "N", "keep every Nth frame", type=_count)
    add("--skip", "skip", "N", "leave out the first N frames of each run", type=int)
    add("--dt", "dt", "PS", "picoseconds between the files' frames", type=float)
    add("--temperature", "temperature", "K", "to reweight a biased run, and for kJ/mol", type=float)
    add("--bias", "bias", "COLUMN", "the bias energy to reweight by")
    add("--energy-unit", "energy_unit", "UNIT", "of the bias: kJ/mol or kcal/mol")
    add("--weights", "weights", "WHAT", "a column, a file, none, or koopman")


def _particles(command: Parser) -> None:
    text = "the number of samples, such as 5000 or 1e6 (default: 10000; to compare, 1000)"
    command.add_argument("-n", dest="sampling.particles", metavar="N", type=_count, help=text)
    command.add_argument(
        "--csv",
        dest="sampling.csv",
        action="store_const",
        const=True,
        help="write samples.csv even if it has over five million numbers",
    )


def _folder(command: Parser) -> None:
    command.add_argument(
        "-o", "--output", metavar="DIR", help="the result folder (default: bkt-md-COMMAND)"
    )
    command.add_argument(
        "--bandwidth",
        dest="spectrum.bandwidth",
        metavar="RAD",
        help="the width of the smoothing in radians (default: 0.1), or auto",
    )
    command.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="set any protocol key, such as report.basins=metastable",
    )
    _running(command)


def _running(command: Parser) -> None:
    group = command.add_argument_group("running")
    group.add_argument(
        "--seed", dest="sampling.seed", metavar="N", type=int, help="default: drawn, and recorded"
    )
    group.add_argument("--threads", metavar="N", type=_count, help="default: one a core")
    group.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    group.add_argument("--quiet", "-q", action="store_true", help="print only warnings and errors")
    group.add_argument("--force", "-f", action="store_true", help="replace an earlier result")


def _frames_file(command: Parser) -> None:
    command.add_argument("-o", "--output", metavar="FRAMES.npz", required=True, help="the file")
    _running(command)


def _model(command: Parser) -> None:
    _stored(command, "data.model", "model")


def _samples(command: Parser) -> None:
    _stored(command, "samples", "samples")


def _stored(command: Parser, dest: str, kind: str) -> None:
    def in_folder(name: str) -> str:
        return str(Path(name, f"{kind}.npz")) if Path(name).is_dir() else name

    text = "that of an earlier result, or the result's folder"
    command.add_argument(dest, metavar=f"{kind.upper()}.npz", type=in_folder, help=text)


def _structures(command: Parser) -> None:
    add = command.add_argument
    add("-o", "--output", metavar="FILE", required=True, help="a .pdb, .dcd or .xtc file")
    add(
        "-n", dest="count", metavar="N", type=_count, help="only the first N samples (default: all)"
    )
    add("--nearest", action="store_true", help="the nearest frames unaltered, as for solvated runs")
    add("--force-field", default="amber99sbildn", metavar="NAME", help="default: %(default)s")
    _running(command)


def _protocol(command: Parser) -> None:
    command.add_argument("protocol", metavar="PROTOCOL.yaml", help="or the name of a shipped one")


def _shipped(command: Parser) -> None:
    command.add_argument("names", nargs="*", metavar="NAME", help="copy these out")
    command.add_argument("-o", "--output", metavar="DIR", help="copy to here (all, if none named)")
    command.add_argument("--force", "-f", action="store_true", help="replace files of those names")


_COMMANDS: dict[str, tuple[Any, ...]] = {
    "demo": ("the main job on the bundled alanine dipeptide run", _particles, _folder),
    "resample": ("the main job: fit, transport and report", _inputs, _particles, _folder),
    "report": ("populations with error bars, and the report; no samples", _inputs, _folder),
    "extract": ("the collective variables alone, as one file", _inputs, _frames_file),
    "sample": ("more samples from a saved model", _model, _particles, _folder),
    "compare": ("BKT beside the other samplers, on your data", _inputs, _particles, _folder),
    "structures": ("all-atom structures at the sampled angles", _samples, _inputs, _structures),
    "run": ("a protocol file", _protocol, _particles, _folder),
    "protocols": ("list the shipped protocols, or copy them out", _shipped),
    "schema": ("print the JSON Schema of protocols, for editors",),
}
