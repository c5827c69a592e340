"""The cost of `pick`: beside k-means, and beside loading the run.

Usage: picking_speed.py [kmeans | scale | linear]. `scale` writes a file of 1 GB.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from elastic_protein import write_run
from measuring import command_cost, print_hardware, timed
from picking import kmeans_centres, real_file

import bkt_md


def against_kmeans():
    """Ours also reads the molecule's shape from the file. scikit-learn gets the angles alone."""
    frames = bkt_md.load(real_file("peptides/glu7.xtc"), top=real_file("peptides/glu7.pdb"))
    for n in (100, 1000):
        ours = timed(lambda n=n: bkt_md.pick(frames, n), 3)[0]
        theirs = timed(lambda n=n: kmeans_centres(frames, n, 0), 3)[0]
        print(
            f"pick, {n:,} of glu7: {ours:.2f} s, k-means {theirs:.2f} s, ratio {ours / theirs:.2f}"
        )


def costs(frames, copies):
    """Whole commands. `pick` includes the loading, and the writing of its frames."""
    with TemporaryDirectory() as folder:
        run, top = write_run(Path(folder, "run.xtc"), frames, residues=52, copies=copies)
        loading, _ = command_cost("extract", run, "--top", top, "-o", f"{folder}/frames.npz")
        whole, peak = command_cost("pick", run, "--top", top, "-n", 1000, "-o", f"{folder}/x.xtc")
    print(
        f"1,000 of {frames:,} frames of {50 * copies} residues: "
        f"pick {whole:.1f} s and {peak:.2f} GB, "
        f"loading {loading:.1f} s, ratio {whole / loading:.2f}"
    )
    return whole


def linear():
    small, large = (costs(50_000, copies) for copies in (1, 10))
    print(f"Ten times the residues take {large / small:.1f} times as long")


if __name__ == "__main__":
    print_hardware()
    parts = {"kmeans": against_kmeans, "scale": lambda: costs(10**6, 1), "linear": linear}
    for part in sys.argv[1:] or parts:
        parts[part]()
