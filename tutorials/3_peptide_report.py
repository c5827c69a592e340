# %% [markdown]
# # A Ramachandran report for a peptide
#
# Each residue's phi and psi are fitted and judged on their own, and whole frames keep the residues
# together. With a trajectory of your own, one command makes the report:
#
#     bkt-md resample run1.xtc run2.xtc --top peptide.pdb -n 5000 -o peptide
#
# Here we make up a peptide whose answers we know, and take the same steps from Python.

# %%
import numpy as np
import rich
from matplotlib.figure import Figure

import bkt_md
from bkt_md.analysis.choice import BasinChoice
from bkt_md.analysis.regions import Box
from bkt_md.analysis.results import analyse
from bkt_md.report import charts, maps
from bkt_md.report.page import write_report
from bkt_md.report.terminal import summary
from bkt_md.resampling import sample
from bkt_md.spectrum.surrogate import fit_surrogate

# %% [markdown]
# ## A made-up run of four residues
#
# ALA2 and ALA3 turn helical together, 40% of the time. In the long run GLY4 is in alphaL 10% of the
# time, but it gets there seldom. PRO5 never moves. The table is as a spreadsheet would hold it.

# %%
rng = np.random.default_rng(0)
FRAMES = 20_000
ALPHA_R, ALPHA_L, PPII = [-65, -40], [60, 40], [-70, 150]


def switch(share, entries):
    """On for `share` of the time in the long run, and switched on about `entries` times."""
    states = np.arange(10 * entries) % 2
    stays = rng.geometric(entries / FRAMES / np.where(states, share, 1 - share))
    return np.repeat(states, stays)[:FRAMES, None]


helical, left_handed = switch(0.4, entries=300), switch(0.1, entries=4)
wells = {
    "ALA2": np.where(helical, ALPHA_R, PPII),
    "ALA3": np.where(helical, ALPHA_R, PPII),
    "GLY4": np.where(left_handed, ALPHA_L, PPII),
    "PRO5": np.tile(PPII, (FRAMES, 1)),
}
angles = rng.normal(np.hstack(list(wells.values())), [15] * 6 + [7] * 2)
header = ",".join(f"{residue}.{angle}" for residue in wells for angle in ("phi", "psi"))
np.savetxt("peptide.csv", (angles + 180) % 360 - 180, "%.2f", ",", header=header, comments="")

frames = bkt_md.load("peptide.csv", dt=10, temperature=300)
print(frames, [block.name for block in frames.blocks])

# %% [markdown]
# ## Populations, and whether to believe them
#
# These need no fit. All residues have the same 20,000 frames, but the intervals follow the number
# of visits. PRO5's is 0 to 1: a run that never leaves a basin cannot tell stable from trapped.

# %%
ala2, _, gly4, pro5 = bkt_md.populations(frames)
for name, basin in [("ALA2", ala2["alphaR"]), ("GLY4", gly4["alphaL"]), ("PRO5", pro5["PPII"])]:
    print(
        f"{name} {basin.name}: {basin.mass:.3f} ({basin.low:.3f} to {basin.high:.3f}), "
        f"visits: {basin.visits}, {basin.status}"
    )

# %% [markdown]
# ## Samples, and the page
#
# Open `peptide/report.html`. The warnings say what the intervals cannot, each with its cure.

# %%
surrogate = fit_surrogate(frames)
results = analyse(surrogate, sample(surrogate, 5000, seed=1))
rich.print(summary(results))
for warning in results.warnings:
    print(f"{warning.code}: {warning.message}\n")
print(write_report(results, "peptide", force=True))

# %% [markdown]
# ## Did the residues stay together?
#
# Each residue's particles move on their own, but they start from whole frames. So the strong
# correlation of ALA2 with ALA3 is still there in the samples.

# %%
dependence = results.dependence
print(f"frames {dependence.in_frames[0, 1]:.2f}, samples {dependence.in_samples[0, 1]:.2f}")
print(f"the largest change in any pair: {dependence.gaps.max():.3f}")

# %% [markdown]
# ## Basins of your own
#
# A box on `phi` and `psi` applies to every residue, and what is left is called `other`. To find
# basins from the data instead, give `BasinChoice("metastable")` or `BasinChoice("kmeans", 4)`.

# %%
helix = Box("helix", {"phi": (-100, -30), "psi": (-80, 0)})
for block in bkt_md.populations(frames, basins=BasinChoice(regions=(helix,))):
    print(block.name, f"{block['helix'].mass:.3f}", block["helix"].status)

# %% [markdown]
# ## A figure of your own
#
# Every plot takes an `ax`. GLY4's running population shows each of its few visits as a step.

# %%
figure = Figure((9, 3.6), layout="constrained")
left, right = figure.subplots(1, 2, width_ratios=[2, 3])
maps.plot_surface(results["GLY4"], left, dots="samples")
charts.plot_running_masses(results["GLY4"], right)
figure.savefig("gly4.png", dpi=150)

# %% [markdown]
# ## The states of the whole molecule
#
# A table for each residue cannot say that ALA2 and ALA3 turn together, or for how long. `states`
# can, and it warns that GLY4's slow switch was seen only a few times. The command is
# `bkt-md states peptide.csv --dt 10`.

# %%
found = bkt_md.states(frames, seed=1)
print(found)
for warning in found.warnings:
    print(f"{warning.code}: {warning.message}\n")
