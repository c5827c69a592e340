"""How often `states` finds the true number of states, and its intervals the true times.

Usage: states_calibration.py [REPEATS [PART OF A CHAIN'S NAME]]. Forty repeats take ten minutes.
"""

import sys
from collections import defaultdict

import numpy as np
from deeptime.markov import TransitionCountEstimator
from deeptime.markov.msm import BayesianMSM
from hidden_chains import CHAINS, peptide
from scipy import signal

from bkt_md.analysis.states import states

ENOUGH = 10  # transitions into and out of the state that has the fewest
FEW = 30


def fewest_transitions(hidden, frames, count):
    changes = np.concatenate(
        [np.stack([run[:-1], run[1:]])[:, run[:-1] != run[1:]] for run in split(hidden, frames)], 1
    )
    return np.bincount(changes.ravel(), minlength=count).min()


def split(labels, frames):
    return [labels[run].astype(np.int32) for run in frames.run_slices]


def bayesian_intervals(found, pairs):
    """deeptime's posterior, given our states and our lag, from its effective counts."""
    counter = TransitionCountEstimator(int(found.lag), "effective")
    counts = counter.fit_fetch(split(found.labels, found.frames)).submodel_largest()
    samples = BayesianMSM(n_samples=200).fit_fetch(counts).samples
    draws = [[*each.timescales(), *(each.mfpt([a], [b]) for a, b in pairs)] for each in samples]
    return np.quantile(draws, [0.025, 0.975], axis=0).T


def trial(chain, rng):
    """The fewest transitions, whether the states are right, and the hits by kind of interval."""
    frames, hidden = chain.simulate(rng)
    found, count = states(frames, seed=int(rng.integers(2**31))), len(chain.masses)
    transitions = fewest_transitions(hidden, frames, count)
    truth = [np.bincount(hidden[found.labels == state]).argmax() for state in range(len(found))]
    is_right = sorted(truth) == list(range(count))
    if not is_right or len(found.timescales) < count - 1:
        return transitions, is_right, {}
    passages = found.kinetics.passage_times
    ours = [*found.timescales, *passages.values()]
    true = [*chain.timescales, *(chain.passage_time(truth[a], truth[b]) for a, b in passages)]
    # An interval with no top would cover too easily, so it counts as a miss.
    hits = [each.low <= t <= each.high < np.inf for each, t in zip(ours, true, strict=True)]
    theirs = bayesian_intervals(found, passages)
    rival = (theirs[:, 0] <= true) & (true <= theirs[:, 1])
    masses = [state.low <= chain.masses[truth[i]] <= state.high for i, state in enumerate(found)]
    return transitions, True, {
        "timescales": hits[: count - 1],
        "passages": hits[count - 1 :],
        "populations": masses,
        "deeptime's timescales": rival[: count - 1],
        "its passages": rival[count - 1 :],
        "lower bounds": [each.is_lower_bound for each in ours],
    }  # fmt: skip


def print_row(name, trials):
    pooled = defaultdict(list, {"right states": [right for _, right, _ in trials]})
    for *_, hits in trials:
        for kind, each in hits.items():
            pooled[kind] += list(each)
    shares = ", ".join(f"{kind} {np.mean(each):.0%}" for kind, each in pooled.items() if each)
    print(f"{name:<28}{len(trials):>4} runs: {shares}", flush=True)


def without_states(repeats, rng):
    chain = CHAINS["four in a ring"]
    timeless, right, single = [], [], []
    for seed in range(repeats):
        found = states(peptide(rng.permutation(chain.simulate(rng)[0].values)[:5000]), seed=seed)
        timeless.append(found.kinetics is None)
        right.append(len(found) == len(chain.masses))
        well = signal.lfilter([0.1], [1, -0.95], rng.normal(size=(10_000, 4)), axis=0)
        single.append(len(states(peptide(well), seed=seed)) == 1)
    print(f"independent frames: no kinetics {np.mean(timeless):.0%}, 4 states {np.mean(right):.0%}")
    print(f"slow diffusion in one well: one state {np.mean(single):.0%}")


def main(repeats=40, part=""):
    rng, everything = np.random.default_rng(), []
    print(f"Coverage of 95% intervals, where every state has {ENOUGH} transitions or more")
    for name, chain in CHAINS.items():
        if part in name:
            everything += (trials := [trial(chain, rng) for _ in range(int(repeats))])
            print_row(name, [each for each in trials if each[0] >= ENOUGH])
    for low, high in ((0, ENOUGH), (ENOUGH, FEW), (FEW, np.inf), (ENOUGH, np.inf)):
        print_row(f"{low} to {high} transitions", [t for t in everything if low <= t[0] < high])
    if not part:
        without_states(int(repeats), rng)


if __name__ == "__main__":
    main(*sys.argv[1:])
