"""Our sampler beside the others, on your data."""

from argparse import ArgumentParser, Namespace

from bkt_md.cli.flags import add_inputs, add_particles, add_report

_PARTICLES = 1000  # The rival flows are slow with more.


def add_flags(command: ArgumentParser) -> None:
    add_inputs(command)
    add_particles(command)
    text = "the block to compare on (default: the first), or all together, beside picked frames"
    command.add_argument("--block", dest="compare.block", metavar="NAME", help=text)
    add_report(command)


def run(flags: Namespace) -> None:
    from bkt_md.cli.running import write_result

    write_result(flags, {"compare": {}, "sampling.particles": _PARTICLES})
