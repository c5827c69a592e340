"""The cost of `states`: beside the bare deeptime chain, and beside `report` at scale.

Usage: states_speed.py [deeptime | scale | linear]. The parts take one, three and two minutes.
"""

import json
import os
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from deeptime.clustering import KMeans
from deeptime.decomposition import TICA
from deeptime.markov.msm import MaximumLikelihoodMSM
from hidden_chains import CHAINS, Chain, peptide
from measuring import alanine, print_hardware

import bkt_md


def cpu_time(job, repeats=3):
    """The median over some repeats, after one that pays for the imports."""
    times = []
    for _ in range(repeats + 1):
        start = time.process_time()
        result = job()
        times.append(time.process_time() - start)
    return np.median(times[1:]), result


def bare_chain(frames, lag, count, dimensions):
    """One pass with every choice given, and no intervals or checks. k-means sees every tenth."""
    runs = [frames.space.embed(frames.values[run]) for run in frames.run_slices]
    tica = TICA(lag, dim=dimensions).fit_fetch(runs)
    slow = [tica.transform(run) for run in runs]
    cells = KMeans(100, max_iter=50, n_jobs=1).fit_fetch(np.concatenate(slow)[::10].copy())
    model = MaximumLikelihoodMSM(lagtime=lag).fit_fetch(
        [cells.transform(x, n_jobs=1) for x in slow]
    )
    return model.timescales(count - 1), model.pcca(count)


def against_deeptime():
    inputs = {
        "alanine": replace(alanine(), time_step=1.0),
        "five states": CHAINS["five, four of them rare"].simulate(np.random.default_rng())[0],
    }
    for name, frames in inputs.items():
        ours, found = cpu_time(lambda frames=frames: bkt_md.states(frames))
        dimensions = min(found.choices.microstates.dimensions, 2 * frames.space.dimension)
        given = frames, int(found.lag), len(found), dimensions
        theirs, (times, _) = cpu_time(lambda given=given: bare_chain(*given))
        print(
            f"{name}, {len(frames):,} frames: states {ours:.2f} s, deeptime {theirs:.2f} s, ratio "
            f"{ours / theirs:.2f}; slowest time {found.timescales[0].value:.0f} and {times[0]:.0f}"
        )


def write_input(path, frames, residues):
    """Three states in two residues, while each of the others flips fast on its own."""
    rng = np.random.default_rng()
    chain = Chain(("PP", "RP", "RL"), (0.55, 0.35, 0.1), {(0, 1): 400, (1, 2): 900}, (frames,))
    others = Chain(("P", "R"), (0.6, 0.4), {(0, 1): 8}, (frames,)).simulate(rng)[0].values
    shifted = (np.roll(others, 997 * number, axis=0) for number in range(residues - 2))
    peptide(np.hstack([chain.simulate(rng)[0].values, *shifted])).save(path)


def command(name, folder):
    """The CPU time, wall time and peak memory of a whole command, with its child processes."""
    line = [sys.executable, "-m", "bkt_md", name, f"{folder}/in.npz", "-qfo", f"{folder}/{name}"]
    start, process = time.perf_counter(), subprocess.Popen(line, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return usage.ru_utime + usage.ru_stime, time.perf_counter() - start, usage.ru_maxrss / 1e6


def measure(frames, residues, names):
    with TemporaryDirectory() as folder:
        # In a process of its own: a child's peak memory starts at its parent's.
        line = [sys.executable, __file__, f"{folder}/in.npz", str(frames), str(residues)]
        subprocess.run(line, check=True)
        costs = [command(name, folder) for name in names]
        found = json.loads(Path(folder, "states", "results.json").read_text())["states"]["sets"]
    for name, (cpu, wall, peak) in zip(names, costs, strict=True):
        print(
            f"{name}, {frames:,} frames of {residues} residues: {cpu:.1f} s of CPU, "
            f"{wall:.1f} s of wall time, {peak:.2f} GB"
        )
    print(f"  {len(found)} states found, of 3")
    return [cost[0] for cost in costs]


def scale():
    ours, report = measure(10**6, 50, ["states", "report"])
    print(f"states takes {ours / report:.2f} times the CPU time of report")


def linear():
    small, large = (measure(frames, 5, ["states"])[0] for frames in (10**6, 10**7))
    print(f"ten times the frames take {large / small:.1f} times as long")


if __name__ == "__main__":
    if len(sys.argv) == 4:
        write_input(sys.argv[1], *map(int, sys.argv[2:]))
    else:
        print_hardware()
        parts = {"deeptime": against_deeptime, "scale": scale, "linear": linear}
        for part in sys.argv[1:] or parts:
            parts[part]()
