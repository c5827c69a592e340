"""What a comparison of two ensembles gives, for Python and as JSON."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from bkt_md.analysis.basins.estimates import FreeEnergy, by_name
from bkt_md.analysis.difference.contrasts import BasinDifference, Contrast
from bkt_md.analysis.difference.matching import Matching
from bkt_md.analysis.json_records import energy_keys, frames_record
from bkt_md.frames import Frames
from bkt_md.notebook import data_frame, html_table, text_table
from bkt_md.notices import Notice
from bkt_md.notices.difference import NO_REPLICAS
from bkt_md.space import Space
from bkt_md.storage.json_values import record

_ENDS = ("value", "low", "high")
_SIDE_FIELDS = ("mass", "low", "high", "visits", "status", "by_run")


@dataclass(frozen=True, eq=False, repr=False)
class BlockDifference:
    """The comparison of one residue, or other block of variables, between two ensembles.

    Attributes
    ----------
    name, other_name
        The block's name on each side.
    p_value
        Of one test that the distributions are equal, over populations, shifts and widths.
    q_value
        The same, adjusted for the number of blocks (Benjamini-Hochberg).
    differs
        Whether `q_value` is under the false discovery rate.
    within_margin
        Whether the interval of every difference lies within the margin.
    distance, noise
        The Jensen-Shannon distance (0 to 1), and what sampling alone would typically give.
    basins, shapes
        The differences in population and free energy; and the shifts and changes of width.
    is_one_well
        Whether each side stays in one well. Only its place and width are then tested.
    meets
        False if the sides share no basin, and their densities do not overlap.
    """

    name: str
    other_name: str
    space: Space
    p_value: float
    q_value: float
    differs: bool
    within_margin: bool
    distance: float
    noise: float
    basins: tuple[BasinDifference, ...]
    shapes: tuple[Contrast, ...]
    is_one_well: bool
    meets: bool

    def __repr__(self) -> str:
        return f"{self.name}: {self.verdict} (p = {self.p_value:.2g}, distance {self.distance:.2f})"

    @property
    def verdict(self) -> Literal["differs", "same", "cannot tell"]:
        """Whether the residue differs, is the same within the margin, or the data cannot tell."""
        return "differs" if self.differs else "same" if self.within_margin else "cannot tell"

    @property
    def contrasts(self) -> list[Contrast]:
        """The differences that the verdict rests on."""
        return [*(basin.population for basin in self.basins if not self.is_one_well), *self.shapes]

    def shown(self, contrast: Contrast) -> list[float | None]:
        """Return a difference and the ends of its interval, with angles in degrees."""
        is_angle = any(axis.in_radians for axis in self.space.axes if axis.name == contrast.axis)
        ends = (getattr(contrast, end) for end in _ENDS)
        return [float(np.degrees(end)) if end and is_angle else end for end in ends]

    def summary(self) -> dict[str, Any]:
        """Give the verdict, the p-values and the distance as one row of a table."""
        tests = record(self, "verdict", "differs", "p_value", "q_value", "distance", "noise")
        return record(self, "name", "other_name", **tests)

    def to_json(self, temperature: float | None) -> dict[str, Any]:
        """Give the record in `results.json`, with free energies in kJ/mol at this `temperature`."""
        basins = [self._basin_record(basin, temperature) for basin in self.basins]
        shapes = [
            record(shape, "kind", "basin", "axis", "p_value", **self._interval(shape))
            for shape in self.shapes
        ]
        return self.summary() | record(self, "within_margin", basins=basins, shapes=shapes)

    def _basin_record(self, basin: BasinDifference, temperature: float | None) -> dict[str, Any]:
        """Give one basin's JSON object: its population on each side, and the differences."""
        energy = FreeEnergy(*basin.free_energy) if basin.free_energy else None
        return {
            "name": basin.name,
            "sides": [record(side, *_SIDE_FIELDS) for side in basin.sides],
            "population": self._interval(basin.population),
            **energy_keys("free_energy", energy, temperature),
            "p_value": basin.population.p_value,
        }

    def _interval(self, contrast: Contrast) -> dict[str, float | None]:
        """Give a difference and the ends of its interval as a JSON object."""
        return dict(zip(_ENDS, self.shown(contrast), strict=True))


@dataclass(frozen=True, eq=False, repr=False)
class Difference:
    """Two ensembles compared. Index it by a block's name in the first.

    Attributes
    ----------
    blocks
        In the order of the first ensemble. Every difference is the first minus the second.
    sides, labels
        The two ensembles, and what they are called.
    matching
        How blocks were paired, with the `mutations` and what is `unmatched`.
    margin, angle_margin, false_discovery_rate
        As given to `diff`.
    """

    blocks: tuple[BlockDifference, ...]
    sides: tuple[Frames, Frames]
    labels: tuple[str, str]
    matching: Matching
    margin: float
    angle_margin: float
    false_discovery_rate: float
    warnings: tuple[Notice, ...]

    def __iter__(self) -> Iterator[BlockDifference]:
        return iter(self.blocks)

    def __len__(self) -> int:
        return len(self.blocks)

    def __contains__(self, name: object) -> bool:
        return any(block.name == name for block in self.blocks)

    def __getitem__(self, name: str | int) -> BlockDifference:
        return by_name(self.blocks, name, "block") if isinstance(name, str) else self.blocks[name]

    def __repr__(self) -> str:
        return text_table(*self._preview())

    def _repr_html_(self) -> str:
        return html_table(*self._preview())

    def _preview(self) -> tuple[list[dict[str, Any]], str]:
        """Give the rows and title of the table for a notebook, with what differs first."""
        keys = ("name", "verdict", "p_value", "distance", "noise")
        ranked = sorted(self.blocks, key=lambda block: not block.differs)
        rows = [{key: getattr(block, key) for key in keys} for block in ranked]
        return rows, " against ".join(self.labels)

    @property
    def needs_replicas(self) -> bool:
        """Whether a difference may be only one between runs: see the warning `no-replicas`."""
        return any(warning.code == NO_REPLICAS.code for warning in self.warnings)

    @property
    def temperature(self) -> float | None:
        """The temperature in kelvin if both sides have the same, and otherwise None."""
        one, two = (side.temperature for side in self.sides)
        return one if one == two else None

    def to_dataframe(self) -> Any:
        """Return a `pandas.DataFrame` with each residue's verdict, p-value and distance."""
        return data_frame([block.summary() for block in self.blocks]).set_index("name")

    def to_json(self) -> dict[str, Any]:
        """Give the content of `difference` in `results.json`. Angles are in degrees."""
        return record(self, "labels", "margin", "angle_margin", "false_discovery_rate") | record(
            self.matching,
            "mutations",
            "unmatched",
            matched_by=self.matching.method,
            against=frames_record(self.sides[1]),
            blocks=[block.to_json(self.temperature) for block in self.blocks],
            warnings=self.warnings,
        )
