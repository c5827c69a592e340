# %% [markdown]
# # A free-energy profile from umbrella windows
#
# Alanine dipeptide seldom crosses to positive phi. Here we hold phi at 18 places around the circle,
# and join the windows into one profile. It needs the `openmm` extra. With windows of your own, one
# command does all that follows the simulation:
#
#     bkt-md report windows.csv --temperature 300 --energy-unit kJ/mol
#
# ## The molecule, with a restraint on phi

# %%
from pathlib import Path

import numpy as np
import openmm
from matplotlib.figure import Figure
from openmm import app

import bkt_md
from bkt_md.analysis.profiles import free_energy_profile
from bkt_md.loaders.datasets import demo_files
from bkt_md.plugin import DihedralReporter
from bkt_md.report.profiles import plot_profile

KELVIN, SPRING = 300, 100.0  # kJ/mol/rad²
trajectory, topology = demo_files()
pdb = app.PDBFile(str(topology))
system = app.ForceField("amber99sbildn.xml").createSystem(pdb.topology, constraints=app.HBonds)

restraint = openmm.CustomTorsionForce(
    f"{SPRING} / 2 * gap^2; gap = atan2(sin(theta - centre), cos(theta - centre))"
)
restraint.addGlobalParameter("centre", -1.2)
restraint.addTorsion(4, 6, 8, 10)
restraint.setForceGroup(1)
system.addForce(restraint)

integrator = openmm.LangevinMiddleIntegrator(KELVIN, 5, 0.002)
integrator.setRandomNumberSeed(1)
platform = openmm.Platform.getPlatformByName("Reference")
simulation = app.Simulation(pdb.topology, system, integrator, platform)
simulation.context.setPositions(pdb.positions)

# %% [markdown]
# ## The windows
#
# Each starts from the end of the one before, and lasts 20 ps. That is far too short for real work,
# and the intervals will say so. A table lists the windows' files, centres and springs.

# %%
rows = ["file,variable,centre,spring"]
for number, centre in enumerate(np.radians((100 - 20 * np.arange(18)) % 360 - 180)):
    simulation.context.setParameter("centre", centre)
    simulation.reporters = []
    simulation.step(1000)
    name = f"window{number}.COLVAR"
    simulation.reporters = [DihedralReporter(name, 25, static_bias=[restraint], force=True)]
    simulation.step(10_000)
    rows.append(f"{name},phi,{centre},{SPRING}")
Path("windows.csv").write_text("\n".join(rows) + "\n")

# %% [markdown]
# ## Weights
#
# The table is the input. The unit of its springs is never guessed, and a wrong one is caught by the
# windows' own widths.

# %%
try:
    bkt_md.load("windows.csv", temperature=KELVIN, energy_unit="kcal/mol")
except bkt_md.InputError as error:
    print(error)

frames = bkt_md.load("windows.csv", temperature=KELVIN, energy_unit="kJ/mol")
print(frames.inferred["weights"])
for warning in frames.warnings:
    print(f"{warning.code}: {warning.message}")

# %% [markdown]
# ## The profile, and its barriers
#
# The band allows for correlation in time, and for the error of the windows' offsets.

# %%
profile = free_energy_profile(frames, "phi")
for barrier in profile.barriers:
    start, end = np.degrees([barrier.start, barrier.end])
    print(f"from {start:.0f}° to {end:.0f}°: {barrier.height}")

figure = Figure((6, 3.6), layout="constrained")
plot_profile(profile, figure.subplots())
figure.savefig("profile.png", dpi=150)

# %% [markdown]
# ## All else works as for a plain run
#
# psi was not restrained, and takes the weights along.

# %%
print(bkt_md.populations(frames)[0])
print(bkt_md.resample(frames, 1000, seed=1))
