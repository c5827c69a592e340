# %% [markdown]
# # Alanine dipeptide, from trajectory to report
#
# This is what `bkt-md resample TRAJECTORY --top TOPOLOGY` does, one step at a time. The package
# ships a thin all-atom trajectory of its own simulation; put your files in its place.

# %%
import numpy as np
import rich
from matplotlib.figure import Figure

import bkt_md
from bkt_md.analysis.results import analyse
from bkt_md.loaders.datasets import demo_files
from bkt_md.report import charts, maps
from bkt_md.report.page import write_report
from bkt_md.report.terminal import summary
from bkt_md.resampling import sample
from bkt_md.spectrum.surrogate import fit_surrogate

trajectory, topology = demo_files()
frames = bkt_md.load(trajectory, top=topology)
print(frames, frames.inferred)

# %% [markdown]
# ## The populations
#
# They come from the frames alone. What limits them is not the number of frames but the number of
# *visits*: look at the rare left-handed basin.

# %%
for basin in bkt_md.populations(frames)[0].basins:
    interval = f"{basin.low:.3f} to {basin.high:.3f}"
    print(f"{basin.name:8} {basin.mass:.3f} ({interval}), {basin.visits} visits")

# %% [markdown]
# ## The surrogate
#
# The fit smooths the frames, and finds the modes of a simple diffusion with the same distribution.
# We call that diffusion the surrogate. A small first rate means a high barrier, but these are not
# the molecule's rates.

# %%
surrogate = fit_surrogate(frames, bandwidth=0.15)
print("slowest rates:", surrogate.blocks[0].slow.rates[:3])

# %% [markdown]
# ## New samples
#
# The particles start from frames with a little noise added, and the transport evens them out. A
# safeguard slows the few that reach a place where the fit cannot be trusted.

# %%
samples = sample(surrogate, 5000, seed=1)
print(np.degrees(samples.values[:3]).round(1))
print(f"{samples.safeguarded.mean():.1%} met a safeguard")

# %% [markdown]
# ## The report
#
# The intervals are the ones above: no number of samples narrows them.

# %%
results = analyse(surrogate, samples)
rich.print(summary(results))
page = write_report(results, "alanine-report", force=True)
print("Open", page)

# %% [markdown]
# Each figure of the report can also be drawn on axes of your own. Here are the samples on the
# free-energy surface, and the populations with their intervals.

# %%
figure = Figure((9, 3.6), layout="constrained")
left, right = figure.subplots(1, 2, width_ratios=[2, 3])
maps.plot_surface(results.blocks[0], left, dots="samples")
charts.plot_populations(results.blocks[0], right)
figure.savefig("alanine.png", dpi=150)
