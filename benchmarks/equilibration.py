"""How much does `--skip auto` drop, from stationary runs and from runs with a known transient?

    python benchmarks/equilibration.py [--repeats 200]

Each residue jumps between PPII and alphaR (a share of 0.3) as a Markov chain, seen through noisy
angles. In a transient, some residues spend the start of the run in alphaL, or in alphaR alone.
"""

import argparse

import numpy as np

from bkt_md.frames import Frames
from bkt_md.loaders.runs.equilibration import equilibration_frames
from bkt_md.space import Space

FRAMES, SHARE = 4000, 0.3
CENTRES = np.radians([[-70, 150], [-70, -40], [60, 40]])
ALPHA_R, ALPHA_L = 1, 2
# residues, visits of each, runs; then how many residues start where, for what share of the run
STATIONARY = [(1, 3, 1), (1, 10, 1), (1, 30, 1), (1, 300, 1), (1, 10, 3), (5, 3, 1), (20, 1, 1)]
TRANSIENT = [
    (1, 30, 1, 1, ALPHA_L, 0.2),
    (1, 30, 1, 1, ALPHA_L, 0.05),
    (1, 300, 1, 1, ALPHA_R, 0.2),
    (1, 30, 3, 1, ALPHA_L, 0.1),
    (5, 100, 1, 5, ALPHA_R, 0.1),
    (20, 30, 1, 20, ALPHA_L, 0.3),
    (20, 300, 1, 4, ALPHA_L, 0.2),
    (20, 30, 1, 4, ALPHA_L, 0.2),
]


def chain(rng, visits):
    leaving = visits / FRAMES / np.array([1 - SHARE, SHARE])
    states = (np.arange(8 * visits + 40) + (rng.random() < SHARE)) % 2
    return np.repeat(states, rng.geometric(leaving[states]))[:FRAMES]


def simulate(rng, residues, visits, runs, moved=0, start=0, transient=0.0):
    states = np.array([[chain(rng, visits) for _ in range(residues)] for _ in range(runs)])
    states[:, :moved, : round(transient * FRAMES)] = start
    angles = rng.normal(CENTRES[states.transpose(0, 2, 1)], 0.2).reshape(runs * FRAMES, -1)
    return Frames(angles, Space.torus(map(str, range(2 * residues))), (FRAMES,) * runs)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, default=200)
    repeats = parser.parse_args().repeats
    print("| residues | visits | runs | transient | dropped: median | mean | over 5% |")
    print("|---" * 7 + "|")
    for number, case in enumerate(STATIONARY + TRANSIENT):
        rng = np.random.default_rng(number)
        dropped = np.array([equilibration_frames(simulate(rng, *case)) for _ in range(repeats)])
        shares = (
            np.median(dropped) / FRAMES,
            dropped.mean() / FRAMES,
            np.mean(dropped > FRAMES / 20),
        )
        where = {ALPHA_R: "alphaR", ALPHA_L: "alphaL"}
        transient = f"{case[3]} in {where[case[4]]} for {case[5]:.0%}" if case[3:] else "none"
        cells = [*map(str, case[:3]), transient, *(f"{share:.1%}" for share in shares)]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
