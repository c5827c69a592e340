"""More samples from a saved model."""

from argparse import ArgumentParser, Namespace

from bkt_md.cli.flags import add_particles, add_report, add_stored


def add_flags(command: ArgumentParser) -> None:
    add_stored(command, "data.model", "model")
    add_particles(command)
    add_report(command)


def run(flags: Namespace) -> None:
    from bkt_md.cli.running import write_result

    write_result(flags)
