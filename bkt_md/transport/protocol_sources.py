"""Draw the starting particles that a protocol's `sampling.source` describes."""

from pathlib import Path

import numpy as np
from scipy.special import ndtri

from bkt_md.errors import InputError
from bkt_md.loaders import load
from bkt_md.loaders.tables.numpy_arrays import read_npy
from bkt_md.numerics.arrays import Array
from bkt_md.schema.sampling import FileSource, GaussianSource, Prescribed, Source
from bkt_md.space import Space
from bkt_md.spectrum.surrogate import Surrogate
from bkt_md.storage import read_arrays
from bkt_md.transport import sources
from bkt_md.transport.bkt.driver import checked_source

_FROM_FRAMES = {
    "frames": sources.from_frames,
    "balanced": sources.balanced,
    "quantiles": sources.from_quantiles,
}
_BUMP_BINS = 1 << 14  # a ten-thousandth of the width, within which the density counts as even


def draw_source(
    source: Source, surrogate: Surrogate, count: int, rng: np.random.Generator
) -> Array:
    """Draw `count` starting points, shape (count, axes), from any kind of source.

    Parameters
    ----------
    source
        The protocol's `sampling.source`.
    surrogate
        It gives the axes, and the frames for the sources that need them.
    count, rng
        How many points, and the random numbers for them.
    """
    if isinstance(source, Prescribed):
        return draw_prescribed(source, surrogate.frames.space, count, rng)
    return _FROM_FRAMES[source.kind](surrogate, count, rng, source.design)


def draw_prescribed(
    source: Prescribed, space: Space, count: int, rng: np.random.Generator
) -> Array:
    """Draw `count` starting points from a file, a Gaussian or a product, none needing frames.

    Parameters
    ----------
    source
        The protocol's `sampling.source`.
    space
        The axes of the points.
    count, rng
        How many to draw, and the random numbers.

    Returns
    -------
    ndarray
        Shape (count, axes), inside `space`, with angles in radians.
    """
    if isinstance(source, FileSource):
        return read_source(source.path, space, count)
    if isinstance(source, GaussianSource):
        return sources.gaussian(space, source.mean, source.covariance, count, rng, source.design)
    if len(source.factors) > space.dimension:
        raise InputError(
            f"sampling.source has {len(source.factors)} factors for {space.dimension} axes. "
            "Give one an axis."
        )
    points = sources.unit_cube(count, space.dimension, rng, source.design)
    for column, axis in enumerate(space.axes):
        factor = source.factors[min(column, len(source.factors) - 1)]
        slack = axis.width / 2 if axis.periodic else 0.0
        if not axis.low - slack <= factor.centre <= axis.high + slack:
            raise InputError(
                f"sampling.source: the centre {factor.centre:g} lies outside '{axis.name}'. Give "
                f"{axis.low:.3g} to {axis.high:.3g}{', in radians' if axis.is_angle else ''}."
            )
        quantiles = _bump_quantiles if factor.shape == "bump" else ndtri
        points[:, column] = factor.centre + factor.width * quantiles(points[:, column])
    return space.reflect(points)


def _bump_quantiles(uniform: Array) -> Array:
    """Map uniform numbers to the density cos^2(pi x / 2) on (-1, 1), by its quantiles."""
    edges = np.linspace(-1, 1, _BUMP_BINS + 1)
    cdf = (1 + edges + np.sin(np.pi * edges) / np.pi) / 2
    return np.asarray(np.interp(uniform, cdf, edges))


def read_source(path: str, space: Space, count: int | None = None) -> Array:
    """Read the first `count` starting points (default: all) from a file, as columns of `space`.

    Parameters
    ----------
    path
        The file. If it names all the axes, its columns are matched by name, and otherwise in order.
    space
        The axes of the points.
    count
        How many points to take. A file with fewer is refused.

    Returns
    -------
    ndarray
        Shape (count, axes), inside `space`, with angles in radians.
    """
    points, names = _points_and_names(Path(path))
    if set(space.names) <= set(names):
        points = points[:, [names.index(name) for name in space.names]]
    try:
        if points.dtype.kind not in "fiu":
            raise InputError("The source is not an array of numbers.")
        points = points[:, None] if points.ndim == 1 else points
        inside = checked_source(space, points)
    except InputError as error:
        raise error.within(path) from None
    if np.abs(points[:, [axis.is_angle for axis in space.axes]]).max(initial=0) > 4 * np.pi:
        raise InputError(f"{path}: the source looks like degrees. Give radians, or a CSV table.")
    if count is not None and count > len(points):
        raise InputError(
            f"{path} has {len(points):,} points, and {count:,} particles are asked for. "
            "Leave out the number to use them all."
        )
    return inside[:count]


def _points_and_names(path: Path) -> tuple[Array, list[str]]:
    if path.suffix.lower() == ".npz":
        arrays = read_arrays(path)
        if "values" not in arrays and len(arrays) != 1:
            raise InputError(f"{path} has several arrays. Call the source's points 'values'.")
        names = [str(name) for name in arrays.get("names", ())]
        return arrays.get("values", next(iter(arrays.values()))), names
    if path.suffix.lower() == ".npy":
        return read_npy(path), []
    frames = load(path)
    return frames.values, list(frames.names)
