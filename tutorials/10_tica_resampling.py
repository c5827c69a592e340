# %% [markdown]
# # Resampling in TICA space, with your own deeptime model
#
# `--cvs tica` fits TICA coordinates for you. Here we bring a model of our own, as you would from
# an existing analysis, and draw new samples in its space.
#
# ## The model
#
# Its features are the distances between the heavy atoms of the bundled alanine dipeptide.

# %%
from itertools import combinations

import mdtraj
import numpy as np
from deeptime.decomposition import TICA
from matplotlib.figure import Figure

import bkt_md
from bkt_md.analysis.smoothing import default_bandwidth
from bkt_md.loaders.datasets import demo_files
from bkt_md.structures import write_frames

trajectory, topology = demo_files()
run = mdtraj.load(trajectory, top=topology)
PAIRS = list(combinations(run.topology.select("element != H"), 2))
replicas = np.split(mdtraj.compute_distances(run, PAIRS), 3)  # The file holds three runs.
model = TICA(lagtime=1, dim=2).fit(replicas).fetch_model()

# %% [markdown]
# ## Its coordinates as variables
#
# Any function of a piece of trajectory can be a variable. The frames then remember where they
# came from, so that they lead back to atoms. If you have only the projections, give those to
# `bkt_md.load` as a list with an array for each run, and `units="none"`.


# %%
def tic(piece):
    return model.transform(mdtraj.compute_distances(piece, PAIRS))


frames = bkt_md.load(trajectory, top=topology, cvs=tic)
(wells,) = bkt_md.populations(frames)
print(frames, wells, sep="\n")

# %% [markdown]
# ## New samples
#
# Samples follow the frames after smoothing. A rare state far away can make the main basin narrow
# beside the whole range, so on such axes the bandwidth follows the data. It is 0.1, as for an
# angle, or less if that would widen a main basin by a tenth.

# %%
first = frames.values[:, 0]
centre, reach = np.median(first), np.ptp(first) / 4


def main_width(values):
    return values[np.abs(values[:, 0] - centre) < reach, 0].std()


print("bandwidth:", default_bandwidth(frames))
samples = bkt_md.resample(frames, 5000, seed=1)
print(f"The main basin is {main_width(samples.values) / main_width(frames.values) - 1:.0%} wider.")

figure = Figure((8, 3.6), layout="constrained")
left, right = figure.subplots(1, 2, sharex=True, sharey=True)
for ax, points, title in [(left, frames, "Frames"), (right, samples, "New samples")]:
    ax.scatter(*points.values.T, s=2, alpha=0.3)
    ax.set(title=title, xlabel="First TICA coordinate", ylabel="Second TICA coordinate")
figure.savefig("tica.png", dpi=150)

# %% [markdown]
# ## Back to atoms
#
# A point in TICA space has no atoms of its own. For structures, pick real frames that follow the
# same distribution. `bkt-md report` also writes one frame of each well.

# %%
print(*write_frames(frames, bkt_md.pick(frames, 20, seed=1), "picked.pdb", force=True))
