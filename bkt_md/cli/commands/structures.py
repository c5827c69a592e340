"""All-atom structures at the sampled angles."""

from argparse import ArgumentParser, Namespace

from bkt_md.cli.flags import add_inputs, add_running, add_stored, count


def add_flags(command: ArgumentParser) -> None:
    add_stored(command, "samples", "samples")
    add_inputs(command)
    add = command.add_argument
    add("-o", "--output", metavar="FILE", required=True, help="a .pdb, .dcd or .xtc file")
    add("-n", dest="count", metavar="N", type=count, help="only the first N samples (default: all)")
    add("--nearest", action="store_true", help="the nearest frames unaltered, as for solvated runs")
    add("--force-field", default="amber99sbildn", metavar="NAME", help="default: %(default)s")
    add_running(command)


def run(flags: Namespace) -> None:
    from bkt_md.cli.running import protocol_of, working
    from bkt_md.plugin import write_structures
    from bkt_md.protocol.inputs import load_frames
    from bkt_md.samples import Samples

    with working(flags) as (terminal, executor):
        made = write_structures(
            Samples.load(flags.samples),
            load_frames(protocol_of(flags).data, executor),
            flags.output,
            top=getattr(flags, "data.topology"),
            nearest=flags.nearest,
            count=flags.count,
            force_field=flags.force_field,
            force=flags.force,
            executor=executor,
        )
    terminal.warn(made.warnings)
    terminal.say(f"Wrote {', '.join(map(str, made.files))}")
