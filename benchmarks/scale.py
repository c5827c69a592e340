"""Time and memory at the usual size and at ten times that. It takes about three minutes."""

import json
import resource
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from measuring import alanine, print_hardware, timed

import bkt_md
from bkt_md.cli import main as command
from bkt_md.frames import Block
from bkt_md.space import Space

USUAL = {"frames": 250_000, "particles": 1_000_000, "residues": 20}
SMALL = {"frames": 20_000, "particles": 2000, "residues": 1}


def write_input(path, angles, frames, residues):
    """Copies of one run end to end, each residue starting at another place in it."""
    columns = [np.resize(np.roll(angles, 997 * i, axis=0), (frames, 2)) for i in range(residues)]
    names = [f"ALA{i}.{angle}" for i in range(residues) for angle in ("phi", "psi")]
    blocks = tuple(Block(f"ALA{i}", (2 * i, 2 * i + 1)) for i in range(residues))
    bkt_md.Frames(np.hstack(columns), Space.torus(names), blocks=blocks).save(path)


def measure_here(folder, particles):
    """Time the whole command, after a small run has paid for the imports."""
    flags = ["--quiet", "--force", "--seed", "0", "--set", "sampling.csv=false", "-o", folder]
    command(["demo", "-n", "100", *flags])
    seconds, code = timed(
        lambda: command(["resample", f"{folder}/in.npz", "-n", particles, *flags])
    )
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(json.dumps([seconds, peak]))
    return code


def measure_apart(angles, frames, particles, residues):
    with TemporaryDirectory() as folder:
        write_input(Path(folder) / "in.npz", angles, frames, residues)
        line = [sys.executable, __file__, folder, str(particles)]
        return json.loads(subprocess.run(line, capture_output=True, check=True).stdout)


def main():
    print_hardware()
    angles = alanine().values
    print(f"{'':<24}{'time':>9}{'peak memory':>14}{'of which samples':>19}")
    for name, usual in USUAL.items():
        times = []
        for size in (usual, 10 * usual):
            sizes = SMALL | {name: size}
            seconds, peak = measure_apart(angles, **sizes)
            output = sizes["particles"] * (16 * sizes["residues"] + 2) / 1e9
            print(f"{size:>12,} {name:<11}{seconds:>7.1f} s{peak:>11.2f} GB{output:>16.2f} GB")
            times.append(seconds)
        print(f"{'':<13}ten times the {name} take {times[1] / times[0]:.1f} times as long")


if __name__ == "__main__":
    sys.exit(measure_here(*sys.argv[1:]) if sys.argv[1:] else main())
