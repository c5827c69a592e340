# %% [markdown]
# # Is BKT worth it? Compare samplers
#
# A thousand random frames are already a sample of a trajectory's distribution. This tutorial
# measures what a flow adds to that, first on the bundled alanine dipeptide run and then on a model
# whose distribution is known exactly. It ends by moving particles with eigenpairs of your own.

# %%
from pathlib import Path

import numpy as np
from rich import print

from bkt_md.protocol.reading import read_protocol
from bkt_md.protocol.runner import run_protocol
from bkt_md.space import Axis, Space
from bkt_md.spectrum.modes import FunctionSpectrum
from bkt_md.transport.bkt import transport

# %% [markdown]
# ## On a trajectory
#
# `bkt-md compare FILE` runs every method. A protocol can name just a few. The last of the three
# bundled runs is held out, and the samplers see the other two.

# %%
Path("rivals.yaml").write_text("""
data: {dataset: demo-alanine}
sampling: {particles: 500, seed: 1}
compare:
  repeats: 4
  times: []
  samplers:
    - {name: BKT}
    - {name: Frames plus jitter, method: jitter}
    - {name: Sobol quantiles, method: sobol}
""")
outcome = run_protocol(read_protocol("rivals.yaml"), "rivals", force=True)
print(outcome.comparison.table())

# %% [markdown]
# Read the two tables differently. The distance to the *target* is the sampler's own error, and
# there BKT and Sobol points beat independent draws several times over. The distance to *held-out*
# frames is mostly the error of the trajectory and the noise of those frames. No sampler can lower
# that; only more simulation does.
#
# ## On a model system
#
# With `data.system` the target is the exact distribution. Here the particles start in one well of
# a double well, and a sweep shows how many modes it takes to spread them.

# %%
Path("well.yaml").write_text("""
data:
  system: {wells: [double]}
spectrum: {dictionary: finite-difference, points: 201, rank: 16}
sampling:
  particles: 2000
  source: {kind: product, factors: [{shape: bump, centre: 1, width: 0.6}], design: independent}
  seed: 1
compare:
  times: []
  sweeps: [{over: rank, values: [1, 4, 16]}]
""")
outcome = run_protocol(read_protocol("well.yaml"), "well", force=True)
for row in outcome.comparison.rows:
    if row.sweep:
        print(f"{row.sampler}, rank {row.value:g}: {row.mean('sliced_w2_target'):.3f}")

# %% [markdown]
# `well/report.html` draws the same numbers.
#
# ## With your own eigenpairs
#
# A transport needs rates, eigenfunctions and their gradients, from whatever estimator. These are
# the cosines of the uniform distribution between two walls. A neural network's outputs, made
# orthonormal under the target, and their gradients would go in the same places.

# %%
waves = np.pi * np.arange(1, 21)
spectrum = FunctionSpectrum(
    Space((Axis.interval("x", 0, 1),)),
    rates=waves**2,
    values=lambda x: np.sqrt(2) * np.cos(x * waves),
    gradients=lambda x: (-np.sqrt(2) * waves * np.sin(x * waves))[:, :, None],
)
source = np.random.default_rng(1).beta(2, 4, (2000, 1))
moved = transport(spectrum, source).values
print("Particles in each fifth, before:", np.histogram(source, 5, (0, 1))[0])
print("and after:", np.histogram(moved, 5, (0, 1))[0])
