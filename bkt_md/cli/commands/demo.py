"""The report and new samples of the bundled alanine dipeptide run."""

from argparse import ArgumentParser, Namespace

from bkt_md.cli.flags import add_particles, add_report


def add_flags(command: ArgumentParser) -> None:
    add_particles(command)
    add_report(command)


def run(flags: Namespace) -> None:
    from bkt_md.cli.running import write_result
    from bkt_md.protocol.shipped import shipped_protocol

    write_result(flags, file=shipped_protocol("alanine"))
