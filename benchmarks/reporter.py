"""What a DihedralReporter adds to a simulation, at one report in 500 steps. Under a minute.

Alanine dipeptide is the hardest case, since its steps are the cheapest. Stretches with and
without the reporter take turns in one simulation, and are timed in CPU seconds.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import openmm
from measuring import print_hardware
from openmm import app

from bkt_md.loaders.datasets import load_dataset
from bkt_md.plugin import DihedralReporter, FlatteningBias
from bkt_md.plugin.forcefields import create_system
from bkt_md.plugin.simulation.peptide import build_peptide

INTERVAL = 500


def overhead(solvent: str, biased: bool, pairs: int, file: Path) -> tuple[float, float]:
    """The median seconds of a plain stretch, and the median share that the reporter adds."""
    molecule = build_peptide("A")
    system = create_system(molecule.topology, "amber99sbildn", solvent)
    if biased:
        frames = load_dataset("demo-alanine")
        FlatteningBias.fit(frames, temperature=frames.temperature).add_to(system, molecule.topology)
    integrator = openmm.LangevinMiddleIntegrator(300, 1, 0.004)
    platform = openmm.Platform.getPlatformByName("Reference")
    simulation = app.Simulation(molecule.topology, system, integrator, platform)
    simulation.context.setPositions(molecule.positions)
    simulation.minimizeEnergy()
    reporter = DihedralReporter(file, INTERVAL, force=True)

    def stretch(reporters: list[DihedralReporter]) -> float:
        simulation.reporters = reporters
        start = time.process_time()
        simulation.step(INTERVAL)
        return time.process_time() - start

    plain, reported = np.array([(stretch([]), stretch([reporter])) for _ in range(pairs)]).T
    return float(np.median(plain)), float(np.median(reported / plain) - 1)


if __name__ == "__main__":
    print_hardware()
    with tempfile.TemporaryDirectory() as scratch:
        for name, *case in [
            ("implicit solvent", "implicit", False, 200),
            ("implicit solvent, with the bias", "implicit", True, 80),
            ("vacuum", "vacuum", False, 400),
        ]:
            seconds, share = overhead(*case, Path(scratch, "COLVAR"))
            print(f"{name:<32}{1000 * seconds:6.1f} ms for {INTERVAL} steps, {share:+.1%} reported")
