"""The `bias` step: a static bias for the next run, as files for PLUMED and for OpenMM."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from bkt_md.analysis.flattening import barrier_height, flattening_bias
from bkt_md.analysis.next_bias import columns_to_bias, with_expected_well
from bkt_md.errors import InputError
from bkt_md.frames import Block, Frames
from bkt_md.loaders.trajectory.atoms_of_axis import atoms_of_axis, system_in
from bkt_md.loaders.trajectory.origin_frames import saved_topology
from bkt_md.loaders.weightings.static_biases import bias_files
from bkt_md.numerics.energy import thermal_energy
from bkt_md.protocol.report_options import basin_choice
from bkt_md.protocol.steps import Context, Contribution
from bkt_md.report import bias_page, wording
from bkt_md.report.plumed_input import write_plumed_input
from bkt_md.reweighting.static_bias import FILE_NAME, StaticBias, plumed_label
from bkt_md.schema import Protocol
from bkt_md.schema.bias import BiasSection

_BANDWIDTHS = {1: 0.1, 2: 0.2}  # by the number of variables in a term

_MOST_PRINTED = 40  # variables. Of a larger molecule, only the biased ones go into COLVAR.


def run(protocol: Protocol, frames: Frames, context: Context) -> Contribution:
    """Choose the variables to bias, fit the bias, and find their atoms."""
    section, kelvin = protocol.bias, frames.temperature
    assert section is not None
    if not kelvin:
        raise InputError("A bias depends on the temperature. Add `--temperature KELVIN`.")
    terms = columns_to_bias(frames, section.variables, section.count, basin_choice(protocol.report))
    surfaces = [frames.select(_block(frames, columns)) for columns in terms]
    bias = StaticBias.sum([_fitted(surface, section, kelvin) for surface in surfaces])
    atoms, where = _atoms(protocol, frames, bias)
    bias = replace(bias, atoms=atoms)
    heights = [float(table.max()) for table in bias.tables]
    record = [
        {"variables": surface.names, "height_kj_mol": height}
        for surface, height in zip(surfaces, heights, strict=True)
    ]
    advice = bias_page.advice(bias, where, context.folder, kelvin)
    return Contribution(
        bias,
        {"bias": {"terms": record, "temperature": kelvin}},
        title=f"A bias on {', '.join(bias.names)}",
        subtitle=wording.extent(frames),
        sections=[bias_page.section(bias, surfaces, kelvin, advice)],
        summary="\n\n".join(advice),
        write=partial(_write, bias, kelvin, section.print_every),
        methods=f"A static bias on {', '.join(bias.names)} was fitted to the smoothed free "
        f"energy, with a bias factor of {section.bias_factor:g}. {advice[0]}",
    )


def _block(frames: Frames, columns: tuple[int, ...]) -> Block:
    return Block(",".join(frames.space.select(columns).names), columns)


def _fitted(frames: Frames, section: BiasSection, kelvin: float) -> StaticBias:
    """Fit one term of the bias to the frames of its one or two variables."""
    bandwidth = section.bandwidth or _BANDWIDTHS[frames.space.dimension]
    cap = section.cap_kj_mol
    if cap == "auto":
        cap = thermal_energy(kelvin) * barrier_height(frames, bandwidth)
    tail = 1 / frames.kish_size  # What no frame has reached may still be worth about one.
    expected = with_expected_well(frames)
    return flattening_bias(expected, kelvin, section.bias_factor, cap, bandwidth, tail)


def _atoms(
    protocol: Protocol, frames: Frames, bias: StaticBias
) -> tuple[dict[str, tuple[int, ...]], str]:
    """Find the atoms of the variables to print, and name the file that they are numbered by."""
    assert protocol.bias is not None
    system, data = protocol.bias.system, protocol.data
    printed = frames.space.axes if frames.space.dimension <= _MOST_PRINTED else bias.axes
    sources = [Path(name) for name in data.files or ()] if data else []
    earlier = [file for file in bias_files(sources, (data and data.biases) or ()) if file]
    topology = frames.origin.topology if frames.origin else None
    topology = (data and data.topology) or topology
    if system is None and earlier:  # The next round runs the system that the last one ran.
        known, where = StaticBias.load(earlier[-1]).atoms, str(earlier[-1])
        by_label = {plumed_label(name): atoms for name, atoms in known.items()}
        found = {axis.name: by_label.get(plumed_label(axis.name)) for axis in printed}
    elif system is None and frames.origin and set(bias.names) <= set(frames.atoms):
        whole, where = saved_topology(frames.origin), str(topology or frames.origin.files[0])
        numbers = np.arange(len(whole)) if whole.source_atoms is None else whole.source_atoms
        in_whole = {name: tuple(numbers[list(own)].tolist()) for name, own in frames.atoms.items()}
        found = {axis.name: in_whole.get(axis.name) for axis in printed}
    elif system or topology:
        where = str(system or topology)
        molecule = system_in(Path(where))
        found = {axis.name: atoms_of_axis(molecule, axis) for axis in printed}
    else:
        raise InputError(
            "The input does not say which atoms its variables belong to. Give the topology of the "
            "system that will be simulated with `--system FILE`."
        )
    if missing := [name for name in bias.names if not found[name]]:
        raise InputError(
            f"{missing[0]} is not a torsion or a distance between single atoms of {where}, and "
            "only those can be biased. Name another variable with --on, or the topology that has "
            "these atoms with `--system FILE`."
        )
    return {name: atoms for name, atoms in found.items() if atoms}, where


def _write(bias: StaticBias, kelvin: float, print_every: int, folder: Path) -> None:
    bias.save(folder / FILE_NAME)
    write_plumed_input(folder, bias, kelvin, print_every)
