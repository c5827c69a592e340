"""The processor time and memory of `analyse` for a protein, as its residues or frames grow.

    python benchmarks/block_analysis.py [RESIDUESxFRAMES ...]

Most residues stay in one well, and every tenth changes wells. The fit and its slow modes are done
beforehand, and the memory is what `analyse` adds to them.
"""

import argparse
import time
import tracemalloc

import numpy as np

from bkt_md.analysis.diagnostics.dependence import Dependence
from bkt_md.analysis.results import analyse
from bkt_md.frames import Block, Frames
from bkt_md.space import Space
from bkt_md.spectrum.surrogate import fit_surrogate

WELLS = np.radians([[-65, -40], [-115, 135], [-70, 150]])


def protein(residues, frames):
    rng = np.random.default_rng(0)
    wells = np.tile(rng.integers(3, size=residues), (frames, 1))
    wells[:, ::10] = rng.integers(3, size=(20, len(wells[0, ::10])))[
        np.arange(frames) * 20 // frames
    ]
    names = [f"ALA{number + 1}" for number in range(residues)]
    space = Space.torus(f"{name}.{kind}" for name in names for kind in ("phi", "psi"))
    blocks = [Block(name, (2 * i, 2 * i + 1)) for i, name in enumerate(names)]
    return Frames(rng.normal(WELLS[wells], 0.17).reshape(frames, -1), space, blocks=blocks)


def processor_time(job, *arguments):
    start = time.process_time()
    job(*arguments)
    return time.process_time() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sizes", nargs="*", default=["200x200", "2000x200", "50x45000"])
    analyse(fit_surrogate(protein(4, 100)))
    print("| residues | frames | ms a residue | of which correlations | peak, MB |")
    print("|---" * 5 + "|")
    for size in parser.parse_args().sizes:
        residues, length = map(int, size.split("x"))
        surrogate = fit_surrogate(protein(residues, length))
        for fit in surrogate.blocks:
            assert len(fit.slow.rates)
        whole = processor_time(analyse, surrogate)
        pairs = processor_time(Dependence.of, surrogate.frames, None)
        tracemalloc.start()
        analyse(surrogate)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        times = f"{1e3 * whole / residues:.1f} | {1e3 * pairs / residues:.2f}"
        print(f"| {residues:,} | {length:,} | {times} | {peak / 1e6:.0f} |", flush=True)


if __name__ == "__main__":
    main()
