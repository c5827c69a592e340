"""Open trajectories: find which atoms they hold and where their frames lie."""

import os
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from bkt_md.loaders.trajectory.formats.registry import index_frames, own_topology, read_topology
from bkt_md.loaders.trajectory.frame_index import FrameIndex
from bkt_md.loaders.trajectory.saved_atoms import saved_atoms
from bkt_md.loaders.trajectory.system import System
from bkt_md.loaders.trajectory.topology import Topology
from bkt_md.running.parallel import ordered_map


def open_trajectory(source: Any, top: Any = None) -> tuple[Topology, FrameIndex]:
    """Read the topology of the atoms that one trajectory holds, and the index of its frames."""
    topology = own_topology(source) if top is None else read_topology(top)
    index = index_frames(source, len(topology), topology.cell_angles)
    return saved_atoms(topology, index.atom_count, index.where), index


def open_trajectories(
    sources: Sequence[Any], top: Any, reference: Any, executor: Executor | None = None
) -> Iterator[tuple[System, FrameIndex]]:
    """Yield each trajectory's system, on which variables are defined, and its frames' index.

    Parameters
    ----------
    sources
        Paths, or objects of mdtraj or MDAnalysis.
    top
        Their topology, as a file or an object. Those with as many atoms then share one system.
        With None, each must name its own atoms.
    reference
        The `Reference` that the variables are measured against.
    executor
        Opens several files at once. Its workers are never sent the topology, which may be large.
    """
    if len(sources) == 1 or not all(isinstance(source, Path) for source in sources):
        executor = None
    places = [source.absolute() if executor else source for source in sources]
    if top is None:
        opened = ordered_map(open_trajectory, places, executor, "Opening")
    else:
        whole = read_topology(top)
        scan = partial(index_frames, atom_count=len(whole), cell_angles=whole.cell_angles)
        opened = ((whole, index) for index in ordered_map(scan, places, executor, "Opening"))
    systems: dict[int, System] = {}
    for place, (topology, index) in enumerate(opened):
        if index.path:
            index = replace(index, where=str(sources[place]))
        elif len(sources) > 1:
            index = replace(index, where=f"The trajectory {place + 1}")
        if top is None or index.atom_count not in systems:
            where = index.where + (f" with {top}" if isinstance(top, str | os.PathLike) else "")
            saved = saved_atoms(topology, index.atom_count, where)
            systems[index.atom_count] = System.of(saved, index, where, reference)
        yield systems[index.atom_count], index
