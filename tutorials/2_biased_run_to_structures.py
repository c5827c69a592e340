# %% [markdown]
# # From a biased run to equal-weight samples and structures
#
# Enhanced sampling gives frames with very unequal weights, and most tools downstream want
# equal ones. Here we undo a bias, resample in the space of the dihedrals, and build structures.
#
# ## A biased run
#
# To know the right answer we make a stand-in for one: we pick frames of the bundled, unbiased run
# as a bias that favours positive phi would, and write them as PLUMED does.

# %%
import numpy as np
from matplotlib.figure import Figure

import bkt_md
from bkt_md.loaders.datasets import demo_files
from bkt_md.plugin import write_structures

unbiased = bkt_md.load_dataset("demo-alanine")
thermal_energy = 0.0083144626 * unbiased.temperature  # kJ/mol
bias = -6.0 * np.sin(unbiased.values[:, 0])
odds = np.exp(-bias / thermal_energy)
kept = np.random.default_rng(1).random(len(odds)) < odds / odds.max()
rows = np.column_stack([np.arange(kept.sum()), unbiased.values[kept], bias[kept]])
np.savetxt("COLVAR", rows, fmt="%.6f", header="FIELDS time phi psi static.bias", comments="#! ")

# %% [markdown]
# ## Reading it
#
# A file with a bias column is refused until you give the temperature, which the weights need.

# %%
try:
    bkt_md.load("COLVAR")
except bkt_md.InputError as error:
    print(error)

frames = bkt_md.load("COLVAR", temperature=unbiased.temperature)
print(frames.inferred["weights"])

# %% [markdown]
# ## Equal-weight samples
#
# The biased run spends far too long at positive phi. The samples do not.

# %%
samples = bkt_md.resample(frames, 5000, seed=1)
figure = Figure((6, 3.2), layout="constrained")
ax = figure.add_subplot(xlabel="φ (°)", ylabel="Density (per degree)")
for label, points in [("biased run", frames), ("samples", samples), ("unbiased run", unbiased)]:
    phi = np.degrees(points["phi"])
    print(f"{label:13} alphaL share {np.mean((phi > 0) & (phi < 125)):.4f}")
    ax.hist(phi, bins=60, range=(-180, 180), density=True, histtype="step", label=label)
ax.legend()
figure.savefig("phi.png", dpi=150)

# %% [markdown]
# ## Structures
#
# For each sample, a near frame of an all-atom trajectory is turned to the sampled angles and
# relaxed, which needs the `openmm` extra. Any first few samples are a fair sample. Only phi and
# psi follow the target; the other coordinates come from the parent frames.

# %%
trajectory, topology = demo_files()
parents = bkt_md.load(trajectory, top=topology)
made = write_structures(samples, parents, "structures.pdb", top=topology, count=10, force=True)
print(*made.files)
