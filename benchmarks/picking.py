"""The accuracy of `pick`, beside a stride and k-means, and of the worth that it states.

Usage: picking.py [peptide | protein | kinase | biased] [--seeds 20]
The figures are RMS errors of means over the picked frames, over those of as many independent
frames. `peptide` and `biased` need the folder of real files in BKT_MD_TEST_DATA.
"""

import argparse
import os
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import mdtraj
import numpy as np
from elastic_protein import write_run
from MDAnalysisTests import datafiles
from scipy import stats
from sklearn.cluster import KMeans
from sklearn.metrics import pairwise_distances_argmin

import bkt_md
from bkt_md.picking import assessed_pick

RAREST = 0.01  # A rarer event is missed by most sets of a hundred frames, however they are chosen.
STATED = {
    "J couplings": "angles and J couplings",
    "basin shares": "basin shares",
    "CA distances": "distances in the molecule",
    "tails*": "extreme values (not balanced)",
}


def real_file(name):
    return Path(os.environ["BKT_MD_TEST_DATA"], name)


def measures_of(run, frames):
    """Standardised columns by kind, from mdtraj. Those with a star are not balanced."""
    pairs = run.topology.select_pairs("name CA", "name CA")
    pairs = pairs[
        [abs(np.subtract(*(run.top.atom(a).residue.index for a in p))) > 1 for p in pairs]
    ]
    distances = mdtraj.compute_distances(run, pairs[:: 1 + len(pairs) // 1000])
    phi, psi = np.degrees(frames.values[:, ::2]), np.degrees(frames.values[:, 1::2])
    left, helix = (phi > 0) & (phi < 125), (psi > -120) & (psi < 50)
    far = (phi < -110) | (phi > 125)
    basins = [left, ~left & helix, ~left & ~helix & far, ~left & ~helix & ~far]
    measures = {
        "J couplings": mdtraj.compute_J3_HN_HA(run)[1],
        "basin shares": np.hstack(basins),
        "CA distances": distances,
        "tails*": np.abs(stats.zscore(distances)) > 1.5,
    }
    if (chi := mdtraj.compute_chi1(run)[1]).size:
        measures["rotamers*"] = np.hstack([chi // (2 * np.pi / 3) % 3 == k for k in range(3)])
    for kind, columns in measures.items():
        if columns.dtype == bool:
            columns = columns[:, np.abs(columns.mean(axis=0) - 0.5) < 0.5 - RAREST]
        measures[kind] = stats.zscore(columns.astype(np.float32))
    return measures


def stride(frames, n, seed):
    start = np.random.default_rng(seed).random()
    return ((np.arange(n) + start) * len(frames) / n).astype(int), None


def kmeans_centres(frames, n, seed):
    """The frames nearest to the centres, each with the weight of its cluster."""
    points = frames.space.embed(frames.values).astype(np.float32)
    found = KMeans(n, n_init=1, random_state=seed).fit(points)
    rows = pairwise_distances_argmin(found.cluster_centers_, points)
    return rows, np.bincount(found.labels_, minlength=n)


def errors_of(choices, measures, n):
    """By kind, for pairs of rows and weights."""
    return {
        kind: np.sqrt(n * np.mean([np.average(own[r], 0, w) ** 2 for r, w in choices]))
        for kind, own in measures.items()
    }


def show(label, figures, form="14.2f"):
    print(f"  {label:32}" + "".join(f"{figure:{form}}" for figure in figures))


def compare(name, files, top, sizes, seeds, kmeans_seeds):
    frames, run = bkt_md.load(files, top=top), mdtraj.load(files, top=top)
    measures = measures_of(run, frames)
    for n in sizes:
        print(f"{name}: {n:,} of {len(frames):,} frames, {seeds} seeds")
        show("", measures, ">14")
        made = [assessed_pick(frames, n, seed=seed) for seed in range(seeds)]
        ours = errors_of([(each.rows, None) for each in made], measures, n)
        show("pick", ours.values())
        show(
            "a stride", errors_of([stride(frames, n, s) for s in range(200)], measures, n).values()
        )
        if n == sizes[0]:
            centres = [kmeans_centres(frames, n, seed) for seed in range(kmeans_seeds)]
            show(f"k-means centres, {kmeans_seeds} seeds", errors_of(centres, measures, n).values())
        worth = [int(np.median([each.worth[said] for each in made])) for said in STATED.values()]
        show("stated worth, in strided frames", worth, "14,")
        as_good = [
            errors_of([stride(frames, size, s) for s in range(40)], {kind: measures[kind]}, n)[kind]
            for kind, size in zip(STATED, worth, strict=True)
        ]
        show("a stride of that many", as_good)


def peptide(seeds):
    files = real_file("peptides/glu7.xtc"), real_file("peptides/glu7.pdb")
    compare("glu7", *map(str, files), [100, 1000], seeds, seeds)


def protein(seeds):
    with TemporaryDirectory() as folder:
        files = write_run(Path(folder, "run.xtc"), 45_000, residues=56)
        compare("An elastic network of 56 residues", *map(str, files), [100], seeds, 2)


def kinase(seeds):
    files = [datafiles.DCD, datafiles.DCD2]
    compare("Adenylate kinase as it opens", files, datafiles.PSF, [10, 25], seeds, seeds)


def biased(seeds):
    files = [real_file(f"plumed/{n}") for n in ("opes-deeptica.xtc", "opes-deeptica.COLVAR")]
    top = real_file("plumed/input.ala2.pdb")
    frames = bkt_md.load(files[0], top=top, weights=files[1], temperature=300)
    is_left = (frames["phi"] > 0) & (frames["phi"] < np.radians(125))
    share, seeds = frames.weights @ is_left, 5 * seeds
    counts = np.array([is_left[bkt_md.pick(frames, 100, seed=s)].sum() for s in range(seeds)])
    usual = stats.binom.pmf([2, 3], 100, share).sum()
    print(
        f"OPES: alphaL has {share:.4f} of the weight, and {counts.mean():.2f} of 100 frames. "
        f"Two or three in {np.isin(counts, [2, 3]).sum()} of {seeds} picks; by chance {usual:.0%}."
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (peptide, protein, kinase, biased)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--seeds", type=int, default=20)
    flags = parser.parse_args()
    warnings.simplefilter("ignore")
    for part in flags.parts:
        parts[part](flags.seeds)
