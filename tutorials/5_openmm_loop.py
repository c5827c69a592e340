# %% [markdown]
# # From a simulation to structures, and on to the next simulation
#
# The bundled run of alanine dipeptide stands in for one of yours. We draw samples from it, build
# all-atom structures at their angles, and start a new OpenMM simulation from one of them, under a
# bias that flattens the surface. This needs the `openmm` extra.

# %%
from pathlib import Path

import openmm
from openmm import app, unit

import bkt_md
from bkt_md.loaders.datasets import demo_files
from bkt_md.plugin import DihedralReporter, FlatteningBias, write_structures

trajectory, topology = demo_files()
frames = bkt_md.load(trajectory, top=topology)
temperature = 375 * unit.kelvin  # that of the bundled run

# %% [markdown]
# ## Structures at the sampled angles
#
# Each structure is a frame of the run, turned to a sample's phi and psi and then relaxed. Only
# those two angles follow the target law. The table names each structure's parent frame.

# %%
samples = bkt_md.resample(frames, 20, seed=1)
made = write_structures(samples, frames, "starts.pdb", top=topology, force=True)
print(*Path("starts.csv").read_text().splitlines()[:3], sep="\n")

# %% [markdown]
# ## A bias from the fitted surface
#
# The bias is 25 kJ/mol high in the deepest basin, and zero where the run has not been. It joins
# the system as an ordinary `CMAPTorsionForce`, before the `Simulation` is made.

# %%
start = app.PDBFile(str(made.files[0]))
force_field = app.ForceField("amber99sbildn.xml", "amber99_obc.xml")
system = force_field.createSystem(start.topology, constraints=app.HBonds, hydrogenMass=3 * unit.amu)
FlatteningBias.fit(frames, temperature=temperature, cap=25).add_to(system, start.topology)

integrator = openmm.LangevinMiddleIntegrator(temperature, 1 / unit.picosecond, 4 * unit.femtosecond)
platform = openmm.Platform.getPlatformByName("Reference")  # the fastest for 22 atoms
simulation = app.Simulation(start.topology, system, integrator, platform)
simulation.context.setPositions(start.positions)
simulation.context.setVelocitiesToTemperature(temperature)
simulation.step(1000)

# %% [markdown]
# ## Watch the populations, and stop when they are known
#
# The reporter finds the bias, writes its energy beside the angles, and reweights by it. We allow
# only 80 ps here, so the loop ends by its budget. Intervals 0.1 wide take a few nanoseconds.

# %%
reporter = DihedralReporter("COLVAR", 0.2 * unit.picosecond, force=True)
simulation.reporters.append(reporter)
while simulation.currentStep < 20_000 and not reporter.converged(width=0.1):
    simulation.step(5000)

for basin in reporter.populations()[0].basins:
    print(f"{basin.name:7} {basin.mass:.2f} ({basin.low:.2f} to {basin.high:.2f}), {basin.status}")

# %% [markdown]
# ## And round again
#
# `COLVAR` is an input like any other. Its weighted frames give equal-weight samples, or the next
# bias. `bkt-md run alanine-flatten` takes these steps by itself, from nothing but a sequence.

# %%
weighted = bkt_md.load("COLVAR", temperature=375)
print(weighted, weighted.inferred["weights"], sep="\n")
