"""MolProbity's verdict on each residue's phi and psi: favoured, allowed or outlier.

The Top8000 contours come from cctbx, which holds MolProbity's own code and is an optional extra.
The kinds of residue and the levels are those of its `mmtbx.validation.ramalyze`.
"""

import subprocess
import sys
from collections import defaultdict
from functools import cache, partial
from importlib.util import find_spec

import numpy as np

from bkt_md.loaders.trajectory.measures.measure import Measure
from bkt_md.loaders.trajectory.measures.protein_torsions import protein_torsions
from bkt_md.loaders.trajectory.measures.torsions import Torsions
from bkt_md.loaders.trajectory.system import System
from bkt_md.meaning import standard_residue
from bkt_md.numerics.arrays import Array

VERDICTS = ("outlier", "allowed", "favoured")
_FAVOURED = 0.02  # the least score of a favoured point
_ALLOWED = {  # the least score of an allowed point, by the contours' name in cctbx
    "general": 0.0005,
    "glycine": 0.001,
    "cis-proline": 0.002,
    "trans-proline": 0.001,
    "pre-proline": 0.001,
    "isoleucine or valine": 0.001,
}
_TABULATE = """
import sys
from mmtbx.rotamer.ramachandran_eval import RamachandranEval
score, nodes = RamachandranEval().evaluate, range(-179, 180, 2)
print(*(score(kind, (phi, psi)) for kind in sys.argv[1:] for phi in nodes for psi in nodes))
"""


def molprobity(system: System) -> tuple[list[str], Measure] | None:
    """Make the measure of MolProbity's verdicts, with the labels of the residues that it judges.

    Those are the ones with phi and psi. It is None if there are none, or without cctbx.
    """
    scores = _scores()
    if scores is None:
        return None
    atoms: dict[str, dict[str, tuple[int, ...]]] = defaultdict(dict)
    for variable in protein_torsions(system):
        atoms[variable.residue][variable.kind] = variable.atoms
    chains, labels, kinds, quadruples = system.chains, [], [], []
    for place, label in chains.labels.items():
        own = atoms[label]
        following = chains.residues[chains.after[place]].name if place in chains.after else ""
        kind = _kind(standard_residue(chains.residues[place].name), standard_residue(following))
        # Only a proline needs the peptide bond before it.
        if own.keys() >= {"phi", "psi"} and ("preomega" in own or kind != "trans-proline"):
            labels.append(label)
            kinds.append(kind)
            quadruples += [own["phi"], own["psi"], own.get("preomega", own["phi"])]
    if not labels:
        return None
    return labels, Torsions.of(np.array(quadruples)).then(partial(_verdicts, kinds, scores))


def _verdicts(kinds: list[str], tables: Array, torsions: Array) -> Array:
    """Give each residue's place in `VERDICTS`, from its phi, psi and the peptide bond before it.

    `kinds` names each residue's contours, whose scores are in `tables`. A proline changes to those
    of cis-proline in the frames where it is one.
    """
    from scipy.ndimage import map_coordinates

    angles = np.degrees(torsions).reshape(len(torsions), -1, 3)
    usual = np.array([list(_ALLOWED).index(kind) for kind in kinds])
    is_cis = (np.abs(angles[..., 2]) < 90) & (np.array(kinds) == "trans-proline")
    contours = np.where(is_cis, list(_ALLOWED).index("cis-proline"), usual)
    # MolProbity too interpolates linearly between the nodes of its tables.
    places = [contours, (angles[..., 0] + 179) / 2, (angles[..., 1] + 179) / 2]
    scores = map_coordinates(tables, places, order=1, mode="grid-wrap")
    is_allowed = scores >= np.array(list(_ALLOWED.values()))[contours]
    return np.asarray(is_allowed.astype(float) + (scores >= _FAVOURED))


def _kind(name: str, following: str) -> str:
    """Name the contours that apply to an amino acid, which also depend on the next one."""
    if name == "GLY":
        return "glycine"
    if name == "PRO":
        return "trans-proline"
    if following == "PRO":
        return "pre-proline"
    return "isoleucine or valine" if name in ("ILE", "VAL") else "general"


@cache
def _scores() -> Array | None:
    """Tabulate the scores, to shape (kinds, phi, psi). None if cctbx is missing or does not run.

    That takes a process of its own: cctbx crashes one that has already loaded another C++ library.
    """
    if find_spec("mmtbx") is None:
        return None
    command = [sys.executable, "-P", "-c", _TABULATE, *_ALLOWED]
    done = subprocess.run(command, capture_output=True, check=False)
    if done.returncode:
        return None
    return np.array(done.stdout.splitlines()[-1].split(), np.float32).reshape(-1, 180, 180)
