"""The whole molecule's metastable states, and their kinetics."""

from argparse import ArgumentParser, Namespace

from bkt_md.cli.flags import add_folder, add_inputs, count


def add_flags(command: ArgumentParser) -> None:
    add_inputs(command)
    text = "the number of states (default: from the gap in the timescales)"
    command.add_argument("--count", dest="states.count", metavar="K", type=count, help=text)
    text = "the lag in ps, or in frames without a time step (default: where timescales level off)"
    command.add_argument("--lag", dest="states.lag", metavar="PS", type=float, help=text)
    add_folder(command)


def run(flags: Namespace) -> None:
    from bkt_md.cli.running import write_result

    write_result(flags, {"states": {}})
