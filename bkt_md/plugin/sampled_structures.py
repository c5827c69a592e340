"""Build all-atom structures at sampled angles. OpenMM is imported only to minimise them."""

from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from typing import Any

from bkt_md.errors import InputError, require_extra
from bkt_md.frames import Frames
from bkt_md.loaders.trajectory.origin_frames import saved_topology
from bkt_md.notebook import short_list
from bkt_md.notices import Notice
from bkt_md.notices.openmm import NOT_RELAXED
from bkt_md.notices.structures import STRUCTURES_MISSING
from bkt_md.samples import Samples
from bkt_md.storage import output_files, write_csv
from bkt_md.structures import frame_files
from bkt_md.structures.bond_graph import BondGraph
from bkt_md.structures.building import FIRST_COLUMNS, Builder, Structures
from bkt_md.structures.torsion_fitting import Minimiser


def write_structures(
    samples: Samples,
    frames: Frames,
    output: str | Path,
    *,
    top: Any = None,
    nearest: bool = False,
    count: int | None = None,
    force_field: str | None = "amber99sbildn",
    force: bool = False,
    executor: Executor | None = None,
) -> Structures:
    """Write an all-atom structure for each sample, with its dihedrals at the sample's angles.

    Each is a nearby frame, turned to those angles and then minimised. Only the sampled angles
    follow the fitted distribution; all else is at a local minimum of the energy.
    A chain of ten residues or more is never unfolded: where turning would take it farther from
    the frames than they are from each other, the nearest real frame is written, with a warning.

    Parameters
    ----------
    samples
        From `resample`, of dihedrals that `frames` has too.
    frames, top
        Frames loaded from trajectory files; and their topology, if it has moved since.
    output
        A `.pdb`, `.dcd` or `.xtc` file. Beside `X.pdb` goes the table `X.csv`, and beside the
        other two also `X.topology.pdb`.
    nearest
        Write the nearest frames unaltered, which is the way for solvated systems.
    count
        Take only the first so many samples.
    force_field
        The force field that relaxes, in implicit solvent. With None the angles are only turned.
    force
        Replace existing files, but never an input.
    executor
        Builds several structures at once.

    Returns
    -------
    Structures
        The files, the number written, the samples that failed, and the warnings.
    """
    output = Path(output)
    if count is not None and count < 1:
        raise InputError(f"The number of structures is {count}. Give 1 or more.")
    if output.suffix.lower() not in frame_files.COORDINATE_SUFFIXES:
        raise InputError(f"Cannot write {output}. End the name in .pdb, .dcd or .xtc.")
    origin = frame_files.coordinate_origin(frames)
    paths = frame_files.paths_beside(output, FIRST_COLUMNS)
    for name in samples.names:
        if name not in frames.names:
            raise InputError(
                f"The samples have '{name}', and the trajectory gives {short_list(frames.names)}. "
                f"Name the samples' variables with --cvs; `{name}=...` gives a variable that name."
            )
    with output_files(paths, [*origin.inputs, top], force) as drafts:
        targets, topology = samples.values[:count], saved_topology(origin, top)
        minimiser_for = partial(_minimiser, force_field)
        builder = Builder(samples.space, targets, frames, topology, minimiser_for, executor)
        fits, warnings = builder.real_fits() if nearest else builder.fits(), builder.warnings
        failures = {row: fit.problem for row, fit in enumerate(fits) if fit.problem}
        if failures:
            warnings.append(_failure_notice(failures, len(fits), paths[1], warnings))
        warnings += frame_files.write_coordinates(drafts, topology, builder.coordinates(fits))
        write_csv(drafts[1], builder.table(fits))
    real = sum(fit.is_real for fit in fits)
    return Structures(paths, len(fits) - len(failures), failures, tuple(warnings), real)


def _failure_notice(
    failures: dict[int, str], count: int, table: Path, earlier: list[Notice]
) -> Notice:
    """Warn of the samples that gave no structure, or refuse if none of all `count` gave one."""
    examples = "; ".join([f"sample {row}: {problem}" for row, problem in failures.items()][:3])
    if len(failures) == count:
        raise InputError(
            f"No sample gave a structure ({examples}). Add --nearest for the nearest frames as "
            "they are, or give a trajectory that comes closer to the samples."
            + "".join(f" {notice.message}" for notice in earlier)
        )
    return STRUCTURES_MISSING(failed=len(failures), count=count, examples=examples, table=table)


def _minimiser(
    force_field: str | None, molecule: BondGraph
) -> tuple[Minimiser | None, list[Notice]]:
    """Return the function that minimises `molecule`, or None and a warning if there is none."""
    if force_field is None:
        return None, []
    require_extra("openmm", "openmm", "Relaxing structures (unlike --nearest)")
    from bkt_md.plugin.forcefields import check_force_field
    from bkt_md.plugin.relaxation import Relaxation

    check_force_field(force_field)
    try:
        return Relaxation.of(molecule, force_field).relax, []
    except InputError as error:
        return None, [NOT_RELAXED(reason=error.with_flags)]
