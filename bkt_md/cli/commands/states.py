"""The whole molecule's metastable states, and their kinetics."""

from argparse import ArgumentParser, Namespace

from bkt_md.cli.flags import add_folder, add_inputs


def add_flags(command: ArgumentParser) -> None:
    add_inputs(command)
    add_folder(command)


def run(flags: Namespace) -> None:
    from bkt_md.cli.running import write_result

    write_result(flags, {"states": {}})
