"""Whether two ensembles differ, residue by residue."""

from argparse import ArgumentParser, Namespace

from bkt_md.cli.flags import add_folder, add_inputs, add_second_inputs


def add_flags(command: ArgumentParser) -> None:
    add_inputs(command)
    text = (
        "Each reading flag has a twin for this side: --against-top, --against-weights and so on. "
        "Without its twin a flag serves both sides, but for --bias, --hills and --weights."
    )
    add = command.add_argument_group("the second ensemble", text).add_argument
    files = "diff.against.files"
    add("--against", dest=files, nargs="+", action="extend", required=True, metavar="INPUT")
    add_second_inputs(command, "against", "diff.against")
    add = command.add_argument_group("comparing").add_argument
    add("--labels", dest="diff.labels", nargs=2, metavar=("A", "B"), help="default: by the files")
    for flag, value, text in (
        ("margin", "SHARE", "populations this close count as the same (default: 0.05)"),
        ("angle-margin", "DEG", "so do mean angles and widths (default: 5)"),
        ("false-discovery-rate", "SHARE", "across the residues (default: 0.05)"),
    ):
        add(f"--{flag}", dest=f"diff.{flag.replace('-', '_')}", metavar=value, help=text)
    add_folder(command)


def run(flags: Namespace) -> None:
    from bkt_md.cli.running import write_result

    write_result(flags)
