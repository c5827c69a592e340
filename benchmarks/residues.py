"""Is the whole report linear in the residues, and does their dependence survive?

    python benchmarks/residues.py [TABLE ...]

Each table is resampled by the command's own runner, first with a quarter of its residues and then
with all. Without a table, a chain of 200 coupled residues is made up. Times are of the processor.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
from measuring import print_hardware

from bkt_md import Frames, load
from bkt_md.frames import Block
from bkt_md.protocol.reading import build_protocol
from bkt_md.protocol.runner import run_protocol
from bkt_md.space import Space

WELLS = np.radians([[-65, -40], [-70, 145], [-135, 150], [55, 45]])
SAMPLES = 10_000


def made_up_chain(residues=200, frames=2000):
    """Each residue is in its neighbour's well half of the time."""
    rng = np.random.default_rng(0)
    wells = rng.choice(len(WELLS), (frames, residues), p=[0.4, 0.35, 0.2, 0.05])
    for residue in range(1, residues):
        follows = rng.random(frames) < 0.5
        wells[follows, residue] = wells[follows, residue - 1]
    names = [f"ALA{number}" for number in range(1, residues + 1)]
    return Frames(
        rng.vonmises(WELLS[wells], 14).reshape(frames, -1),
        Space.torus(f"{name}.{angle}" for name in names for angle in ("phi", "psi")),
        blocks=tuple(Block(name, (2 * i, 2 * i + 1)) for i, name in enumerate(names)),
    )


def every(frames, step):
    """Every `step`-th residue, so that the part is as hard as the whole."""
    blocks = frames.blocks[::step]
    columns = [column for block in blocks for column in block.columns]
    kept = tuple(Block(b.name, tuple(map(columns.index, b.columns))) for b in blocks)
    return Frames(frames.values[:, columns], frames.space.select(columns), frames.runs, kept)


def measure(frames, samples):
    """Seconds, the page's megabytes, and the largest change in a correlation."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        frames.save(folder / "frames.npz")
        settings = {
            "data": {"files": [str(folder / "frames.npz")]},
            "sampling": {"particles": samples, "seed": 0, "csv": False},
            "report": {"details": []},
        }
        start = time.process_time()
        results = run_protocol(build_protocol(settings), folder / "out").results
        seconds = time.process_time() - start
        size = (folder / "out" / "report.html").stat().st_size / 1e6
    return seconds, size, results.dependence.gaps.max()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("tables", nargs="*", type=Path)
    parser.add_argument("-n", type=int, default=SAMPLES, help="samples")
    flags = parser.parse_args()
    print_hardware()
    inputs = {path.name: load(path) for path in flags.tables} or {"made up": made_up_chain()}
    measure(made_up_chain(2, 100), 100)  # Imports and kernels are loaded once.
    print("| input | residues | seconds a residue | page, MB | largest change in a correlation |")
    print("|---" * 5 + "|")
    for name, whole in inputs.items():
        for frames in [every(whole, 4), whole] if len(whole.blocks) >= 8 else [whole]:
            seconds, size, gap = measure(frames, flags.n)
            count = len(frames.blocks)
            print(
                f"| {name} | {count} | {seconds / count:.2f} | {size:.1f} | {gap:.3f} |", flush=True
            )


if __name__ == "__main__":
    main()
