"""Flags that commands share. A flag that fills a protocol key has that key as its `dest`."""

from argparse import SUPPRESS, ArgumentParser, ArgumentTypeError
from pathlib import Path
from typing import Any


def count(text: str) -> int:
    """Read a positive whole number, which may be written as 1e5."""
    try:
        if float(text).is_integer() and float(text) >= 1:
            return int(float(text))
    except ValueError:
        pass
    raise ArgumentTypeError(f"'{text}' is not a whole number, 1 or more")


# The flag, the key of the `data` section, the value's name, the help, and argparse's options.
_READING: tuple[tuple[str, str, str, str, dict[str, Any]], ...] = (
    ("top", "topology", "FILE", "the topology of the trajectories (.pdb, .gro, .tpr, ...)", {}),
    ("cvs", "cvs", "LIST", "the variables: columns, residues (10-50), torsions (chi1), a ligand's "
     "torsions (BEN), rmsd, rg, 'rmsd(BEN,fit=protein)', 'distance(171:CG,BEN)', ... (default: "
     "each residue's backbone torsions)", {"action": "append"}),
    ("reference", "reference", "FILE", "the structure that an RMSD is measured from (default: the "
     "topology's coordinates, or else the first frame)", {}),
    ("units", "units", "UNIT", "deg, rad or none, for tables and arrays (default: inferred)", {}),
    ("period", "period", "LENGTH", "the period of a variable that is no angle, such as the length "
     "of the box, in the file's unit", {}),
    ("stride", "stride", "N", "keep every Nth frame", {"type": count}),
    ("skip", "skip", "N", "leave out the first N frames of each run; auto leaves out the part "
     "that has not equilibrated", {}),
    ("dt", "dt", "PS", "the time between the files' frames, in ps", {"type": float}),
    ("temperature", "temperature", "K", "in kelvin: needed to reweight, and for free energies in "
     "kJ/mol or kcal/mol", {"type": float}),
    ("bias", "bias", "COLUMN", "the column of the bias energy to reweight by", {}),
    ("hills", "hills", "FILE", "the hills of a metadynamics run, in one file or several",
     {"action": "append"}),
    ("biases", "biases", "DIR", "the folder from `bkt-md bias` that a run was made with, or none; "
     "repeat it for each input", {"action": "append"}),
    ("energy-unit", "energy_unit", "UNIT", "the unit of the input's biases and spring constants, "
     "not of the results: kJ/mol, kcal/mol or eV", {}),
    ("weights", "weights", "WHAT", "a column or file of weights, or none, mbar or koopman", {}),
    ("state", "state", "NAME", "use only this state of `bkt-md states`, by name or number", {}),
    ("states", "states", "DIR", "the result that defines the state (default: bkt-md-states)", {}),
    ("within", "within", "REGION", "use only the frames in a region, such as 'rmsd < 0.2'", {}),
)  # fmt: skip


def add_inputs(command: ArgumentParser) -> None:
    """Add the input files, and the flags that say how to read them."""
    text = "trajectories, COLVAR files, tables, arrays, or a list of umbrella windows or replicas"
    command.add_argument("data.files", nargs="+", metavar="INPUT", help=text)
    group = command.add_argument_group("reading the input")
    for flag, key, value, text, options in _READING:
        group.add_argument(f"--{flag}", dest=f"data.{key}", metavar=value, help=text, **options)


def add_second_inputs(command: ArgumentParser, prefix: str, section: str) -> None:
    """Add the flags of `add_inputs` again as `--PREFIX-FLAG`, for the keys under `section`."""
    for flag, key, value, _, options in _READING:
        name, dest = f"--{prefix}-{flag}", f"{section}.{key}"
        command.add_argument(name, dest=dest, metavar=value, help=SUPPRESS, **options)


def add_stored(command: ArgumentParser, dest: str, kind: str) -> None:
    """Add an argument for an `.npz` file of an earlier result, or for that result's folder."""

    def in_folder(name: str) -> str:
        return str(Path(name, f"{kind}.npz")) if Path(name).is_dir() else name

    text = "this file of an earlier result, or the result's folder"
    command.add_argument(dest, metavar=f"{kind.upper()}.npz", type=in_folder, help=text)


def add_sampling(command: ArgumentParser) -> None:
    """Add the flags of commands that draw samples and write the report."""
    text = "the number of samples, such as 5000 or 1e6 (default: 10000; 1000 in `compare`)"
    command.add_argument("-n", dest="sampling.particles", metavar="N", type=count, help=text)
    text = "write samples.csv even if it has over five million numbers"
    command.add_argument("--csv", dest="sampling.csv", action="store_const", const=True, help=text)
    add_report(command)


def add_report(command: ArgumentParser) -> None:
    """Add the flags of commands that write the report on populations."""
    text = "the width of the smoothing in radians (default: 0.1 for angles), or auto"
    command.add_argument("--bandwidth", dest="spectrum.bandwidth", metavar="RAD", help=text)
    text = "a table of measured J couplings, to compare with the simulated ones"
    command.add_argument("--observed", dest="report.observed", metavar="FILE", help=text)
    text = "give the population of a region, such as 'rmsd < 0.2' (nm); repeat it for several"
    command.add_argument(
        "--region", dest="report.conditions", action="append", metavar="REGION", help=text
    )
    add_folder(command)


def add_folder(command: ArgumentParser) -> None:
    """Add the flags of commands that run a protocol and write a result folder."""
    text = "the result folder (default: bkt-md-COMMAND)"
    command.add_argument("-o", "--output", metavar="DIR", help=text)
    text = "the unit of the free energies shown: kJ/mol (the default) or kcal/mol"
    command.add_argument("--report-unit", dest="report.energy_unit", metavar="UNIT", help=text)
    text = "set any protocol key, such as report.basins=metastable"
    command.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help=text)
    add_running(command)


def add_running(command: ArgumentParser) -> None:
    """Add the flags for the seed, the workers, quiet output and replacing a result."""
    add = command.add_argument_group("running").add_argument
    text = "the seed of the random numbers (default: a new one, which is recorded)"
    add("--seed", dest="sampling.seed", metavar="N", type=int, help=text)
    add("--threads", metavar="N", type=count, help="how many cores to use (default: all)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add("--quiet", "-q", action="store_true", help="print only warnings and errors")
    add("--force", "-f", action="store_true", help="replace an earlier result")
