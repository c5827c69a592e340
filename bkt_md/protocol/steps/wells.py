"""The `wells` step: a real frame for each well or basin of the report's landscapes."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bkt_md.frames import Frames
from bkt_md.loaders.trajectory.topology import Topology
from bkt_md.protocol.steps import Context, Contribution
from bkt_md.report.cells import Cell
from bkt_md.report.file_names import file_stems
from bkt_md.report.html import PageSection, PageTable
from bkt_md.schema import Protocol
from bkt_md.structures.frame_files import file_and_frame
from bkt_md.structures.state_examples import readable_topology, typical_rows
from bkt_md.structures.viewing import write_models


def run(protocol: Protocol, frames: Frames, context: Context) -> Contribution:
    """Find the frame at the heart of each well, and write it as a PDB file if it has atoms."""
    rows = {
        (name, well): row
        for step in context.earlier.values()
        for name, (own, basins) in step.landscapes.items()
        if frames.has_coordinates or not basins.is_drawn
        for well, row in typical_rows(own, basins).items()
    }
    if not rows:
        return Contribution()
    topology, _ = readable_topology(frames, np.array(list(rows.values())))
    records: list[dict[str, Any]] = []
    stems = file_stems(f"{name}-{well}" for name, well in rows)
    for ((name, well), row), stem in zip(rows.items(), stems, strict=True):
        file, frame = file_and_frame(frames, row)
        structure = f"wells/{stem}.pdb" if topology else None
        records.append(
            {"landscape": name, "well": well, "file": file, "frame": frame, "structure": structure}
        )
    table = PageTable.of(
        {
            key.capitalize(): Cell(Path(str(cell)).name, link=cell if key == "structure" else "")
            for key, cell in each.items()
            if cell is not None
        }
        for each in records
    )
    text = "The real frame nearest the bottom of each well, or the centre of each named basin. "
    text += "Frames count from 0."
    if topology:
        text += " The structures are in the folder wells."
    paths = [each["structure"] for each in records]
    return Contribution(
        records,
        {"well_frames": records},
        sections=[PageSection("A frame of each well", text, parts=[table], anchor="well-frames")],
        write=partial(_write, frames, topology, list(rows.values()), paths) if topology else None,
    )


def _write(
    frames: Frames, topology: Topology, rows: Sequence[int], paths: Sequence[str], folder: Path
) -> None:
    (folder / "wells").mkdir()
    for row, path in zip(rows, paths, strict=True):
        write_models(folder / path, frames, np.array([row]), topology)
