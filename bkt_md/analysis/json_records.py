"""The keys that frames, residues and basins have in `results.json`. Angles are in degrees."""

from dataclasses import fields
from typing import Any

from bkt_md.analysis.basins.estimates import FreeEnergy, Population
from bkt_md.analysis.blocks import BlockResult
from bkt_md.analysis.diagnostics.dependence import Dependence
from bkt_md.analysis.diagnostics.warnings import block_warnings
from bkt_md.frames import Frames
from bkt_md.storage.json_values import plain, record

_MOST_PAIRS = 1000  # All of a protein's would outweigh the rest of the file.
# These attributes are written under their own names.
_BLOCK_FIELDS = ("name", "bandwidth", "angles", "order_parameter", "couplings")
_BASIN_FIELDS = [field.name for field in fields(Population) if field.name != "free_energy"]


def energy_keys(name: str, energy: FreeEnergy | None, temperature: float | None) -> dict[str, Any]:
    """Give a free energy in kT as `NAME_kt`, and as `NAME_kj_mol` if the temperature is known."""
    molar = energy.in_kilojoules(temperature) if energy and temperature else None
    return {f"{name}_kt": plain(energy), f"{name}_kj_mol": plain(molar)}


def frames_record(frames: Frames) -> dict[str, Any]:
    """Describe the input: how many frames, from which files, and how they were read."""
    weighted = frames.log_weights is not None
    return record(frames, "names", "time_step", "temperature", "inferred", "run_files") | {
        "count": len(frames),
        "runs": len(frames.runs),
        "files": list(frames.origin.files) if frames.origin else [],
        "weighted": weighted,
        "kish_size": frames.kish_size if weighted else None,
    }


def block_record(block: BlockResult, temperature: float | None, blocks: int) -> dict[str, Any]:
    """Give the JSON object of one residue or group of variables, of `blocks` in the report."""
    populations, rarest, flow = block.populations, block.populations.rarest_well, None
    if block.samples:
        flow = record(block.samples.flow, "safeguarded", "unfinished", "evaluations")
        flow["chi2_per_bin"] = block.samples.fit.chi2_per_bin
    groups = [{"runs": [run + 1 for run in runs], "mass": m} for runs, m in populations.groups]
    return record(
        block,
        *_BLOCK_FIELDS,
        **record(populations, "disagreements", "motion", "wells", "crossings"),
        cvs=block.space.names,
        eigenvalues=block.rates,
        basin_method=block.basins.method,
        basins=[basin_record(block, i, temperature) for i in range(len(block.basins.names))],
        warnings=block_warnings(block, blocks),
        rarest_well=rarest and record(rarest, "name", "mass", "independent_visits"),
        run_groups=groups,
        in_doubt=populations.is_doubtful,
        samples=flow,
    )


def basin_record(block: BlockResult, index: int, temperature: float | None) -> dict[str, Any]:
    """Give the JSON object of one basin: its population, free energy, centre and width.

    Parameters
    ----------
    block, index
        The residue's results, and the basin's place among its basins.
    temperature
        In kelvin. If it is given, free energies are in kJ/mol as well as in kT.
    """
    basin, shape = block.populations.basins[index], block.shapes[index]
    display = block.space.to_display
    return record(
        basin,
        *_BASIN_FIELDS,
        **energy_keys("free_energy", basin.free_energy, temperature),
        sample_mass=block.samples and block.samples.masses[index],
        target_mass=None if block.target_masses is None else block.target_masses[index],
        centre=shape and display(shape.centre),
        width=shape and display(shape.width),
        smoothed_width=shape and display(shape.smoothed_width),
        widening=shape and shape.widening,
    )


def residue_row(block: BlockResult) -> dict[str, Any]:
    """Give one residue's row of `residues.csv`. Angles go by short names, as in `phi_mean`."""
    found = block.populations
    row = {"block": block.name, "motion": found.motion, "in_doubt": found.is_doubtful}
    row |= {"wells": found.wells, "crossings": found.crossings, "main_basin": found.main.name}
    row |= {"main_mass": found.main.mass, "order_parameter": block.order_parameter}
    row["rarest_well_visits"] = found.rarest_well.independent_visits if found.rarest_well else None
    kinds = [axis.short_name for axis in block.space.axes]
    for kind, each in zip(kinds, block.angles, strict=True):
        name = kind if kinds.count(kind) == 1 else each.name
        row |= {f"{name}_{key}": getattr(each, key) for key in ("mean", "low", "high", "spread")}
        row[f"{name}_status"] = each.status
        row |= _by_run(name, each.by_run)
        if each.unit not in ("", "degrees"):
            row[f"{name}_unit"] = each.unit
    for name, coupling in block.couplings.items():
        row |= {name: coupling.value, f"{name}_low": coupling.low, f"{name}_high": coupling.high}
        row |= {f"{name}_status": coupling.status} | _by_run(name, coupling.by_run)
    return row


def _by_run(name: str, values: tuple[float | None, ...]) -> dict[str, float | None]:
    """Give each replica's own value a column, as in `phi_run_1`."""
    return {f"{name}_run_{run}": value for run, value in enumerate(values, 1)}


def dependence_record(dependence: Dependence, names: list[str]) -> dict[str, Any]:
    """List the pairs of residues whose correlation the samples change most, or the strongest."""
    after, gaps = dependence.in_samples, dependence.gaps
    pairs = [
        {
            "blocks": [names[one], names[two]],
            "in_frames": float(dependence.in_frames[one, two]),
            "in_samples": None if after is None else float(after[one, two]),
            "gap": None if gaps is None else float(gaps[one, two]),
        }
        for one, two in dependence.ranked_pairs(_MOST_PAIRS)
    ]
    return {"largest_gap": pairs[0]["gap"], "pairs": pairs}
