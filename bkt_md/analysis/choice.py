"""The choice of how each residue or group of variables is divided into basins."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, get_args

import numpy as np

from bkt_md.analysis.basins.partition import Basins
from bkt_md.analysis.basins.rotamers import Rotamers, has_named_wells, rotamer_axes
from bkt_md.analysis.basins.wells import MOST_AXES, find_wells
from bkt_md.analysis.regions import Region, Regions, columns_named, is_ramachandran, named_regions
from bkt_md.errors import InputError, did_you_mean
from bkt_md.frames import Frames
from bkt_md.space import Space

if TYPE_CHECKING:  # Drawn basins need neither deeptime nor a fit.
    from bkt_md.spectrum.surrogate import BlockFit

Method = Literal["auto", "wells", "metastable", "kmeans", "rotamers"]
_KMEANS_CELLS = 4  # as many as the named regions


@dataclass(frozen=True)
class BasinChoice:
    """How to divide each block into basins.

    Attributes
    ----------
    method
        "auto" takes the named regions for phi and psi, rotamers for side chains, and "wells" for
        the rest. "wells" finds the minima of the free energy of one or two variables, and takes
        "metastable" for more. "metastable" finds the sets that the surrogate leaves slowly, and
        "kmeans" takes k-means cells. "rotamers" names the wells of every angle but phi and psi.
    count
        How many metastable sets or k-means cells to find. Default: a set for every barrier, or
        four cells. With a count, metastable sets take the place of wells and default rotamers.
    regions
        Your own, in order of precedence. They replace `method` in the blocks that have their axes.
    """

    method: Method = "auto"
    count: int | None = None
    regions: tuple[Region, ...] = ()

    def __post_init__(self) -> None:
        if self.method not in get_args(Method):
            hint = did_you_mean(self.method, get_args(Method))
            raise InputError(f"'{self.method}' is not a way to choose basins. {hint}")
        if self.count is not None and self.count < 2:
            raise InputError(f"The count of basins is {self.count}. Give 2 or more.")

    def check(self, frames: Frames) -> None:
        """Refuse, before any long work, a choice that does not suit `frames`."""
        if self == BasinChoice():  # The default suits all frames.
            return
        spaces = [frames.space.select(block.columns) for block in frames.blocks]
        for region in self.regions:
            if region.axes and not any(columns_named(space, region.axes) for space in spaces):
                cure = "Group them in one block with --cvs."
                for name in reversed(region.axes):
                    if not any(columns_named(space, [name]) for space in spaces):
                        cure = did_you_mean(name, frames.names)
                raise InputError(
                    f"Region '{region.name}' is drawn on {' and '.join(region.axes)}, "
                    f"and no block has {'that axis' if len(region.axes) == 1 else 'both'}. {cure}"
                )
        if self.method == "rotamers" and not any(map(rotamer_axes, spaces)):
            raise InputError(
                "Rotamers are the wells of side-chain angles and omega, and the frames have none. "
                "Measure them, as with `--cvs chi1`."
            )
        drawn = [self._drawn(space) for space in spaces]  # These check their own regions.
        if self.count and all(drawn):
            raise InputError(
                "report.count is for basins found from the data, and here none are. "
                "Set report.basins to metastable or kmeans, or leave out the count."
            )

    def basins(self, frames: Frames, fit: "BlockFit | None", rng: np.random.Generator) -> Basins:
        """Divide the space of one block into basins.

        Parameters
        ----------
        frames
            The block's own columns.
        fit
            The block's surrogate. Only metastable sets need it, and they fit one if it is None.
        rng
            Starts the k-means search.
        """
        drawn = self._drawn(frames.space)
        if drawn:
            return drawn
        wants_wells = self.method not in ("metastable", "kmeans") and not self.count
        if wants_wells and frames.space.dimension <= MOST_AXES:
            return find_wells(frames)
        from bkt_md.analysis.basins.clustering import kmeans_cells, metastable_sets
        from bkt_md.spectrum.surrogate import fit_surrogate

        if self.method == "kmeans":
            return kmeans_cells(frames, self.count or _KMEANS_CELLS, rng)
        return metastable_sets(frames, fit or fit_surrogate(frames).blocks[0], self.count)

    def _drawn(self, space: Space) -> Basins | None:
        """Return the basins whose borders are given, or None if they must be found from data."""
        own = [each for each in self.regions if not each.axes or columns_named(space, each.axes)]
        if own:
            return Regions(space, own)
        if self.method == "rotamers" and rotamer_axes(space):
            return Rotamers(space)
        if self.method == "auto" and not self.count and has_named_wells(space):
            return Rotamers(space)
        is_named = self.method in ("auto", "rotamers") and is_ramachandran(space)
        return named_regions(space) if is_named else None
