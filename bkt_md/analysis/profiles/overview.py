"""All that a report on weighted frames says of profiles, time and temperature."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from bkt_md.analysis.basins.estimates import BlockPopulations, FreeEnergy
from bkt_md.analysis.blocks import BlockResult
from bkt_md.analysis.profiles.profile import Profile, free_energy_profile
from bkt_md.analysis.profiles.scans import SHARES, TimeCourse, temperature_scan, time_courses
from bkt_md.frames import Frames
from bkt_md.reweighting.mbar.diagnostics import gaps, nearest_overlaps

_MOST_PROFILES = 6


@dataclass(frozen=True, eq=False, repr=False)
class Overview:
    """The profiles of a weighted run.

    Attributes
    ----------
    courses
        One for each profile.
    scans
        By block and kelvin, the populations of runs at several temperatures.
    """

    frames: Frames
    profiles: Sequence[Profile]
    courses: Sequence[TimeCourse]
    scans: Mapping[str, Mapping[float, BlockPopulations]]

    @classmethod
    def of(
        cls, frames: Frames, blocks: Sequence[BlockResult], executor: Executor | None = None
    ) -> "Overview":
        """Along the restrained variables, and along the axes of these `blocks`."""
        states, own = frames.multistate, {block.name: block for block in frames.blocks}
        names = list(states.potentials.space.names) if states else []
        names += [name for block in blocks for name in block.space.names]
        names = list(dict.fromkeys(names))[:_MOST_PROFILES]
        profiles = [free_energy_profile(frames, name) for name in names]
        scans = {
            block.name: temperature_scan(frames.select(own[block.name]), block.basins)
            for block in blocks
            if states and states.temperatures is not None
        }
        courses = time_courses(frames, profiles, executor) if profiles else []
        return cls(frames, profiles, courses, scans)

    def __repr__(self) -> str:
        return f"Overview({', '.join(map(repr, self.profiles))})"

    def to_json(self) -> dict[str, Any]:
        """Top-level keys of `results.json`. Angles are in degrees."""
        record: dict[str, Any] = {"profiles": list(map(self._profile, self.profiles, self.courses))}
        if states := self.frames.multistate:
            space, kelvin = states.potentials.space, states.temperatures
            record["multistate"] = {
                "variables": list(space.names),
                "centres": space.to_display(states.potentials.centres).tolist(),
                "temperatures": None if kelvin is None else kelvin.tolist(),
                "frames": states.counts.tolist(),
                "free_energies_kt": (states.offsets - states.offsets[0]).tolist(),
                "overlap": nearest_overlaps(states).tolist(),
                "gaps": [[one + 1, two + 1] for one, two in gaps(states)],
            }
        if self.scans:
            record["temperatures"] = self.scan_rows()
        return record

    def scan_rows(self) -> list[dict[str, Any]]:
        """A flat record for each block, temperature and basin."""
        return [
            {"block": name, "temperature": kelvin, "basin": basin.name}
            | {key: getattr(basin, key) for key in ("mass", "low", "high")}
            for name, scan in self.scans.items()
            for kelvin, found in scan.items()
            for basin in found.basins
        ]

    def _profile(self, profile: Profile, course: TimeCourse) -> dict[str, Any]:
        def shown(place: float) -> float:
            return float(np.degrees(place)) if profile.axis.is_angle else place

        def energy(name: str, value: FreeEnergy | None) -> dict[str, Any]:
            kelvin = self.frames.temperature
            molar = value.in_kilojoules(kelvin) if value and kelvin else None
            return {
                f"{name}_kt": value and asdict(value),
                f"{name}_kj_mol": molar and asdict(molar),
            }

        return {
            "name": profile.axis.name,
            "bins": len(profile.counts),
            "wells": [
                {"position": shown(well.position)} | energy("free_energy", well.free_energy)
                for well in profile.wells
            ],
            "barriers": [
                {key: shown(getattr(barrier, key)) for key in ("start", "top", "end")}
                | energy("height", barrier.height)
                for barrier in profile.barriers
            ],
            "against_time": [
                {"share": share} | energy("free_energy", value)
                for share, value in zip(SHARES.tolist(), course.energies, strict=True)
            ],
        }
