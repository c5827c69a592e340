"""`load`, which takes every input by one route: read, join into runs, align, and weight."""

import os
import re
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from bkt_md.errors import InputError
from bkt_md.frames import Frames
from bkt_md.loaders.frame_checks import CHECKS, COLDEST_USUAL
from bkt_md.loaders.options import (
    Options,
    as_words,
    functions_among,
    read_energy_unit,
    read_periods,
    read_units,
)
from bkt_md.loaders.reading import list_sources
from bkt_md.loaders.runs.alignment import align
from bkt_md.loaders.runs.assembly import assemble
from bkt_md.loaders.runs.equilibration import equilibration_frames
from bkt_md.loaders.runs.joining import Runs, join_runs
from bkt_md.loaders.weightings.choice import choose_weighting
from bkt_md.loaders.weightings.interface import Request
from bkt_md.running.opened_files import note_opened, recording_opened
from bkt_md.storage.manifests import fingerprint

_DEPENDS_ON_KT = re.compile(r"\d K\b|springs|hills")  # words of the refusals that it can cause


def load(
    source: Any,
    *,
    top: Any = None,
    cvs: Any = None,
    units: str | Sequence[str] | None = None,
    stride: int = 1,
    skip: int | Literal["auto"] = 0,
    dt: float | None = None,
    temperature: float | None = None,
    bias: str | Sequence[str] | None = None,
    energy_unit: str | None = None,
    weights: str | os.PathLike[str] | ArrayLike | None = None,
    executor: Executor | None = None,
    hills: str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | None = None,
    lone_angles: bool = False,
    biases: Sequence[str | os.PathLike[str]] | None = None,
    reference: Any = None,
    period: float | str | Sequence[float | None] | None = None,
) -> Frames:
    """Read collective variables from trajectories, tables or arrays.

    Parameters
    ----------
    source
        A path, a glob pattern, an `mdtraj.Trajectory`, an MDAnalysis `Universe` or `AtomGroup`, an
        array of shape (frames, variables) or (frames, residues, 2), `Frames`, or a list of these.
        Each is a run, unless its time continues another's. A tuple `(phi, psi)` is two columns.
        A WHAM metadata file or a table of runs stands for its runs, weighted by MBAR.
    top
        The topology of trajectories that lack their own: a file or an `mdtraj.Topology`.
    cvs
        Which variables: columns by name or number, residues (`"ALA2"`, `"2-5"`), kinds
        (`"phi,psi,chi1"`), four atoms (`"phi=5-7-9-15"`), measures (`"rmsd,rg"`) or functions
        of a trajectory (see `CustomVariable`). Numbers count from 1. Default: phi and psi of
        every residue, or else the torsions of a nucleic acid.
    units
        `"deg"`, `"rad"`, or `"none"` for what is not an angle; one for all angles, or one for
        each column. Default: what the file says, or else what the range of the values shows.
    stride, skip
        Drop the first `skip` frames of each run, then keep every `stride`th. With
        `skip="auto"`, drop as many as differ from the rest of the run.
    dt
        Picoseconds between the frames of the input, if it does not say or is wrong. A file of
        weights with a row for each frame is then matched by order, and not by time.
    temperature
        Kelvin. With it a recognised bias (`rbias`, `bias - rct`, `opes.bias`) gives the weights.
    bias
        The column, or the sum of columns, whose energy V gives the weights exp(V / kT).
    energy_unit
        Of the bias: `"kJ/mol"`, `"kcal/mol"` or `"eV"`. Default: what the run says, or kJ/mol.
    weights
        A column, a file or an array with a weight for each frame (`"log:NAME"` for logarithms);
        `"mbar"` for umbrella windows that hold their restraint's energy or force;
        `"none"` to ignore a bias; or `"koopman"` for many short runs out of equilibrium.
    executor
        Reads several files at once. On a cluster, the workers must see the same paths.
    hills
        The HILLS files of a metadynamics run. With `temperature` they give the weights.
        `weights` may then name the run's COLVAR, and `bias` a wall that is to be undone too.
    lone_angles
        Also keep a phi or psi without its partner, as at a chain's end, as a block of its own.
    biases
        For each input, the folder from `bkt-md bias` that it ran under, or `"none"`. The runs are
        pooled by MBAR. A COLVAR that still lies in that folder needs none.
    reference
        The structure that an RMSD, contacts and components are measured against: a file, a
        trajectory or a `Reference`. Default: the topology's coordinates, or else the first frame.
    period
        The period of a table's variable that is no angle, in the file's unit, such as the length
        of the box. For several variables give one each, with None for those that have none.

    Returns
    -------
    Frames
        With what was decided in `inferred`, and what is doubtful in `warnings`.

    Raises
    ------
    InputError
        If the input is damaged or ambiguous, or is biased and no option says how to weight it.

    Examples
    --------
    >>> frames = load([[-60.0, -45.0], [-75.0, 150.0], [55.0, 40.0]])
    >>> frames.names, frames.inferred["units"]
    (('phi', 'psi'), 'phi, psi: degrees, judged by the range of the values')
    """
    options = Options(
        cvs=as_words(cvs),
        functions=functions_among(cvs),
        units=read_units(units),
        stride=stride,
        skip=0 if skip == "auto" else skip,
        dt=dt,
        temperature=temperature,
        bias=",".join(as_words(bias)),
        energy_unit=read_energy_unit(energy_unit) if energy_unit else "",
        lone_angles=lone_angles,
        reference=reference,
        period=read_periods(period),
    )
    given = [biases] if isinstance(biases, str | os.PathLike) else biases or ()
    request = Request(list_sources(source), top, options, executor, weights, hills, given)
    with recording_opened() as opened, _naming_celsius(temperature):
        frames, runs = _read_and_weigh(request, skip == "auto")
    frames = _with_record(frames, runs, opened)  # Rebinding frees a copy of the values.
    return _with_checks(frames)


@contextmanager
def _naming_celsius(kelvin: float | None) -> Iterator[None]:
    """Add to a refusal that the temperature may be in Celsius, if that could be its cause."""
    try:
        yield
    except InputError as error:
        if not kelvin or kelvin >= COLDEST_USUAL or not _DEPENDS_ON_KT.search(error.with_flags):
            raise
        raise InputError(
            f"{error.with_flags} But first, {kelvin:g} K is very cold. If that is in Celsius, give "
            f"kelvin: `--temperature {kelvin + 273.15:g}`."
        ) from None


def _read_and_weigh(request: Request, finds_skip: bool) -> tuple[Frames, Runs]:
    """Read the inputs, join them into runs, align any tables beside them, and weight the frames."""
    weighting, options = choose_weighting(request), request.options
    tables = weighting.tables_beside()  # First, so that a bad file shows before the long work.
    runs = join_runs(weighting.read_input(), options, weighting.keeps_files_apart)
    frames = assemble(runs, options)
    if any(options.period) and not weighting.keeps_files_apart:
        _check_period_used(frames, options)
    if finds_skip:
        frames, runs, options = _equilibrated(frames, runs, options, weighting.keeps_files_apart)
    aligned = align(frames, runs, tables, options)
    return weighting.weigh(aligned).applied_to(aligned.frames), runs


def _check_period_used(frames: Frames, options: Options) -> None:
    """Refuse a `--period` that no variable has taken, as those of trajectories cannot."""
    turns = [360.0 if axis.is_angle else axis.width for axis in frames.space.axes if axis.periodic]
    turns += [axis.width for axis in frames.space.axes if axis.is_angle]
    if not all(np.isclose(turns, period, 1e-3).any() for period in options.period if period):
        raise InputError("--period applies only to the columns of tables and arrays. Leave it out.")


def _with_record(frames: Frames, runs: Runs, opened: set[str]) -> Frames:
    """Record in the frames' origin which files were opened, with their fingerprints."""
    if frames.origin is None:
        return frames
    # Those that are gone were temporary copies of compressed files.
    record = {name: fingerprint(Path(name)) for name in sorted(opened) if Path(name).is_file()}
    for part in runs.parts:  # Saved frames remember their sources as they were then.
        record |= part.origin.fingerprints if part.origin else {}
    origin = replace(frames.origin, opened=record)
    note_opened(*origin.inputs)
    return replace(frames, origin=origin)


def _equilibrated(
    frames: Frames, runs: Runs, options: Options, apart: bool
) -> tuple[Frames, Runs, Options]:
    """Drop the unequilibrated start of each run, just as the right `--skip` would have."""
    count = equilibration_frames(frames)
    said = "none, the start is like the rest"
    if count:
        rows = np.concatenate([np.arange(run.start + count, run.stop) for run in frames.run_slices])
        options = replace(options, skip=count * options.stride)
        runs = join_runs(runs.parts, options, apart)
        frames = assemble(runs, options, frames.values[rows])
        said = f"the first {options.skip:,} frames of each run, by the marginal standard error rule"
    return replace(frames, inferred={**frames.inferred, "skip": said}), runs, options


def _with_checks(frames: Frames) -> Frames:
    """Record the effective number of frames, and add the warnings of every check."""
    warnings = [*frames.warnings, *(warning for check in CHECKS for warning in check(frames))]
    inferred = dict(frames.inferred)
    if frames.log_weights is not None:
        inferred["effective frames"] = f"{frames.kish_size:.0f} of {len(frames)} (Kish)"
    return replace(frames, inferred=inferred, warnings=tuple(dict.fromkeys(warnings)))
