"""Choose the estimated modes that the trajectory confirms and that the particles need most."""

import numpy as np

from bkt_md.errors import InputError
from bkt_md.frames import Frames
from bkt_md.numerics.arrays import Array
from bkt_md.spectrum.dictionary import chunks
from bkt_md.spectrum.modes import DictionarySpectrum


def lagged_rates(spectrum: DictionarySpectrum, frames: Frames) -> Array:
    """Estimate each mode's rate from its autocorrelation between successive frames.

    The rate is infinite for a mode without positive correlation.

    This estimates the generator's rate only if the frames follow the unit-mobility diffusion
    itself, with `time_step` in its units, as those of a model system do.
    """
    if frames.time_step is None:
        raise InputError("Lagged rates need the time between frames. Give --dt.")
    follows = np.ones(len(frames), bool)
    follows[[run.start for run in frames.run_slices]] = False
    lagged, squares = np.zeros((2, len(spectrum.rates)))
    for rows in chunks(frames.values[1:]):
        values = spectrum.values(frames.values[rows.start : rows.stop + 1])
        before, after = values[:-1][follows[1:][rows]], values[1:][follows[1:][rows]]
        lagged += (before * after).sum(axis=0)
        squares += (before**2 + after**2).sum(axis=0) / 2
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(-np.log(np.maximum(lagged / squares, 0)) / frames.time_step)


def select_modes(
    spectrum: DictionarySpectrum, frames: Frames, source: Array, count: int, tolerance: float
) -> DictionarySpectrum:
    """Keep the `count` modes that matter most to `source`, among those whose rate is confirmed.

    Parameters
    ----------
    spectrum
        The estimated modes.
    frames
        The trajectory, whose autocorrelations give a second estimate of each rate.
    source
        Points of the starting distribution, shape (n, axes). Draw them apart from the particles to
        be moved, so that the choice does not depend on those.
    count
        How many modes to keep.
    tolerance
        The largest relative difference between the two rates of a confirmed mode.
    """
    misfit = np.abs(lagged_rates(spectrum, frames) / spectrum.rates - 1)
    confirmed = np.flatnonzero(misfit <= tolerance)
    if len(confirmed) < count:
        raise InputError(
            f"The lagged estimate confirms {len(confirmed)} of {len(misfit)} modes, and {count} "
            "are asked for. Select fewer, or raise the rank, the tolerance or the number of frames."
        )
    shares = np.abs(spectrum.mean(source))[confirmed]
    return spectrum.select(np.sort(confirmed[np.argsort(-shares)[:count]]))
