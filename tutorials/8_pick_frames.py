# %% [markdown]
# # From a biased run to 50 frames for a costly calculation
#
# Suppose that each frame costs an hour of quantum chemistry, and that you can afford 50. Which ones
# give the mean of the whole run? With files of your own, one command says:
#
#     bkt-md pick run.xtc --top run.gro --weights COLVAR --temperature 300 -n 50 -o picked.xtc
#
# ## A biased run
#
# We make a stand-in: frames of the bundled run, kept as a bias against the helix would keep them.

# %%
import mdtraj
import numpy as np
from matplotlib.figure import Figure

import bkt_md
from bkt_md.loaders.datasets import demo_files
from bkt_md.picking import assessed_pick
from bkt_md.structures import write_frames

trajectory, topology = demo_files()
KELVIN, rng = 375, np.random.default_rng(1)
bias = 1.5 * np.cos(bkt_md.load(trajectory, top=topology)["psi"])  # kJ/mol
odds = np.exp(-bias / (0.0083144626 * KELVIN))
kept = rng.random(len(odds)) < odds / odds.max()

run = mdtraj.load(trajectory, top=topology)[kept]
run.time = 10.0 * np.arange(len(run))
run.save("biased.xtc")
np.savetxt("COLVAR", np.c_[run.time, bias[kept]], header="FIELDS time static.bias", comments="#! ")

frames = bkt_md.load("biased.xtc", top=topology, weights="COLVAR", temperature=KELVIN)
print(frames.inferred["weights"])

# %% [markdown]
# ## The costly quantity
#
# Here it is the surface that the solvent can reach. That is cheap enough for every frame,
# so we know the answer. Its interval is the run's own error, which no choice of frames can lessen.

# %%
area = mdtraj.shrake_rupley(run, n_sphere_points=300).sum(axis=1)
whole = bkt_md.average(frames, area)
print(f"the whole run: {whole.value:.4f} nm² ({whole.low:.4f} to {whole.high:.4f})")

# %% [markdown]
# ## Fifty frames
#
# They have equal weights, so a plain mean over them undoes the bias. The angles and the molecule's
# shape are always balanced. A rough estimate of the costly quantity helps further.

# %%
rough = mdtraj.shrake_rupley(run, n_sphere_points=60).sum(axis=1)
picked = assessed_pick(frames, 50, seed=1, balance={"rough area": rough})
print(picked)
print(f"50 frames: {area[picked.rows].mean():.4f} nm²")
print(*write_frames(frames, picked.rows, "picked.xtc", force=True))

# %% [markdown]
# ## Was that luck?
#
# Twenty more picks, against as many random choices of 50 frames by their weights.

# %%
choices = {
    "picked": [bkt_md.pick(frames, 50, seed=seed, balance=rough) for seed in range(20)],
    "random": [rng.choice(len(frames), 50, p=frames.weights) for _ in range(20)],
}
figure = Figure((6, 2), layout="constrained")
ax = figure.add_subplot(xlabel="Error of the mean area (nm²)", ymargin=0.5)
for name, repeats in choices.items():
    errors = area[np.array(repeats)].mean(axis=1) - whole.value
    print(f"{name}: a typical error of {np.sqrt(np.mean(errors**2)):.4f} nm²")
    ax.plot(errors, [name] * len(errors), "o", alpha=0.5)
figure.savefig("errors.png", dpi=150)
