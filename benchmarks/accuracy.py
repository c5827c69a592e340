"""How close samples come to the target, by source and by dictionary. It takes about a minute."""

import numpy as np
from measuring import COVARIANCE, MEAN, alanine

from bkt_md.analysis.diagnostics.goodness_of_fit import chi2_per_bin
from bkt_md.analysis.metrics import Projections, random_directions
from bkt_md.resampling import sample
from bkt_md.spectrum.surrogate import fit_surrogate
from bkt_md.transport import sources

COUNTS, REPEATS, MANY = (200, 1000, 10_000), 10, 100_000
BASINS = {"PPII": MEAN, "beta": [-2.6, 2.7], "alphaR": [-1.3, -0.4], "alphaL": [1.0, 0.6]}
ALPHA_L = np.radians([0, 125])


def by_source(surrogate, rng):
    space, target = surrogate.frames.space, surrogate.blocks[0].target
    cloud = space.embed(sources.from_quantiles(surrogate, 1 << 20, rng))
    error = Projections(cloud, random_directions(4, 32, rng)).sliced_w2
    starts = {
        "independent draws": lambda count: target.draw(count, rng),
        "stratified frames": lambda count: sources.from_frames(surrogate, count, rng),
        "Sobol quantiles": lambda count: sources.from_quantiles(surrogate, count, rng),
        "a Gaussian in PPII": lambda count: sources.gaussian(space, MEAN, COVARIANCE, count, rng),
    }
    print(f"\nMean sliced W2 of {REPEATS} repeats, before -> after the transport")
    print(f"{'particles':<20}" + "".join(f"{count:>20,}" for count in COUNTS))
    for name, draw in starts.items():
        cells = []
        for count in COUNTS:
            drawn = [draw(count) for _ in range(REPEATS)]
            moved = [sample(surrogate, source=points).values for points in drawn]
            before, after = (np.mean([error(space.embed(p)) for p in x]) for x in (drawn, moved))
            cells.append(f"{before:.4f} -> {after:.4f}")
        print(f"{name:<20}" + "".join(f"{cell:>20}" for cell in cells))


def from_afar(default, rng):
    frames, target = default.frames, default.blocks[0].target
    paper = fit_surrogate(frames, dictionary="fourier", degree=28, rank=256)
    mass = target.masses([ALPHA_L, np.array([-np.pi, np.pi])]).item()
    print(f"\n{MANY:,} particles from a Gaussian; the target's alphaL mass is {mass:.4f}")
    print(f"{'':<24}{'chi2/bin':>10}{'alphaL':>10}{'safeguarded':>13}")
    cases = [(f"default, from {name}", default, mean) for name, mean in BASINS.items()]
    for name, surrogate, mean in [*cases, ("the paper's, from PPII", paper, MEAN)]:
        moved = sample(
            surrogate, source=sources.gaussian(frames.space, mean, COVARIANCE, MANY, rng)
        )
        share = np.histogram(moved.values[:, 0], ALPHA_L)[0].item() / MANY
        misfit = chi2_per_bin(target, moved.values)
        print(f"{name:<24}{misfit:>10.2f}{share:>10.4f}{moved.safeguarded.mean():>13.2%}")


if __name__ == "__main__":
    fitted, generator = fit_surrogate(alanine()), np.random.default_rng(0)
    by_source(fitted, generator)
    from_afar(fitted, generator)
