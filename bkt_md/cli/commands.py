"""The commands. Each function adds the flags of one, and its docstring is the help that users see.

A command writes a result folder from the protocol that its `keys` and its flags fill in, unless
`cli.running` has an action of its own for it.
"""

from argparse import Action, ArgumentParser, Namespace
from typing import Any

from bkt_md.cli import flags
from bkt_md.cli.flags import count

_PARTICLES_TO_COMPARE = 1000  # The rival flows are slow with more.


def demo(command: ArgumentParser) -> None:
    """Try the tool on the bundled simulation of alanine dipeptide."""
    flags.add_sampling(command)


def report(command: ArgumentParser) -> None:
    """Report populations, free energies and a protein's RMSD and RMSF, with error bars."""
    flags.add_inputs(command)
    flags.add_report(command)
    command.set_defaults(keys={"sampling.enabled": False})


def diff(command: ArgumentParser) -> None:
    """Test whether two ensembles differ, residue by residue."""
    flags.add_inputs(command)
    text = (
        "Each flag for reading has a twin for this side, such as --against-top. A flag without "
        "its twin applies to both sides, except for those of weights and of states."
    )
    add = command.add_argument_group("the second ensemble", text).add_argument
    files = "diff.against.files"
    add("--against", dest=files, nargs="+", action="extend", required=True, metavar="INPUT")
    flags.add_second_inputs(command, "against", "diff.against")
    add = command.add_argument_group("comparing").add_argument
    text = "what to call the two sides (default: after their files)"
    add("--labels", dest="diff.labels", nargs=2, metavar=("A", "B"), help=text)
    for flag, value, text in (
        ("margin", "SHARE", "populations closer than this count as the same (default: 0.05)"),
        ("angle-margin", "DEG", "mean angles and widths closer than this do too (default: 5)"),
        ("false-discovery-rate", "SHARE", "the accepted share of false findings (default: 0.05)"),
    ):
        add(f"--{flag}", dest=f"diff.{flag.replace('-', '_')}", metavar=value, help=text)
    flags.add_folder(command)


def states(command: ArgumentParser) -> None:
    """Find the metastable states of the whole molecule, and their kinetics."""
    flags.add_inputs(command)
    text = "the number of states (default: from the gap in the timescales)"
    command.add_argument("--count", dest="states.count", metavar="K", type=count, help=text)
    text = "the lag in ps, or in frames without a time step (default: where timescales level off)"
    command.add_argument("--lag", dest="states.lag", metavar="PS", type=float, help=text)
    flags.add_folder(command)
    command.set_defaults(keys={"states": {}})


def bias(command: ArgumentParser) -> None:
    """Write a bias for the next run, on what is most in doubt, for PLUMED and OpenMM."""
    flags.add_inputs(command)
    add = command.add_argument
    text = "a residue or variable to bias, or A+B for two together; repeat it for a second"
    add("--on", dest="bias.variables", action="append", metavar="NAME", help=text)
    text = "the topology of the system to simulate, for its atom numbers (default: the input's)"
    add("--system", dest="bias.system", metavar="FILE", help=text)
    flags.add_folder(command)
    command.set_defaults(keys={"bias": {}})


def pick(command: ArgumentParser) -> None:
    """Pick a few real frames that stand for the whole run."""
    flags.add_inputs(command)
    add = command.add_argument
    add("-n", dest="count", metavar="N", type=count, required=True, help="how many frames to pick")
    text = "X.xtc, X.dcd or X.pdb, each with the table X.csv; or X.csv alone"
    add("-o", "--output", metavar="FILE", required=True, help=text)
    text = "also match the mean of these values: columns of the input, FILE, or FILE:COLUMNS"
    add("--balance", metavar="WHAT", action="append", default=[], help=text)
    flags.add_running(command)


def simulate(command: ArgumentParser) -> None:
    """Simulate a peptide with Monte Carlo jumps, in implicit solvent or vacuum, and report."""
    text = "one-letter codes, such as AAAA, to be capped with ACE and NME; or a PDB without water"
    command.add_argument("molecule", action=_Molecule, metavar="SEQUENCE|FILE.pdb", help=text)
    group = command.add_argument_group("simulating")
    for flag, key, value, text in (
        ("temperature", "temperature", "K", "default: 300"),
        ("length", "length_ns", "NS", "of each replica; with --until, its limit (default: 2)"),
        ("until", "until_width", "WIDTH", "stop when all 95%% intervals are this narrow, as 0.05"),
        ("replicas", "replicas", "N", "the number of independent runs (default: 1)"),
        ("solvent", "solvent", "NAME", "implicit (the default) or vacuum"),
        ("force-field", "force_field", "NAME", "amber99sbildn (the default), amber03 or amber14"),
    ):
        group.add_argument(f"--{flag}", dest=f"simulate.{key}", metavar=value, help=text)
    text = "the variables to report, such as phi,psi,chi1 (default: each phi and psi)"
    group.add_argument("--cvs", dest="simulate.cvs", metavar="LIST", action="append", help=text)
    add = group.add_mutually_exclusive_group().add_argument
    text = "draw the jumps from this earlier result, in place of learning them"
    add("--proposal", dest="simulate.jumps.proposal", metavar="DIR", help=text)
    text = "run plain dynamics, which keep their kinetics"
    add("--no-jumps", dest="simulate.jumps", action="store_const", const=False, help=text)
    flags.add_report(command)
    keys = {"simulate.jumps": True, "simulate.length_ns": 2, "sampling.enabled": False}
    command.set_defaults(keys=keys)


class _Molecule(Action):
    """Stores the argument as `simulate.pdb` if it looks like a path, or as `simulate.sequence`."""

    def __call__(self, _: ArgumentParser, parsed: Namespace, word: Any, *__: Any) -> None:
        is_path = "." in word or "/" in word
        setattr(parsed, "simulate.pdb" if is_path else "simulate.sequence", word)


def resample(command: ArgumentParser) -> None:
    """Draw new, evenly spread samples of the variables, and write the report."""
    flags.add_inputs(command)
    flags.add_sampling(command)


def sample(command: ArgumentParser) -> None:
    """Draw more samples from the model that an earlier result saved."""
    flags.add_stored(command, "data.model", "model")
    flags.add_sampling(command)


def structures(command: ArgumentParser) -> None:
    """Build all-atom structures at the sampled angles."""
    flags.add_stored(command, "samples", "samples")
    flags.add_inputs(command)
    add = command.add_argument
    add("-o", "--output", metavar="FILE", required=True, help="a .pdb, .dcd or .xtc file")
    add("-n", dest="count", metavar="N", type=count, help="only the first N samples (default: all)")
    text = "write the nearest real frames unaltered, which is the way for solvated runs"
    add("--nearest", action="store_true", help=text)
    text = "the force field that relaxes the structures (default: %(default)s)"
    add("--force-field", default="amber99sbildn", metavar="NAME", help=text)
    flags.add_running(command)


def extract(command: ArgumentParser) -> None:
    """Save the collective variables alone, as one file that other commands read quickly."""
    flags.add_inputs(command)
    text = "the file to write"
    command.add_argument("-o", "--output", metavar="FRAMES.npz", required=True, help=text)
    flags.add_running(command)


def compare(command: ArgumentParser) -> None:
    """Compare our sampler with others on your data."""
    flags.add_inputs(command)
    text = "the residue or group of variables to compare on (default: the first), or all"
    command.add_argument("--block", dest="compare.block", metavar="NAME", help=text)
    flags.add_sampling(command)
    command.set_defaults(keys={"compare": {}, "sampling.particles": _PARTICLES_TO_COMPARE})


def run(command: ArgumentParser) -> None:
    """Run a protocol file."""
    text = "a protocol file, or the name of one that `bkt-md protocols` lists"
    command.add_argument("protocol", metavar="PROTOCOL.yaml", help=text)
    flags.add_sampling(command)


def protocols(command: ArgumentParser) -> None:
    """List the protocols that come with bkt_md, or copy them out."""
    add = command.add_argument
    add("names", nargs="*", metavar="NAME", help="the protocols to copy")
    add("-o", "--output", metavar="DIR", help="the folder to copy to; with no NAME, all are copied")
    add("--force", "-f", action="store_true", help="replace files of those names")


def schema(command: ArgumentParser) -> None:
    """Print the JSON Schema of protocols, with which an editor can check them."""


COMMANDS = (
    demo, report, diff, states, bias, pick, simulate, resample, sample, structures, extract,
    compare, run, protocols, schema,
)  # fmt: skip
