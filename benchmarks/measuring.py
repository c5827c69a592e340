"""What the benchmarks share: the data, the clock and the hardware's name."""

import os
import platform
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

import bkt_md

# The paper's source: a Gaussian in the PPII basin.
MEAN = [-1.32805, 2.61219]
COVARIANCE = [[0.032102, -0.005474], [-0.005474, 0.048075]]


def alanine():
    """The paper's run of alanine dipeptide if the test data are at hand, or else the demo's."""
    folder = os.environ.get("BKT_MD_TEST_DATA")
    if folder:
        frames = bkt_md.load(Path(folder) / "mdshare" / "alanine-run0-dihedrals.npy")
    else:
        frames = bkt_md.load_dataset("demo-alanine")
    print(f"Data: {'mdshare run 0' if folder else 'the demo run'}, {len(frames):,} frames")
    return frames


def print_hardware():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    print(
        f"Hardware: {names[0] if names else platform.processor()}, {os.cpu_count()} cores; "
        f"Python {platform.python_version()}, NumPy {np.__version__}"
    )


def timed(job, repeats=1):
    """The least wall time of `job()` over some repeats, and its result."""
    least = np.inf
    for _ in range(repeats):
        start = time.perf_counter()
        result = job()
        least = min(least, time.perf_counter() - start)
    return least, result


def command_cost(*words):
    """The wall time of a whole command, and its peak memory in GB, summed over its processes."""
    line, began, peak = [sys.executable, "-m", "bkt_md", *map(str, words)], time.perf_counter(), 0
    process = psutil.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(each.memory_full_info().pss for each in family))
            process.wait(0.2)
    if process.wait():
        raise SystemExit(f"This failed: {' '.join(line)}")
    return time.perf_counter() - began, peak / 1e9
