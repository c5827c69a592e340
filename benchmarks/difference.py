"""How often does `diff` find a difference where there is none, and where there is one?

    python benchmarks/difference.py [--repeats 200] [chains] [replicas]

`chains` draws pairs of hidden Markov chains, seen through angles whose noise is correlated too.
`replicas` cuts real runs into pieces, and compares every pair of pieces. Beside our test stands
the Kolmogorov-Smirnov test on the frames of each angle, as PENSA uses it. "Noise" is the root mean
square Jensen-Shannon distance over the level that we state for it.
"""

import argparse
import itertools
import os
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from calibration import Case, cases
from measuring import timed
from scipy import signal, special

import bkt_md

TWO = ("alphaR", "PPII")
WELL_WIDTH, WELL_MEMORY = np.radians(10), 0.9


def run(case, rng, share=1.0, shift=0.0, widening=1.0):
    """The first `share` of a simulation, with `shift` degrees added to psi."""
    frames = case.simulate(rng)
    white = rng.normal(0, WELL_WIDTH * widening, frames.values.shape)
    noise = signal.lfilter([np.sqrt(1 - WELL_MEMORY**2)], [1, -WELL_MEMORY], white, axis=0)
    frames = replace(frames, values=frames.values + noise + np.radians([0, shift]))
    return frames.take(np.arange(int(share * len(frames))))


def pairs():
    """The name of each comparison, and a function from random numbers to its two sides."""

    def of(one, two, **changes):
        return lambda rng: (run(one, rng), run(two, rng, **changes))

    for case in cases():
        yield f"equal: {case.name}", of(case, case)
    plain = Case("", TWO, (0.3, 0.7), {(0, 1): 100})
    weighted = Case("", TWO, (0.5, 0.5), {(0, 1): 300}, 1, (np.log(0.3), np.log(0.7)), 1)
    yield "equal: a tenth of the length", of(plain, plain, share=0.1)
    yield "equal: a hundredth of the length", of(plain, plain, share=0.01)
    yield "equal: plain against weighted", of(plain, weighted)
    yield "equal: plain against a short weighted run", of(plain, weighted, share=0.1)
    for mass in (0.4, 0.5):
        yield f"mass 0.3 to {mass}, 100 visits", of(plain, replace(plain, masses=(mass, 1 - mass)))
    for share in (1, 0.1, 0.02):
        yield f"psi + 5 degrees, {share:g} of the length", of(plain, plain, share=share, shift=5)
    yield "psi + 5 degrees, weighted", of(plain, weighted, shift=5)
    yield "wells 10% wider", of(plain, plain, widening=1.1)


def replicas():
    demo = bkt_md.load_dataset("demo-alanine")
    runs = {"the demo in 12": (demo, 12)}
    if folder := os.environ.get("BKT_MD_TEST_DATA"):
        data = Path(folder)
        alanine = bkt_md.load(data / "mdshare/alanine-run0-dihedrals.npy")
        glu7 = bkt_md.load(data / "peptides/glu7.xtc", top=data / "peptides/glu7.pdb")
        runs |= {"alanine in 10": (alanine, 10), "alanine in 25": (alanine, 25)}
        runs |= {"glu7 in 4": (glu7, 4), "glu7 in 8": (glu7, 8)}
    for name, (frames, count) in runs.items():
        pieces = [frames.take(rows) for rows in np.array_split(np.arange(len(frames)), count)]
        yield name, itertools.combinations(pieces, 2)


def kolmogorov_smirnov(one, two):
    """The large-sample p-value of each column, which SciPy's takes far longer to refine."""
    gaps = [
        np.cumsum(np.where(np.argsort(np.r_[x, y]) < len(x), 1 / len(x), -1 / len(y)))
        for x, y in zip(one.T, two.T, strict=True)
    ]
    return special.kolmogorov(np.abs(gaps).max(axis=1) / np.sqrt(1 / len(one) + 1 / len(two)))


def against_pensa():
    """PENSA compares each angle alone, by its relative entropy and the Kolmogorov-Smirnov test."""
    from pensa.comparison import kolmogorov_smirnov_analysis, relative_entropy_analysis

    data = Path(os.environ["BKT_MD_TEST_DATA"])
    glu7 = bkt_md.load(data / "peptides/glu7.xtc", top=data / "peptides/glu7.pdb")
    for name, frames in (("glu7", glu7), ("the demo", bkt_md.load_dataset("demo-alanine"))):
        a, b = map(frames.take, np.array_split(np.arange(len(frames)), 2))
        given = list(a.names), list(b.names), a.values, b.values
        analyses = relative_entropy_analysis, kolmogorov_smirnov_analysis
        ours = timed(partial(bkt_md.diff, a, b), 3)[0]
        theirs = sum(timed(partial(each, *given, verbose=False), 3)[0] for each in analyses)
        print(
            f"diff, halves of {name}: {ours:.3f} s, PENSA {theirs:.3f} s, ratio {ours / theirs:.2f}"
        )


def show(name, comparisons):
    blocks, rival = [], []
    for a, b in comparisons:
        blocks += bkt_md.diff(a, b).blocks
        rival += list(kolmogorov_smirnov(a.values, b.values))
    p_values, distances, noises = np.array([(x.p_value, x.distance, x.noise) for x in blocks]).T
    print(
        f"{name:<52}{len(blocks):>6}{np.mean(p_values < 0.05):>9.1%}"
        f"{np.mean(p_values < 0.005):>9.1%}{np.mean(np.less(rival, 0.05)):>7.0%}"
        f"{np.sqrt(np.square(distances).sum() / np.square(noises).sum()):>7.2f}",
        flush=True,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="*", default=["chains", "replicas"])
    parser.add_argument("--repeats", type=int, default=200)
    flags, rng = parser.parse_args(), np.random.default_rng()
    print(f"{'':<52}{'tests':>6}{'p<0.05':>9}{'p<0.005':>9}{'KS':>7}{'noise':>7}")
    for name, draw in pairs() if "chains" in flags.parts else ():
        show(name, (draw(rng) for _ in range(flags.repeats)))
    for name, comparisons in replicas() if "replicas" in flags.parts else ():
        show(name, comparisons)
