"""Pack the simulation of protocols/alanine-demo-data.yaml into the files of bkt_md/data/.

bkt-md run alanine-demo-data -o RESULT
python scripts/pack_demo_data.py RESULT/simulation
"""

import argparse
import json
from dataclasses import replace
from pathlib import Path

import mdtraj
import numpy as np

from bkt_md.loaders import load
from bkt_md.storage import write_archive

DATA = Path(__file__).parent.parent / "bkt_md" / "data"


def pack(simulation: Path) -> None:
    settings = json.loads((simulation / "settings.json").read_text())["settings"]
    topology = str(simulation / "topology.pdb")
    runs = [mdtraj.load(path, top=topology) for path in sorted(simulation.glob("replica-*.xtc"))]
    atoms = mdtraj.join(runs)
    atoms.save(DATA / "alanine.xtc")
    atoms[0].save(DATA / "alanine.pdb")

    colvars = sorted(simulation.glob("replica-*.COLVAR"))
    angles = load(colvars, temperature=settings["temperature"])
    # The residue's name comes from the atoms, and the paths of this machine stay out.
    angles = replace(angles, blocks=load(atoms).blocks, origin=None, inferred={})
    arrays, details = angles.to_stored()
    arrays["values"] = arrays["values"].astype(np.float32)  # The files have six decimals.
    write_archive(DATA / "alanine-angles.npz", "frames", arrays, details)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("simulation", type=Path)
    pack(parser.parse_args().simulation)
