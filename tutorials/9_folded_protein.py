# %% [markdown]
# # Replicas of a folded protein, from files to figures
#
# With files of your own, one command gives the RMSD, the radius of gyration, the RMSF and the
# secondary structure, each with its interval:
#
#     bkt-md report run*.xtc --top protein.pdb -o protein
#
# ## Three replicas
#
# We make a stand-in, so that this runs in seconds: the backbone of two helices and a loop. Its
# angles drift about their folded values, most of all in the loop and at the frayed end.

# %%
import json
from pathlib import Path

import mdtraj
import numpy as np
from matplotlib.figure import Figure
from scipy.signal import lfilter

import bkt_md
from bkt_md.protocol import read_protocol, run_protocol

HELIX = [(-62, -42)] * 7
FOLDED = np.radians([*HELIX, (-90, 0), (-75, 150), (-70, 150), *HELIX])  # phi and psi
LOOSENESS = np.radians([4] * 7 + [9] * 3 + [4] * 4 + [15, 25, 35])[:, None]
rng = np.random.default_rng(1)


def next_atom(a, b, c, length, degrees, torsion):
    """Place an atom by its bond to c, its angle with b and its torsion with a, in all frames."""
    along = (c - b) / np.linalg.norm(c - b, axis=1, keepdims=True)
    normal = np.cross(b - a, along)
    normal /= np.linalg.norm(normal, axis=1, keepdims=True)
    across = np.cos(torsion) * np.cross(normal, along) + np.sin(torsion) * normal
    return c + length * (np.sin(np.radians(degrees)) * across - np.cos(np.radians(degrees)) * along)


def backbone(angles):
    """Build a trajectory from phi and psi, of shape (frames, residues, 2)."""
    topology, atoms = mdtraj.Topology(), []
    chain = topology.add_chain()
    start = [[0, 0.13, 0], [0, 0, 0], [0.146, 0, 0]]
    before, n, ca = (np.tile(point, (len(angles), 1)) for point in start)
    for number, (phi, psi) in enumerate(angles.transpose(1, 2, 0)[..., None], start=1):
        residue = topology.add_residue("ALA", chain, number)
        for name in ("N", "CA", "C", "O"):
            topology.add_atom(name, mdtraj.element.get_by_symbol(name[0]), residue)
        c = next_atom(before, n, ca, 0.152, 111, phi)
        atoms += [n, ca, c, next_atom(n, ca, c, 0.123, 121, psi + np.pi)]
        following = next_atom(n, ca, c, 0.133, 116, psi)
        before, n, ca = c, following, next_atom(ca, c, following, 0.146, 122, np.pi)
    times = 100.0 * np.arange(len(angles))
    return mdtraj.Trajectory(np.stack(atoms, axis=1), topology, times)


backbone(FOLDED[None]).save("protein.pdb")
for replica in (1, 2, 3):
    drift = lfilter([0.44], [1, -0.9], rng.standard_normal((500, *FOLDED.shape)), axis=0)
    backbone(FOLDED + LOOSENESS * drift).save(f"run{replica}.xtc")

# %% [markdown]
# ## The report
#
# This is the command above, with one more question: how often are the two ends close? Open
# `protein/report.html`. Its figures are in `protein/figures`, as PNG and PDF.

# %%
Path("protein.yaml").write_text("""
data: {files: ["run*.xtc"], topology: protein.pdb}
sampling: {enabled: false}
report:
  conditions: ["closed: distance(1:CA,17:CA) < 1.5"]  # the flag --region
""")
run_protocol(read_protocol("protein.yaml"), "protein", force=True)
results = json.loads(Path("protein/results.json").read_text())
for name in ("rmsd_nm", "radius_nm", "helix"):
    print(name, "{value:.3f} ({low:.3f} to {high:.3f})".format(**results["protein"][name]))
print("closed: {mass:.1%} ({low:.1%} to {high:.1%})".format(**results["regions"][0]))
print("The structure of the main well:", results["well_frames"][0]["structure"])

# %% [markdown]
# ## The same numbers in Python
#
# Each residue has its RMSF and its share of the time in a helix. The end frays, as it was made to.

# %%
frames = bkt_md.load("run*.xtc", top="protein.pdb")
protein = bkt_md.analyse_protein(frames)
for name in ("ALA4", "ALA9", "ALA13", "ALA16"):
    rmsf, helix = protein.residues["rmsf_nm"][name], protein.residues["helix"][name]
    print(
        f"{name}: {rmsf.value:.2f} nm ({rmsf.low:.2f} to {rmsf.high:.2f}), {helix.value:.0%} helix"
    )

rmsf = protein.residues["rmsf_nm"]
value, low, high = np.transpose([(each.value, each.low, each.high) for each in rmsf.values()])
figure = Figure((7, 3), layout="constrained")
ax = figure.add_subplot(ylabel="RMSF (nm)")
ax.errorbar(list(rmsf), value, [value - low, high - value], marker="o", capsize=3)
ax.tick_params("x", labelrotation=90)
figure.savefig("rmsf.png", dpi=150)

# %% [markdown]
# ## States of your own
#
# Any labels for the frames get populations with intervals. To analyse only the frames of one
# region, give any command `--within 'rmsd < 0.15'`.

# %%
labels = np.where(protein.landscape["RMSD"] < 0.15, "native", "distorted")
print(bkt_md.populations(frames, labels=labels))
