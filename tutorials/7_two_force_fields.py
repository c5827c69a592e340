# %% [markdown]
# # Do two force fields differ?
#
# The bundled run of alanine dipeptide used Amber ff99SB-ILDN. We simulate the same molecule with
# ff03, and ask whether the two ensembles differ. This needs the `openmm` extra.

# %%
import numpy as np
import openmm
from matplotlib.figure import Figure
from openmm import app, unit

import bkt_md
from bkt_md.loaders.datasets import demo_files
from bkt_md.plugin import DihedralReporter

ff99 = bkt_md.load_dataset("demo-alanine")

# %% [markdown]
# ## First, where there is nothing to find
#
# Two runs with one force field sample the same distribution. A test that takes frames as
# independent would still call them different; this one allows for their correlation in time.
# `distance` is between the two densities, and `noise` is what sampling alone would give.

# %%
first, second = (ff99.take(np.arange(run.start, run.stop)) for run in ff99.run_slices[:2])
print(bkt_md.diff(first, second, labels=("run 1", "run 2")))

# %% [markdown]
# ## A short run with the other force field
#
# We take 0.3 ns, at the temperature of the bundled run.

# %%
start = app.PDBFile(str(demo_files()[1]))
force_field = app.ForceField("amber03.xml", "amber03_obc.xml")
system = force_field.createSystem(start.topology, constraints=app.HBonds, hydrogenMass=3 * unit.amu)
integrator = openmm.LangevinMiddleIntegrator(375, 1 / unit.picosecond, 4 * unit.femtosecond)
platform = openmm.Platform.getPlatformByName("Reference")  # the fastest for 22 atoms
simulation = app.Simulation(start.topology, system, integrator, platform)
simulation.context.setPositions(start.positions)
simulation.context.setVelocitiesToTemperature(375)
simulation.reporters.append(DihedralReporter("ff03.COLVAR", 0.4 * unit.picosecond, force=True))
simulation.step(75_000)

# %% [markdown]
# ## The comparison
#
# So short a run fixes the populations only roughly. The places of the basins settle much sooner,
# and they mostly show the difference already. Each line is ff03 minus ff99SB-ILDN, with its 95%
# interval: populations as shares, and angles in degrees.

# %%
ff03 = bkt_md.load("ff03.COLVAR")
difference = bkt_md.diff(ff03, ff99, labels=("ff03", "ff99SB-ILDN"))
print(difference)

block = difference[0]
for change in block.contrasts:
    value, low, high = block.shown(change)
    if low is not None and change.kind != "width":
        what = f"{change.kind} of {change.basin} {change.axis or ''}"
        print(f"{what:26} {value:+6.2f} ({low:+.2f} to {high:+.2f})")

figure = Figure((8, 4), layout="constrained")
for ax, frames, name in zip(figure.subplots(1, 2), (ff03, ff99), difference.labels, strict=True):
    bkt_md.plot_ramachandran(frames, ax).set_title(name)
figure.savefig("force-fields.png", dpi=150)

# %% [markdown]
# `bkt-md run alanine-force-fields` does the same with 4 ns, and writes a page with the surfaces and
# their difference. On your own files: `bkt-md diff a.xtc --against b.xtc --top peptide.pdb`.
