"""What samplers are compared on: a recorded trajectory, or a model system."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self, TypeAlias

import numpy as np

from bkt_md.errors import InputError, did_you_mean
from bkt_md.frames import Block, Frames
from bkt_md.numerics.arrays import Array, Indices
from bkt_md.numerics.inverse_cdf import systematic_rows
from bkt_md.numerics.kmeans import kmeans, nearest_centres
from bkt_md.schema.compare import ALL_BLOCKS, CompareSection, SystemSection
from bkt_md.space import Space
from bkt_md.spectrum.density.bandwidth import choose_bandwidth
from bkt_md.spectrum.density.target import Target
from bkt_md.spectrum.surrogate import FEWEST_FRAMES
from bkt_md.systems.langevin import simulate
from bkt_md.systems.laws import exact_quantiles
from bkt_md.systems.potentials import System
from bkt_md.transport.baselines import subsample
from bkt_md.transport.sources import Design, unit_cube

# A single run is cut into this many stretches, and the end of each is held out. Those frames then
# cover the whole run, and few of them are close in time to a fitted one.
_STRETCHES = 4
_BASINS = 4  # k-means cells, as in the paper's alanine experiment
_FRAMES_FOR_BASINS, _RESTARTS = 5000, 5  # The cells need only be the same for all samplers.


@dataclass(frozen=True)
class Simulated:
    """A model system, whose exact distribution gives both the held-out samples and the target."""

    section: SystemSection
    description = (
        "The target is the system's exact distribution, from which the held-out samples are "
        "drawn. Each repeat has its own source, draws and, for fitted modes, simulation."
    )

    @cached_property
    def system(self) -> System:
        keys = {"wells", "dimension", "coupling", "walls"}
        return System.of(**self.section.model_dump(include=keys))

    @property
    def space(self) -> Space:
        return self.system.space

    def blocks(self, size: int | None) -> tuple[Block, ...]:
        """Group the coordinates `size` at a time, by default as the section says."""
        size, space = size or self.section.block_size, self.space
        columns = tuple(range(space.dimension))
        groups = (columns[first : first + size] for first in columns[::size])
        return tuple(Block(",".join(space.select(group).names), group) for group in groups)

    def frames(self, count: int | None, rng: np.random.Generator) -> Frames:
        """Simulate the frames to fit: `count` of them, or as many as the section asks for."""
        keys = {"chains", "step", "lag", "equilibration", "scheme"}
        options = self.section.model_dump(include=keys)
        return simulate(self.system, count or self.section.frames, rng, **options)

    def held_out(self, count: int, rng: np.random.Generator) -> Array:
        """Draw `count` independent points from the exact distribution."""
        return self.target(count, rng, "independent")

    def target(self, count: int, rng: np.random.Generator, design: Design) -> Array:
        """Draw `count` points from the exact distribution: Sobol points, or independent ones."""
        return exact_quantiles(self.system, unit_cube(count, self.space.dimension, rng, design))

    def basins(self, points: Array) -> Indices:
        """Return the number of the well that each point lies in."""
        return self.system.basins(points)


@dataclass(frozen=True, eq=False)
class Recorded:
    """A trajectory, split into frames to fit and frames to hold out.

    It covers one block, or all. Its basins are the k-means cells around `centres`.
    """

    space: Space
    description: str
    fitted: Frames
    unseen: Frames
    bandwidth: float
    centres: Array

    @classmethod
    def of(
        cls,
        frames: Frames,
        section: CompareSection,
        bandwidth: float | Literal["auto"],
        rng: np.random.Generator,
    ) -> Self:
        """Choose the block that `section` names, split its frames, and find its basins."""
        blocks = {block.name: block for block in frames.blocks}
        name = section.block or frames.blocks[0].name
        if name in blocks:
            frames, what = frames.select(blocks[name]), f"Block {name}"
            if len(blocks) > 1:
                what += f" (one of {len(blocks)}; `compare.block` picks another, or all)"
        elif name == ALL_BLOCKS:
            what = f"The joint space of all {frames.space.dimension} axes"
        else:
            hint = did_you_mean(name, [*blocks, ALL_BLOCKS])
            raise InputError(f"compare.block: there is no '{name}'. {hint}")
        fitted, unseen, which = _split(replace(frames, origin=None), section.held_out)
        widths = (choose_bandwidth(fitted.select(block)) for block in fitted.blocks)
        width = max(widths) if bandwidth == "auto" else bandwidth
        embedded = frames.space.embed(subsample(frames, _FRAMES_FOR_BASINS, rng))
        description = (
            f"{what} is fitted on {len(fitted):,} frames. Held out are {which}, "
            f"{len(unseen):,} frames. The target is the fitted frames, smoothed by {width:g}. "
            "Distances to held-out frames are mostly the trajectory's own error; those to the "
            "target are the sampler's."
        )
        centres = kmeans(embedded, _BASINS, rng, _RESTARTS)
        return cls(frames.space, description, fitted, unseen, width, centres)

    def blocks(self, size: int | None) -> tuple[Block, ...]:
        """Return the trajectory's own groups of variables. Only a system takes a `size`."""
        return self.fitted.blocks

    def frames(self, count: int | None, rng: np.random.Generator) -> Frames:
        """Return the frames to fit: all, or `count` frames from the starts of the runs."""
        if count is None:
            return self.fitted
        if count > len(self.fitted):
            raise InputError(
                f"compare.sweeps: {count:,} frames are asked for, and {len(self.fitted):,} are not "
                "held out. Ask for fewer."
            )
        runs = self.fitted.runs
        progress = np.concatenate([np.arange(length) / length for length in runs])
        return self.fitted.take(np.sort(np.argsort(progress, kind="stable")[:count]))

    def held_out(self, count: int, rng: np.random.Generator) -> Array:
        """Draw `count` random frames that no fit has seen."""
        return subsample(self.unseen, count, rng)

    def target(self, count: int, rng: np.random.Generator, design: Design) -> Array:
        """Draw `count` points from the smoothed distribution of the fitted frames."""
        if len(self.fitted.blocks) == 1 and Target.exists(self.space, self.bandwidth):
            uniform = unit_cube(count, self.space.dimension, rng, design)
            return Target.of(self.fitted, self.bandwidth).quantiles(uniform)
        points = self.unsmoothed(count, rng, design)
        return self.space.reflect(rng.normal(points, self.bandwidth * self.space.scales))

    def unsmoothed(self, count: int, rng: np.random.Generator, design: Design) -> Array:
        """Draw fitted frames without noise: independently, or else at even intervals of weight."""
        weights = self.fitted.weights
        if design == "independent":
            return np.asarray(self.fitted.values[rng.choice(len(weights), count, p=weights)])
        return np.asarray(self.fitted.values[rng.permutation(systematic_rows(weights, count, rng))])

    def basins(self, points: Array) -> Indices:
        """Return the number of the k-means cell that each point lies in."""
        return nearest_centres(self.space.embed(points), self.centres)


Subject: TypeAlias = Simulated | Recorded  # Both give frames to fit, held-out samples and a target.


def _split(frames: Frames, share: float) -> tuple[Frames, Frames, str]:
    """Split the frames into those to fit and those to hold out, and describe the latter."""
    rows, runs = np.arange(len(frames)), len(frames.runs)
    if runs > 1:
        tails = np.cumsum(frames.runs[:0:-1])
        count = 1 + int(np.argmin(np.abs(tails - share * len(frames))))
        held = rows >= len(frames) - tails[count - 1]
        which = f"the last {count} of {runs} runs" if count > 1 else f"the last of {runs} runs"
    else:
        held = (rows * _STRETCHES / len(frames)) % 1 >= 1 - share
        which = f"the last {share:.0%} of each quarter of the run"
    weighty = frames.weights > 0
    if (weighty & ~held).sum() < FEWEST_FRAMES or not (weighty & held).any():
        raise InputError(
            f"Too few frames to compare: with {which} held out, {(weighty & ~held).sum()} are left "
            f"to fit and {(weighty & held).sum()} to test. Give a longer trajectory."
        )
    return frames.take(rows[~held]), frames.take(rows[held]), which
