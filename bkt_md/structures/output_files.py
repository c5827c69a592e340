"""The files of a set of structures: the coordinates, their table, and a topology if needed."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path

import mdtraj
import numpy as np

from bkt_md.arrays import Array, Indices
from bkt_md.errors import InputError
from bkt_md.frames import Origin
from bkt_md.storage import check_new_file, spreadsheet_text, staged_file
from bkt_md.structures.torsion_fitting import TorsionFit

_FIRST_COLUMNS = ("sample", "structure", "parent file", "parent frame")


def plan_files(output: Path, inputs: Iterable[object], force: bool) -> tuple[Path, ...]:
    """The files to write. Not even `force` replaces an input, or a table of another kind."""
    if output.suffix not in (".pdb", ".dcd", ".xtc"):
        raise InputError(
            f"Cannot write structures as {output}. End the name in .pdb, .dcd or .xtc."
        )
    table = output.with_suffix(".csv")
    topology = [] if output.suffix == ".pdb" else [output.with_suffix(".topology.pdb")]
    read = {Path(path).resolve() for path in inputs if isinstance(path, str | Path)}
    if table.is_file():
        with table.open(errors="replace") as file:
            if not file.read(100).startswith(",".join(_FIRST_COLUMNS)):
                raise InputError(
                    f"The table of {output} would replace {table}, which is another kind of file. "
                    "Give another name with -o."
                )
    files = (output, table, *topology)
    for path in files:
        if path.resolve() in read:
            raise InputError(
                f"{path} is an input, and would be replaced. Give another name with -o."
            )
        check_new_file(path, force)
    return files


def table_rows(
    names: Sequence[str], targets: Array, fits: Sequence[TorsionFit], rows: Indices, origin: Origin
) -> Iterator[list[object]]:
    """The header, and a row for each sample. `rows` holds each sample's candidate parents."""
    angles = [f"{name} {kind} (degrees)" for kind in ("sampled", "achieved") for name in names]
    yield [*_FIRST_COLUMNS, *map(spreadsheet_text, angles), "energy (kJ/mol)", "problem"]
    written = 0
    for sample, fit in enumerate(fits):
        row = rows[sample, fit.choice]
        achieved = [None] * len(names) if fit.angles is None else np.degrees(fit.angles)
        numbers = [*np.degrees(targets[sample]), *achieved, fit.energy]
        yield [
            sample,
            "" if fit.problem else written,
            spreadsheet_text(origin.files[origin.file[row]]),
            origin.index[row],
            *("" if number is None else f"{number:.3f}" for number in numbers),
            spreadsheet_text(fit.problem),
        ]
        written += not fit.problem


def write_files(
    files: Sequence[Path], structures: mdtraj.Trajectory, table: Iterable[list[object]]
) -> None:
    """Write the files of `plan_files`, all or none."""
    structures.time = np.arange(len(structures))
    with ExitStack() as stack:
        coordinates, listing, *topology = [stack.enter_context(staged_file(path)) for path in files]
        structures.save(str(coordinates))
        with listing.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(table)
        for draft in topology:
            structures[0].save(str(draft))
