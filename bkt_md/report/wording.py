"""Numbers and names as text, the same for the terminal, the page and the figures.

A function that writes a number gives a `Quantity`, so that a table keeps the unrounded value.
"""

import re
from collections.abc import Sequence

import numpy as np

from bkt_md.analysis.blocks import BlockResult
from bkt_md.analysis.couplings import Coupling
from bkt_md.analysis.couplings.agreement import CouplingPair
from bkt_md.analysis.mean_angles import AxisSummary
from bkt_md.analysis.populations import FreeEnergy, Population
from bkt_md.analysis.regions import is_ramachandran
from bkt_md.analysis.results import Results
from bkt_md.analysis.statistics.halving import Halving
from bkt_md.frames import Frames
from bkt_md.numerics.arrays import Array
from bkt_md.report.cells import Quantity
from bkt_md.report.energy_unit import shown_unit
from bkt_md.space import Space

MOST_IN_FULL = 3  # blocks that get a table and figures each; more are shown as a chain
NOTHING = "–"
_METHODS = {
    "named": "A residue counts as alphaL if phi is from 0° to 125°; otherwise as alphaR if psi is "
    "from −120° to 60°; otherwise as beta if phi is under −110° or over 125°; and else as PPII.",
    "regions": "Your own regions apply in the order given, and the rest is called other.",
    "metastable": "Sets are the metastable sets of the surrogate's slow eigenfunctions.",
    "rotamers": "Rotamers are named by their wells: plus (60°), minus (−60°) and trans (180°), "
    "or cis and trans for omega.",
    "nucleic acid": "Backbone torsions are g+ (0° to 120°), t or g- (−120° to 0°). chi is syn from "
    "−30° to 120°, and otherwise anti. A pucker within 90° of zero is C3'-endo (north), and "
    "otherwise C2'-endo (south).",
    "glycan": "A linkage's omega (O6-C6-C5-O5) is gg near −60°, gt near 60° and tg near 180°.",
    "wells": "Wells are the minima of the free energy that a barrier sets apart. "
    "Their borders run along the barriers.",
    "kmeans": "Cells are k-means cells of the frames.",
}
_TIME_UNITS = ((1e6, "µs"), (1e3, "ns"), (1.0, "ps"))


def number(value: float | None, form: str) -> str:
    """Format a number by the specification `form`, such as ".2f". None becomes a dash."""
    return NOTHING if value is None else Quantity(signed(format(value, form)), value)


def percent(share: float) -> str:
    """Write a share in percent. It never rounds to 0% or 100% unless it is exactly that.

    >>> percent(0.0323), percent(0.00012), percent(0.9999), percent(1.0)
    ('3.2%', '0.012%', '>99.9%', '100%')
    """
    if share in (0, 1):
        text = f"{share:.0%}"
    elif share < 0.01:
        text = "<0.001%" if share < 1e-5 else f"{100 * share:#.2g}%"
    else:
        text = ">99.9%" if share > 0.9995 else f"{share:.1%}"
    return Quantity(text, share)


def mass(basin: Population) -> str:
    """Write a basin's population in percent, or say that it was not visited."""
    return Quantity("not visited", 0) if basin.status == "not visited" else percent(basin.mass)


def interval(basin: Population) -> str:
    """Write the 95% interval of a basin's population, as in '2.1% to 4.0%'."""
    if basin.status == "not visited":
        return NOTHING
    if not is_bounded(basin):
        return "unknown"
    return Quantity(f"{percent(basin.low)} to {percent(basin.high)}", basin.low, basin.high)


def by_run(basin: Population) -> str:
    """List each replica's own population of a basin, as in '31.0%, 28.4%'."""
    return ", ".join(NOTHING if value is None else percent(value) for value in basin.by_run)


def is_bounded(basin: Population) -> bool:
    """Tell whether the interval of a basin's population is narrower than 0 to 100%."""
    return (basin.low, basin.high) != (0, 1)


def effective_size(basin: Population) -> str:
    """Write the number of independent frames behind a population, to two digits."""
    size = basin.effective_size
    return NOTHING if size is None else Quantity(f"{float(f'{size:.2g}'):,.9g}", size)


def halving(advice: Halving) -> str:
    """Say in a sentence what would halve one interval."""
    if advice.factor is None:
        return "The data cannot tell what would halve this interval."
    kind = "as more runs or longer ones" if advice.by == "replicas or length" else "as more runs"
    return f"About {advice.factor:.0f} times the sampling, {kind}, would halve this interval."


def more_sampling(blocks: Sequence[BlockResult]) -> str:
    """Say how much more sampling would halve the intervals of a report, and of which kind."""
    advice = [each.halving for block in blocks for each in block.populations.large_basins]
    advice += [angle.halving for block in blocks for angle in block.angles]
    factors = [each.factor for each in advice if each.factor]
    if not factors:
        return "The data cannot tell yet how much more sampling would halve the intervals."
    text = f"About {np.median(factors):.0f} times the sampling would halve the intervals"
    if len(factors) < len(advice):
        text += ", except those in doubt, for which the data cannot tell"
    if 3 * sum(each.by == "replicas" for each in advice) < len(factors):
        return f"{text}. More runs and longer runs would serve alike."
    return (
        f"{text}. Spend it on more runs from independent starts: the molecule has motions as slow "
        "as a run, so longer runs may gain less."
    )


def energy_unit(temperature: float | None) -> str:
    """Name the unit of free energies: the chosen one if the temperature is known, or else kT."""
    return shown_unit().at(temperature).name


def free_energy(energy: FreeEnergy | None, temperature: float | None = None) -> str:
    """Write a free energy with its 95% interval, in the `energy_unit` at this `temperature`."""
    if energy is None:
        return NOTHING
    if energy.value == energy.low == energy.high == 0:
        return Quantity("0", 0, 0, 0)
    kt = shown_unit().at(temperature).kt
    value, low, high = (x and x * kt for x in (energy.value, energy.low, energy.high))
    ends = "unknown" if low is None else f"{low:.2f} to {high:.2f}"
    return Quantity(f"{value:.2f} ({ends})", value, low, high)


def signed(text: str) -> str:
    """Replace the hyphens of negative numbers by true minus signs."""
    return re.sub(r"(?<![\w])-(?=\d)", "−", text)


def kind(block: BlockResult) -> str:
    """Class a residue as 'in doubt', as one that 'crosses' barriers, or as in 'one well'."""
    return "in doubt" if block.populations.is_doubtful else block.populations.motion


def kinds(blocks: Sequence[BlockResult]) -> list[str]:
    """List the `kind` of each residue."""
    return [kind(block) for block in blocks]


def motion(block: BlockResult) -> str:
    """Say in a few words how a residue moves, or else give the gravest reason to doubt it."""
    populations = block.populations
    if len(populations.groups) > 1:
        return "runs never meet"
    if populations.disagreements:
        return "not converged"
    return populations.motion


def motion_in_full(block: BlockResult) -> str:
    """Say how a residue moves, with the number of visits that this verdict rests on."""
    found = block.populations
    if found.rarest_well is None or motion(block) != found.motion:
        return motion(block)
    visits = counted(found.rarest_well.independent_visits, "independent visit")
    return f"{motion(block)}: {visits} to the rarest of {found.wells} wells"


def rarest_visits(block: BlockResult) -> str:
    """Write the independent visits to a residue's rarest well, or a dash if it has one well."""
    well = block.populations.rarest_well
    return number(well.independent_visits if well else None, ",")


def of_kind(blocks: Sequence[BlockResult], wanted: str) -> list[int]:
    """List the indices of the residues of one `kind`, those whose angles spread most first."""
    numbers = [number for number, block in enumerate(blocks) if kind(block) == wanted]
    return sorted(numbers, key=lambda number: blocks[number].order_parameter or 0)


def visited(block: BlockResult) -> list[Population]:
    """List the basins that hold any weight, the most populated first."""
    return sorted((b for b in block.populations.basins if b.mass), key=lambda basin: -basin.mass)


def on_axis(summary: AxisSummary, value: float, decimals: int = 0) -> str:
    """Write a value of one variable, such as its mean, with its unit or a degree sign."""
    if not np.isfinite(value):
        return NOTHING
    if summary.unit == "degrees":
        return Quantity(signed(f"{value:z.{decimals}f}°"), value)
    return Quantity(signed(f"{value:.4g} {summary.unit}".rstrip()), value)


def mean_interval(summary: AxisSummary, decimals: int = 0) -> str:
    """Write the 95% interval of a variable's mean, or 'unknown' if it spans the circle."""
    if summary.order is not None and summary.high - summary.low >= 360:
        return "unknown"
    ends = summary.low, summary.high
    return Quantity(" to ".join(on_axis(summary, end, decimals) for end in ends), *ends)


def angle_in_full(summary: AxisSummary) -> str:
    """Write a variable's mean, interval, spread and order parameter in one line."""
    order = "" if summary.order is None else f", S² {summary.order:.2f}"
    mean, spread = (on_axis(summary, value) for value in (summary.mean, summary.spread))
    return f"{summary.name} {mean} ({mean_interval(summary)}), spread {spread}{order}"


def coupling(mean: Coupling | CouplingPair) -> str:
    """Write a simulated coupling in Hz with its 95% interval."""
    text = f"{mean.value:.2f} Hz ({mean.low:.2f} to {mean.high:.2f})"
    return Quantity(signed(text), mean.value, mean.low, mean.high)


def counted(count: int, noun: str) -> str:
    """Write a count with its noun in the singular or the plural."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def clock(frames: Frames) -> tuple[float, str]:
    """Choose a unit of time that suits the simulation, and return the time step and that unit."""
    if not frames.time_step:
        return 1.0, "frames"
    total = len(frames) * frames.time_step
    size, unit = next((each for each in _TIME_UNITS if total >= each[0]), _TIME_UNITS[-1])
    return frames.time_step / size, unit


def extent(frames: Frames) -> str:
    """Describe the amount of data, as in '250,000 frames (250 ns) in 1 run'."""
    step, unit = clock(frames)
    length = f" ({len(frames) * step:.3g} {unit})" if frames.time_step else ""
    kind = "frame" if frames.log_weights is None else "weighted frame"
    return f"{counted(len(frames), kind)}{length} in {counted(len(frames.runs), 'run')}"


def block_noun(frames: Frames) -> str:
    """Give the word for a block: 'residue' if each is one phi and psi, and otherwise 'block'."""
    spaces = (frames.space.select(block.columns) for block in frames.blocks)
    return "residue" if all(map(is_ramachandran, spaces)) else "block"


def printable(text: str) -> str:
    """Replace the control characters in a user's text, which a terminal or a font would act on."""
    return "".join(each if each.isprintable() else "\ufffd" for each in text)


def shortened(name: str, most: int = 14) -> str:
    """Shorten a name that has more than `most` characters, ending it with an ellipsis."""
    return name if len(name) <= most else f"{name[: most - 1]}…"


def title(frames: Frames) -> str:
    """Write the heading of the report on populations."""
    noun, count = block_noun(frames), len(frames.blocks)
    subject = frames.blocks[0].name.replace(",", ", ") if count == 1 else counted(count, noun)
    return f"{'Ramachandran populations' if noun == 'residue' else 'Populations'} of {subject}"


def subtitle(results: Results) -> str:
    """Say in one line how many frames and samples a report rests on, and at what temperature."""
    facts = [extent(results.frames)]
    if results.frames.temperature:
        facts.append(f"{results.frames.temperature:g} K")
    if results.sample_count:
        facts.append(counted(results.sample_count, "sample"))
    return " · ".join(facts)


def point(space: Space, values: Array, decimals: int = 1) -> str:
    """Write a point as in '-63°, 0.52 nm', from a value for each axis with angles in radians."""
    shown = space.to_display(values).tolist()
    texts = [
        f"{value:.{decimals}f}°" if axis.in_radians else f"{value:.4g} {axis.unit}".rstrip()
        for axis, value in zip(space.axes, shown, strict=True)
    ]
    return Quantity(", ".join(texts), *shown)


def whereabouts(block: BlockResult, basin: int) -> str:
    """Say where a basin lies, as in 'centred at -63°, 41°', unless its name already does."""
    shape = block.shapes[basin]
    if shape is None or block.basins.is_drawn or not block.is_flat:
        return ""
    return f"centred at {point(block.space, shape.centre, decimals=0)}"


def bandwidth(block: BlockResult) -> str:
    """Write the width of the smoothing along the axes, in their own units."""
    widths = dict.fromkeys(point(block.space, block.bandwidth * block.space.scales).split(", "))
    return " by ".join(widths)


def widening(block: BlockResult) -> str:
    """Say in a sentence how much the smoothing widens each basin."""
    gains = [
        f"{name} by {shape.widening:.0%}"
        for name, shape in zip(block.basins.names, block.shapes, strict=True)
        if shape and shape.widening is not None
    ]
    effect = f"widens {', '.join(gains)}" if gains else "is all the width that the samples have"
    return f"Smoothing with a bandwidth of {bandwidth(block)} {effect}."


def basin_methods(blocks: Sequence[BlockResult]) -> str:
    """Explain how the basins were defined, with a sentence for each method that was used."""
    return " ".join(dict.fromkeys(_METHODS[block.basins.method] for block in blocks))
