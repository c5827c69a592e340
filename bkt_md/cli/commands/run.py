"""Run a protocol file."""

from argparse import ArgumentParser, Namespace

from bkt_md.cli.flags import add_particles, add_report


def add_flags(command: ArgumentParser) -> None:
    command.add_argument("protocol", metavar="PROTOCOL.yaml", help="or the name of a shipped one")
    add_particles(command)
    add_report(command)


def run(flags: Namespace) -> None:
    from bkt_md.cli.running import write_result
    from bkt_md.protocol.shipped import find_protocol

    write_result(flags, file=find_protocol(flags.protocol))
