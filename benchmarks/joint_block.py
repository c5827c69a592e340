"""Four angles of a peptide as one block, beside two separate blocks. It needs the real files.

The figures are each pair's sliced W2 to its target, over that of independent draws, for 1,000
samples and twenty seeds.
"""

import itertools

import numpy as np
from measuring import print_hardware, timed
from picking import real_file

import bkt_md
from bkt_md.analysis.metrics import Projections, random_directions
from bkt_md.resampling import sample
from bkt_md.spectrum.surrogate import fit_surrogate
from bkt_md.transport import sources

COUNT, SEEDS, BANDWIDTH = 1000, 20, 0.1


def main():
    print_hardware()
    path, rng = real_file("tables/asp7.csv"), np.random.default_rng(0)
    names = bkt_md.load(path).names[2:6]
    joint, apart = (bkt_md.load(path, cvs=mark.join(names)) for mark in "+,")
    space, fitted = joint.space, fit_surrogate(joint)

    def draws(rows):
        return space.wrap(rng.normal(joint.values[rows], BANDWIDTH))

    target, pairs = (
        draws(np.arange(40 * len(joint)) % len(joint)),
        list(itertools.combinations(range(4), 2)),
    )
    directions = random_directions(4, 32, rng)
    references = [Projections(space.select(p).embed(target[:, p]), directions) for p in pairs]

    def errors(make):
        clouds = [make(seed) for seed in range(SEEDS)]
        return np.array(
            [
                np.mean([own.sliced_w2(space.select(p).embed(x[:, p])) for x in clouds])
                for own, p in zip(references, pairs, strict=True)
            ]
        )

    independent = errors(lambda _: draws(rng.integers(len(joint), size=COUNT)))
    print(f"{', '.join(names)}; pairs {pairs}")
    for name, make in {
        "one block": lambda seed: bkt_md.resample(joint, COUNT, seed=seed).values,
        "one block, balanced source": lambda _: (
            sample(fitted, source=sources.balanced(fitted, COUNT, rng)).values
        ),
        "two blocks": lambda seed: bkt_md.resample(apart, COUNT, seed=seed).values,
    }.items():
        print(f"{name:<28}{np.round(errors(make) / independent, 2)}", flush=True)
    one, two = (timed(lambda own=own: bkt_md.resample(own, COUNT), 5)[0] for own in (joint, apart))
    print(f"One block {one:.2f} s, two blocks {two:.2f} s, ratio {one / two:.1f}")


if __name__ == "__main__":
    main()
