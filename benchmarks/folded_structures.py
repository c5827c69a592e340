"""Do the structures of folded chains stay folded? Distances are CA RMSDs, by mdtraj."""

from pathlib import Path
from tempfile import TemporaryDirectory

import mdtraj
import numpy as np
from MDAnalysisTests.datafiles import DCD, PSF
from picking import real_file

import bkt_md
from bkt_md.plugin import write_structures

COUNT = 20


def alpha_carbons(run):
    return run.atom_slice(run.topology.select("name CA"))


def measure(name, trajectory, top):
    frames = bkt_md.load(trajectory, top=top)
    with TemporaryDirectory() as folder:
        output = Path(folder, "built.pdb")
        made = write_structures(bkt_md.resample(frames, COUNT, seed=0), frames, output, top=top)
        built, run = (
            alpha_carbons(mdtraj.load(output)),
            alpha_carbons(mdtraj.load(trajectory, top=top)),
        )
    farthest = max(mdtraj.rmsd(run, each).min() for each in built)
    neighbours = [np.sort(mdtraj.rmsd(run, each))[1] for each in run]
    print(
        f"{name}: {made.written} of {COUNT}, of which {made.real} are real frames; the farthest is "
        f"{10 * farthest:.2f} Å from a frame; "
        f"frames lie up to {10 * max(neighbours):.2f} Å from theirs"
    )


if __name__ == "__main__":
    measure("adenylate kinase", DCD, PSF)
    measure("tz2", *(str(real_file(f"amber/tz2.{suffix}")) for suffix in ("nc", "parm7")))
