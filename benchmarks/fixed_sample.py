"""How much of a published figure is the luck of its one target sample. It takes two minutes.

The paper measures all ten repeats of a system against one fixed sample of the law. This does the
same with the finite-difference spectrum, for many such samples.
"""

import numpy as np

from bkt_md.analysis.metrics import random_directions, sliced_w2
from bkt_md.comparison.samplers import SAMPLERS
from bkt_md.comparison.shared_inputs import Repeat
from bkt_md.comparison.trajectory_or_system import Simulated
from bkt_md.comparison.trials import plan_trials
from bkt_md.protocol.reading import read_protocol
from bkt_md.protocol.shipped import shipped_protocol

PUBLISHED = {"double-well": 0.028, "four-wells": 0.024, "nine-wells": 0.033}
FIXED_SAMPLES = 500


def errors_by_sample_and_repeat(protocol):
    law, section, sampling = Simulated(protocol.data.system), protocol.compare, protocol.sampling
    trials = plan_trials(protocol, section, law)
    trial = next(each for each in trials if each.sampler.name == "FD")
    repeats = (Repeat(protocol.spectrum, sampling.seed, n) for n in range(section.repeats))
    clouds = [SAMPLERS["bkt"](repeat, trial).clouds[-1] for repeat in repeats]
    rng, errors = np.random.default_rng(0), []
    for _ in range(FIXED_SAMPLES):
        fixed = law.held_out(sampling.particles, rng)
        directions = random_directions(law.space.dimension, section.directions, rng)
        errors.append([sliced_w2(cloud, fixed, directions) for cloud in clouds])
    return np.array(errors)


def main():
    for name, published in PUBLISHED.items():
        errors = errors_by_sample_and_repeat(read_protocol(shipped_protocol(name)))
        means, spread = errors.mean(axis=1), np.median(errors.std(axis=1, ddof=1))
        low, high = np.quantile(means, [0.025, 0.975])
        print(
            f"{name}: 95% of the samples give {low:.3f} to {high:.3f}, each ± {spread:.3f}; "
            f"{(means.round(3) <= published).mean():.1%} give the published {published} or less"
        )


if __name__ == "__main__":
    main()
