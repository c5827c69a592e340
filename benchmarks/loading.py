"""Loading against the bare read of the same file, with memory and scaling.

Run: python benchmarks/loading.py [--rows 10000000] [--frames 200000]
Times are CPU seconds, the best of a few tries.
"""

import argparse
import platform
import shutil
import time
import tracemalloc
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import mdtraj
import numpy as np

from bkt_md.loaders import load
from bkt_md.loaders.datasets import demo_files

HEADER = "#! FIELDS time phi psi opes.bias\n" + "".join(
    f"#! SET min_{name} -pi\n#! SET max_{name} pi\n" for name in ("phi", "psi")
)


def seconds(*tasks, tries=3):
    """The best time of each task. They take turns, so that a busy moment hits all alike."""
    times = np.empty((tries, len(tasks)))
    for attempt, number in np.ndindex(times.shape):
        start = time.process_time()
        tasks[number]()
        times[attempt, number] = time.process_time() - start
    return times.min(axis=0)


def megabytes(task):
    tracemalloc.start()
    task()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def write_trajectory(path, peptide, frames, waters=0):
    """The demo's frames repeated, among `waters` molecules at random places in a box."""
    topology = peptide.topology.copy()
    chain = topology.add_chain()
    for _ in range(waters):
        residue = topology.add_residue("HOH", chain)
        for name in ("O", "H1", "H2"):
            topology.add_atom(name, mdtraj.element.get_by_symbol(name[0]), residue)
    rng = np.random.default_rng(0)
    solvent = rng.uniform(0, 4, (waters, 1, 3)) + rng.normal(0, 0.06, (waters, 3, 3))
    xyz = np.empty((frames, topology.n_atoms, 3), dtype=np.float32)
    xyz[:, : peptide.n_atoms] = peptide.xyz[np.arange(frames) % len(peptide)]
    xyz[:, peptide.n_atoms :] = solvent.reshape(-1, 3)
    box = np.full((frames, 3), 4.0), np.full((frames, 3), 90.0)
    mdtraj.Trajectory(xyz, topology, np.arange(frames), *box).save(str(path))
    return topology


def write_colvar(path, rows):
    block = np.random.default_rng(0).uniform(-np.pi, np.pi, (min(rows, 100_000), 3))
    ends = [f".000000 {phi:.6f} {psi:.6f} {bias:.6f}\n" for phi, psi, bias in block]
    with path.open("w") as file:
        file.write(HEADER)
        file.writelines(f" {row}{ends[row % len(ends)]}" for row in range(rows))


def stream(path, top):
    for _ in mdtraj.iterload(str(path), top=top, chunk=10**6 // top.n_atoms):
        pass


def trajectories(folder, peptide, frames):
    print("trajectory                       ours  / mdtraj.load  / iterload  memory (coordinates)")
    for count, waters in ((frames, 0), (frames // 100, 2000), (frames // 50, 2000)):
        path = folder / "run.xtc"
        top = write_trajectory(path, peptide, count, waters)
        ours = partial(load, path, top=top)
        own, whole, streamed = seconds(
            ours, partial(mdtraj.load, str(path), top=top), partial(stream, path, top)
        )
        coordinates = 12e-6 * count * top.n_atoms
        print(
            f"{count:>9,} frames, {top.n_atoms:>5,} atoms  {own:5.2f} s {own / whole:10.2f} "
            f"{own / streamed:12.2f} {megabytes(ours):8.0f} MB ({coordinates:.0f} MB)"
        )


def tables(folder, rows):
    print("COLVAR                           ours  / numpy.loadtxt")
    for count in (rows // 10, rows):
        path = folder / "COLVAR"
        write_colvar(path, count)
        ours, bare = seconds(
            partial(load, path, temperature=300), partial(np.loadtxt, path), tries=2
        )
        print(f"{count:>11,} rows, 4 columns    {ours:5.2f} s {ours / bare:10.2f}")


def campaigns(folder, peptide):
    print("many files of 100 frames         ours  for each file")
    top = write_trajectory(folder / "one.xtc", peptide, 100)
    for count in (200, 2000):
        for number in range(count):
            shutil.copy(folder / "one.xtc", folder / f"short{number}.xtc")
        (ours,) = seconds(partial(load, folder / "short*.xtc", top=top), tries=1)
        print(f"{count:>11,} files              {ours:5.2f} s {1e3 * ours / count:8.2f} ms")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10**7)
    parser.add_argument("--frames", type=int, default=200_000)
    sizes = parser.parse_args()
    trajectory, topology = demo_files()
    peptide = mdtraj.load(str(trajectory), top=str(topology))
    print(platform.platform(), f"mdtraj {mdtraj.__version__}, NumPy {np.__version__}")
    with TemporaryDirectory() as folder:
        trajectories(Path(folder), peptide, sizes.frames)
        tables(Path(folder), sizes.rows)
        campaigns(Path(folder), peptide)


if __name__ == "__main__":
    main()
