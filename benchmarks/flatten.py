"""protocols/alanine-flatten.yaml against plain MD of the same length, and against the demo data.

The plain run is as long as the main run and all the rounds that learn the bias, with their
equilibration. About 12 minutes of one core. Given a FOLDER, it keeps its runs there and resumes.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from scipy import stats

from bkt_md.analysis.populations import BlockPopulations, populations
from bkt_md.frames import Frames
from bkt_md.loaders.datasets import load_dataset
from bkt_md.plugin.simulation.rounds import run_simulation
from bkt_md.protocol.reading import read_protocol

PROTOCOL = Path(__file__).parent.parent / "protocols" / "alanine-flatten.yaml"
SEEDS = (1, 2, 3, 4)


def entries(frames: Frames) -> int:
    """Passages of phi from -160..-45 degrees to 35..85, so that dithering counts for nothing."""
    total = 0
    for run in frames.run_slices:
        phi = np.degrees(frames.values[run, 0])
        inside, outside = (phi > 35) & (phi < 85), (phi > -160) & (phi < -45)
        total += int((np.diff(inside[inside | outside].astype(int)) == 1).sum())
    return total


def show(label: str, count: int, block: BlockPopulations) -> None:
    cells = [f"{basin.mass:.3f} ({basin.low:.3f}-{basin.high:.3f})" for basin in block.basins]
    print(f"{label:<20}{count:>8}  " + "  ".join(cells), flush=True)


def compare(folder: Path) -> None:
    flattened = read_protocol(PROTOCOL).simulate
    learning = flattened.flatten
    length = flattened.length_ns + learning.rounds * (
        learning.round_ns + flattened.equilibration_ps / 1000
    )
    plain = flattened.model_copy(update={"flatten": None, "length_ns": length})
    demo = load_dataset("demo-alanine")
    demo_length, (reference,) = len(demo) * demo.time_step / 1000, populations(demo)
    names = [basin.name for basin in reference.basins]
    print(f"{length:g} ns a run{'entries':>16}  " + "".join(f"{name:<21}" for name in names))
    show(f"demo, {demo_length:g} ns", entries(demo), reference)

    counts, found = {}, {}
    for kind, section in {"plain": plain, "flattened": flattened}.items():
        counts[kind], found[kind] = 0, []
        for seed in SEEDS:
            frames = run_simulation(section, folder / f"{kind}-{seed}", seed=seed)
            (block,) = populations(frames)
            show(f"{kind}, seed {seed}", entries(frames), block)
            counts[kind] += entries(frames)
            found[kind].append([(basin.mass, basin.low, basin.high) for basin in block.basins])

    expected = entries(demo) / demo_length * length * len(SEEDS)
    print(f"\nEntries into alphaL, without those while learning: {counts}")
    print(f"At the demo's rate plain MD makes {expected:.2f}: a ratio of ", end="")
    print(f"{counts['flattened'] / expected:.0f}")
    for kind, rows in found.items():
        widths = np.median(np.diff(np.array(rows)[..., 1:])[..., 0], axis=0)
        print(
            f"Median interval widths, {kind}:",
            dict(zip(names, widths.round(3).tolist(), strict=True)),
        )
    mass, low, high = np.array(found["flattened"]).T
    for index, basin in enumerate(reference.basins):
        overlaps = ((low[index] <= basin.high) & (high[index] >= basin.low)).sum()
        margin = stats.t.ppf(0.975, len(SEEDS) - 1) * stats.sem(mass[index])
        print(
            f"{basin.name}: {overlaps} of {len(SEEDS)} intervals overlap the demo's; "
            f"mean over the seeds {mass[index].mean():.3f} +- {margin:.3f}"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, metavar="FOLDER")
    with tempfile.TemporaryDirectory() as scratch:
        compare(parser.parse_args().folder or Path(scratch))
