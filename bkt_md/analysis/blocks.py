"""All that the report says of one block."""

from dataclasses import dataclass

import numpy as np

from bkt_md.analysis.basins.moments import Moments, basin_moments
from bkt_md.analysis.basins.partition import CHUNK, Basins
from bkt_md.analysis.choice import BasinChoice
from bkt_md.analysis.diagnostics.goodness_of_fit import SampleFit, sample_fit, smoothed_masses
from bkt_md.analysis.populations import BlockPopulations, census
from bkt_md.analysis.statistics.subsampling import weighted_rows
from bkt_md.analysis.statistics.tally import Tally
from bkt_md.analysis.surface import Surface
from bkt_md.arrays import Array, Indices
from bkt_md.frames import Frames
from bkt_md.samples import Flow
from bkt_md.space import Space
from bkt_md.spectrum.modes import FROZEN_RATE
from bkt_md.spectrum.surrogate import BlockFit

DOTS = 2000
_DRAWN_MODES = 3
_FINE_CELLS, _COARSE_CELLS, _MOST_FINE_BLOCKS = 144, 72, 3


@dataclass(frozen=True, eq=False)
class BlockSamples:
    """One block's columns of the samples and of their snapshots, and its flow."""

    values: Array
    snapshots: Array
    flow: Flow


@dataclass(frozen=True, eq=False)
class SampleResult:
    """How one block's samples came out: their basin `masses`, and a few of them as `dots`."""

    count: int
    masses: Array
    fit: SampleFit
    flow: Flow
    dots: Array
    snapshots: Array


@dataclass(frozen=True, eq=False)
class BlockResult:
    """One block's populations, with what is needed to judge and to draw them.

    Attributes
    ----------
    shapes, target_masses
        For each basin: its place and width, and its mass after smoothing if there is a target.
    islands
        The weight of each part of the surface that empty space cuts off, the largest first.
    rates, modes
        The surrogate's slowest nonzero rates. The first few eigenfunctions, the mode last: on the
        surface's grid, or at the `dots` if the block has more than two axes.
    dots
        Frames that stand for all of them, chosen by weight.
    samples
        None if there was no transport.
    """

    space: Space
    basins: Basins
    populations: BlockPopulations
    tally: Tally
    shapes: tuple[Moments | None, ...]
    bandwidth: float
    target_masses: Array | None
    islands: Array
    surface: Surface
    rates: Array
    modes: Array
    dots: Array
    samples: SampleResult | None

    @property
    def name(self) -> str:
        return self.populations.name

    @property
    def is_flat(self) -> bool:
        """Whether the surface shows every axis."""
        return self.space.dimension <= 2

    def labels_on(self, lines: list[Array]) -> Indices:
        """The basins of a flat block, on the grid that `lines` span along the surface's axes."""
        return self.basins.label(self.surface.points(lines)).reshape([len(each) for each in lines])


def analyse_block(
    choice: BasinChoice,
    blocks: int,
    task: tuple[Frames, BlockFit, BlockSamples | None, np.random.Generator],
) -> BlockResult:
    """Analyse one of so many `blocks`."""
    frames, fit, samples, rng = task
    counted = census(frames, choice, fit, rng, blocks)
    basins, labels = counted.basins, counted.labels
    islands = _islands(frames, fit)
    surface = Surface.of(frames, fit, _FINE_CELLS if blocks <= _MOST_FINE_BLOCKS else _COARSE_CELLS)
    target_masses = smoothed_masses(fit.target, basins) if fit.target else None
    dots = frames.values[weighted_rows(frames, DOTS)]
    moving = fit.slow.select(np.flatnonzero(fit.slow.rates > FROZEN_RATE))
    drawn = moving.select(slice(_DRAWN_MODES))
    where = surface.points(surface.lines) if frames.space.dimension <= 2 else dots
    shares = np.ones(1) if islands is None else np.bincount(islands, frames.weights)
    return BlockResult(
        space=frames.space,
        basins=basins,
        populations=counted.populations,
        tally=counted.tally,
        shapes=basin_moments(frames, labels, len(basins.names), fit.bandwidth),
        bandwidth=fit.bandwidth,
        target_masses=target_masses,
        islands=np.sort(shares[shares > 0].astype(float))[::-1],
        surface=surface,
        rates=moving.rates,
        modes=drawn.values(where) if len(drawn.rates) else np.empty((len(where), 0)),
        dots=dots,
        samples=_sample_result(samples, basins, surface, target_masses) if samples else None,
    )


def _islands(frames: Frames, fit: BlockFit) -> Indices | None:
    """The connected part of the target that each frame lies in, if there are several."""
    support = fit.target.support() if fit.target else None
    return support.parts(frames.values) if support and support.count > 1 else None


def _sample_result(
    samples: BlockSamples, basins: Basins, surface: Surface, target_masses: Array | None
) -> SampleResult:
    values = samples.values
    counts = np.zeros(len(basins.names))
    for start in range(0, len(values), CHUNK):
        counts += np.bincount(basins.label(values[start : start + CHUNK]), minlength=len(counts))
    masses = counts / len(values)
    fit = SampleFit(None, None)
    if surface.exact:
        whole = surface.columns == tuple(range(values.shape[1]))
        seen = values if whole else values[:, surface.columns]
        fit = sample_fit(surface.target, seen, masses, target_masses)
    dots = values[:DOTS].copy()
    return SampleResult(len(values), masses, fit, samples.flow, dots, samples.snapshots[:, :DOTS])
