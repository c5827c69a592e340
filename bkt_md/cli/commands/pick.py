"""A few real frames that stand for the whole run."""

from argparse import ArgumentParser, Namespace

from bkt_md.cli.flags import add_inputs, add_running


def add_flags(command: ArgumentParser) -> None:
    add_inputs(command)
    add_running(command)


def run(flags: Namespace) -> None:
    raise NotImplementedError
