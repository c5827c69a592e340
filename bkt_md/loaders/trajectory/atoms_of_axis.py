"""Find the atoms of a variable in another topology than the one that it was measured on."""

from pathlib import Path

from bkt_md.errors import InputError
from bkt_md.loaders.trajectory.formats.registry import holds_frames, read_topology
from bkt_md.loaders.trajectory.opening import open_trajectory
from bkt_md.loaders.trajectory.system import System
from bkt_md.loaders.trajectory.variable_set import find_variables
from bkt_md.space import Axis


def system_in(path: Path) -> System:
    """Read a topology. If the file has coordinates, they show the bonds that it does not list."""
    if not holds_frames(path):
        return System(read_topology(path), str(path))
    topology, index = open_trajectory(path, path)
    return System.of(topology, index.take(slice(1)), str(path))


def atoms_of_axis(system: System, axis: Axis) -> tuple[int, ...] | None:
    """Look up a torsion's or a distance's atoms by its name: None unless exactly one fits."""
    term = f"{axis.residue}.{axis.kind}" if axis.residue and axis.protein_torsion else axis.name
    try:
        found = find_variables(system, [axis.term or term])
    except InputError:
        return None
    return found.all_atoms.get(found.names[0]) if len(found.names) == 1 else None
