"""Which of a topology's atoms a trajectory holds, when it was saved without the solvent."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bkt_md.errors import InputError
from bkt_md.loaders.trajectory.topology import CAPS, Topology
from bkt_md.numerics.arrays import Mask


def saved_atoms(topology: Topology, count: int, where: object) -> Topology:
    """Cut a topology down to the `count` atoms that a trajectory holds.

    Only a usual group of exactly that size is taken. The check of bond lengths then confirms it.

    Parameters
    ----------
    topology
        All atoms of the simulated system.
    count
        The number of atoms in each frame of the trajectory.
    where
        The trajectory's name in messages.
    """
    if count == len(topology):
        return topology
    for name, members in _groups(topology, count):
        if members.sum() == count:
            subset = topology.subset(np.flatnonzero(members))
            return replace(subset, saved=f"{count} of {len(topology)}: {name}")
    raise InputError(
        f"{where} has {count} atoms and the topology has {len(topology)}. "
        "Give --top a topology of the atoms that were saved."
    )


def _groups(topology: Topology, count: int) -> Iterator[tuple[str, Mask]]:
    """Yield the groups of atoms that are commonly saved alone, such as the protein."""
    residues, names = topology.residues, np.array(topology.names)
    sizes = np.array([len(residue.atoms) for residue in residues])
    protein = np.repeat([topology.is_amino_acid(r) or r.name in CAPS for r in residues], sizes)
    dry = np.repeat([not residue.is_water for residue in residues], sizes)
    yield "the protein", protein
    yield "all but water and ions", dry & np.repeat(sizes > 1, sizes)
    yield "all but water", dry
    heavy = np.array([topology.element(atom, r) != "H" for r in residues for atom in r.atoms])
    yield "the protein without hydrogens", protein & heavy
    backbone = ["N", "CA", "C"]
    oxygens = ["O", "OXT", "O1", "O2", "OC1", "OC2", "OT1", "OT2"]
    for chosen in (["CA"], backbone, [*backbone, "O"], backbone + oxygens):
        yield f"the protein's {', '.join(chosen[:4])}", protein & np.isin(names, chosen)
    if protein.any() and not protein[count:].any() and count in np.cumsum(sizes):
        yield "the first, with all of the protein", np.arange(len(topology)) < count
