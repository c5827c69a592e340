"""Do the structures of folded chains stay folded? Distances are CA RMSDs, by mdtraj."""

from pathlib import Path
from tempfile import TemporaryDirectory

import mdtraj
import numpy as np
from MDAnalysisTests.datafiles import DCD, PSF
from picking import real_file

import bkt_md
from bkt_md.plugin import write_structures
from bkt_md.resampling import sample
from bkt_md.spectrum import fit_surrogate

COUNT, SEEDS = 20, 20


def alpha_carbons(run):
    return run.atom_slice(run.topology.select("name CA"))


def measure(name, trajectory, top):
    frames = bkt_md.load(trajectory, top=top)
    run = alpha_carbons(mdtraj.load(trajectory, top=top))
    surrogate, distances, real = fit_surrogate(frames), [], 0
    for seed in range(SEEDS):
        with TemporaryDirectory() as folder:
            samples, output = sample(surrogate, COUNT, seed=seed), Path(folder, "built.pdb")
            real += write_structures(samples, frames, output, top=top).real
            built = alpha_carbons(mdtraj.load(output))
        distances += [mdtraj.rmsd(run, each).min() for each in built]
    neighbours = [np.sort(mdtraj.rmsd(run, each))[1] for each in run]
    print(
        f"{name}: {len(distances)} of {COUNT * SEEDS}, of which {real} are real frames; the "
        f"farthest is {10 * max(distances):.2f} Å from a frame; "
        f"frames lie up to {10 * max(neighbours):.2f} Å from theirs",
        flush=True,
    )


if __name__ == "__main__":
    measure("adenylate kinase", DCD, PSF)
    measure("tz2", *(str(real_file(f"amber/tz2.{suffix}")) for suffix in ("nc", "parm7")))
