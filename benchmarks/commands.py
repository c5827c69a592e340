"""How long does a user wait? Whole commands, imports included, and new commands beside their peers.

    python benchmarks/commands.py [--repeats 3] [ROW ...]

Each ratio is of the least wall time over the repeats, which alternate between the two sides.
The rows need `MDAnalysisTests` and the files under `BKT_MD_TEST_DATA`. The peers also need `plumed`
on the path, and `pensa`.
"""

import argparse
import compileall
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from shutil import copy, which

import mdtraj
import numpy as np
from MDAnalysisTests.datafiles import DCD, PSF
from measuring import command_cost, print_hardware
from playwright.sync_api import sync_playwright

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("BKT_MD_TEST_DATA", ".")).resolve()
MDANALYSIS = """
import sys
import matplotlib.pyplot as plt
import MDAnalysis
from MDAnalysis.analysis.dihedrals import Ramachandran
protein = MDAnalysis.Universe(*sys.argv[1:]).select_atoms("protein")
Ramachandran(protein).run().plot(ref=True, marker=".")
plt.savefig("ramachandran.png")
"""
# RMSD, radius of gyration, DSSP and Ramachandran angles of every frame, each with its figure.
PROTEIN_BY_MDANALYSIS = """
import sys
import matplotlib.pyplot as plt
import MDAnalysis
from MDAnalysis.analysis import dihedrals, dssp, rms
top, *runs = sys.argv[1:]
universe = MDAnalysis.Universe(top, runs)
protein, (_, axes) = universe.select_atoms("protein"), plt.subplots(2, 2)
axes[0, 0].plot(rms.RMSD(universe, MDAnalysis.Universe(top), "name CA").run().results.rmsd[:, 2])
axes[0, 1].plot([protein.radius_of_gyration() for _ in universe.trajectory])
axes[1, 0].imshow(dssp.DSSP(protein).run().results.dssp_ndarray.argmax(axis=2).T, aspect="auto")
dihedrals.Ramachandran(protein).run().plot(axes[1, 1], ref=True, marker=".")
plt.savefig("protein.png")
"""


def start(arguments):
    variables = os.environ | {"PYTHONPATH": str(ROOT), "MPLBACKEND": "agg"}
    line = [sys.executable, *map(str, arguments)]
    return subprocess.Popen(
        line, env=variables, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )


def seconds(arguments):
    began = time.perf_counter()
    if start(arguments).wait():
        raise SystemExit(f"This failed: python {' '.join(map(str, arguments))}")
    return time.perf_counter() - began


def command(*words):
    return ["-m", "bkt_md", *words, "--output", tempfile.mkdtemp(dir="."), "--force"]


def show(name, ours, theirs, rival, repeats, warm=True):
    """`ours` and `theirs` each give a time. A first run fills the caches of files and kernels."""
    times = np.array([(ours(), theirs()) for _ in range(repeats + warm)])[int(warm) :].min(axis=0)
    ratio = times[0] / times[1]
    print(f"{name}: {times[0]:.1f} s, {rival} {times[1]:.1f} s, ratio {ratio:.2f}", flush=True)


def against_mdanalysis(name, trajectory, topology, repeats):
    def ours():
        return seconds(command("report", trajectory, "--top", topology))

    def theirs():
        return seconds(["-c", MDANALYSIS, topology, trajectory])

    show(name, ours, theirs, "MDAnalysis", repeats)


def adk(repeats):
    against_mdanalysis("report, 212 residues of 98 frames", DCD, PSF, repeats)


def trypsin(repeats):
    folder = DATA / "replicas/trypsin"
    top, runs = folder / "tryp_ben_protein.pdb", sorted(folder.glob("*.xtc"))[:10]
    runs = [copy(run, ".") for run in runs]  # MDAnalysis writes an index beside each file.

    def ours():
        return seconds(command("report", *runs, "--top", top, "--dt", 1000))

    def theirs():
        return seconds(["-c", PROTEIN_BY_MDANALYSIS, top, *runs])

    show("a protein's whole report, ten runs of trypsin", ours, theirs, "MDAnalysis", repeats)


def long_run(repeats):
    """The first 52 residues of adenylate kinase: its frames to and fro, each with its own noise."""
    rng, run = np.random.default_rng(0), mdtraj.load(DCD, top=PSF)
    run = run.atom_slice(run.topology.select("resid < 52"))
    run[0].save("long.pdb")
    cycle = np.concatenate([run.xyz, run.xyz[::-1]])
    with mdtraj.formats.XTCTrajectoryFile("long.xtc", "w") as file:
        for rows in np.split(np.arange(45_000), 45):
            xyz = cycle[rows % len(cycle)]
            xyz += rng.normal(0, 0.003, xyz.shape).astype(np.float32)
            file.write(xyz, time=rows.astype(np.float32))
    against_mdanalysis("report, 50 residues of 45,000 frames", "long.xtc", "long.pdb", 1)


def large(repeats):
    """A fifth of the residues cross between two wells."""
    rng, wells = np.random.default_rng(0), np.radians([[-65, -40], [-70, 145], [-120, 130]])
    for count in (200, 2000):
        crosses = (np.arange(count) % 5 == 0) & (np.arange(200)[:, None] // 10 % 2 == 0)
        np.save("many.npy", rng.vonmises(wells[(rng.integers(3, size=count) + crosses) % 3], 30))
        took, peak = command_cost("report", "many.npy", "--output", count)
        page = Path(str(count), "report.html").resolve()
        print(
            f"report, {count:,} residues of 200 frames: {took:.1f} s, {peak:.2f} GB; a page "
            f"of {page.stat().st_size / 1e6:.1f} MB that opens in {opening_time(page):.1f} s"
        )


def opening_time(page):
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=which("chromium")).new_page()
        began = time.perf_counter()
        tab.goto(page.as_uri())
        tab.evaluate("new Promise(requestAnimationFrame)")
        return time.perf_counter() - began


def peers(repeats):
    from difference import against_pensa
    from picking_speed import against_kmeans
    from reweighting_speed import against_pymbar, against_sum_hills
    from states_speed import against_deeptime

    for compare in (
        against_pymbar,
        against_sum_hills,
        against_deeptime,
        against_pensa,
        against_kmeans,
    ):
        compare()


if __name__ == "__main__":
    rows = {row.__name__: row for row in (adk, trypsin, long_run, large, peers)}
    parser = argparse.ArgumentParser()
    parser.add_argument("rows", nargs="*", default=list(rows), help=", ".join(rows))
    parser.add_argument("--repeats", type=int, default=3)
    flags = parser.parse_args()
    print_hardware()
    compileall.compile_dir(ROOT / "bkt_md", quiet=1)  # as an install does
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for name in flags.rows:
            rows[name](flags.repeats)
