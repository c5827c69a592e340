"""Populations and free energies with error bars, on one page."""

from argparse import ArgumentParser, Namespace

from bkt_md.cli.flags import add_inputs, add_report


def add_flags(command: ArgumentParser) -> None:
    add_inputs(command)
    add_report(command)


def run(flags: Namespace) -> None:
    from bkt_md.cli.running import write_result

    write_result(flags, {"sampling.enabled": False})
