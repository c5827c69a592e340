"""All the biases of a metadynamics run, checked against the hills' heights and PLUMED's columns.

The heights obey the well-tempered rule, height = constant x exp(-V / ((g - 1) kT)), with the bias V
under the hill and the bias factor g. So they show whether V was rebuilt rightly, and at what kT.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.special import softmax

from bkt_md.errors import InputError
from bkt_md.loaders.weightings.metadynamics.clock import TimedRun
from bkt_md.loaders.weightings.metadynamics.hills import Hills
from bkt_md.loaders.weightings.metadynamics.rebuilt_bias import RebuiltBias
from bkt_md.loaders.weightings.metadynamics.walkers import Sharing, possible_sharings, walkers_of
from bkt_md.loaders.weightings.printed.bias_columns import BiasColumns
from bkt_md.loaders.weightings.printed.signatures import Kind
from bkt_md.notices import Notice
from bkt_md.notices.weights import DOUBTFUL_HILLS
from bkt_md.numerics.arrays import Array
from bkt_md.numerics.energy import KILOJOULES, thermal_energy

_TELLING_SPREAD = 0.01  # of log-heights. Less is within what printing rounds away.
_GOOD_FIT = 0.1  # of the well-tempered rule. Rounding and PLUMED's grid leave about 0.01.
_POOR_FIT = 0.5  # Walkers that read each other's hills late stay under this.
_SAME_THERMAL = 0.05  # so that a thermostat at 298 K may go with TEMP=300
_SAME_BIAS = 0.25  # kT. A coarse grid in PLUMED errs by less.
_WALKERS_LAG = 0.1  # of the bias, which a walker may not have read yet


class _Tempering(NamedTuple):
    """A fit of the well-tempered rule: its kT, and its scatter as a share of the log-heights'."""

    thermal: float
    misfit: float


@dataclass(frozen=True, eq=False)
class Reconstruction:
    """The bias of each set of variables, rebuilt for one way in which the runs share their hills.

    `where` names the first file of hills, and `thermal` is kT in the unit of their heights.
    """

    where: str
    biases: Sequence[RebuiltBias]
    sharing: Sharing
    thermal: float

    @classmethod
    def best(
        cls,
        sequences: Sequence[Sequence[Hills]],
        runs: Sequence[TimedRun],
        printed: Mapping[str, Array],
        thermal: float,
    ) -> Self:
        """Try each way of sharing hills, and keep the one that fits best.

        `sequences` holds, for each set of biased variables, the hills of each run or walker.
        Their heights decide, or else the `printed` biases.
        """
        misfits = {}
        for sharing in possible_sharings(sequences[0]):
            walkers = [walkers_of(own, sharing) for own in sequences]
            biases = [RebuiltBias.of(w, runs, thermal, with_last=len(walkers) > 1) for w in walkers]
            tried = cls(sequences[0][0].where, biases, sharing, thermal)
            own = [fit.misfit for fit in tried._temperings(thermal)]
            if printed and not own:
                own = [_closest_column(total, printed)[1] / thermal for total in tried._totals()]
            misfits[tried] = max(own, default=0.0)
            if misfits[tried] < _GOOD_FIT / 2:
                break
        return min(misfits, key=misfits.__getitem__)

    @cached_property
    def is_parallel(self) -> bool:
        """Whether the biases belong to one parallel-bias run (PBMETAD).

        Its heights depend on all the biases together, so no bias obeys the rule alone.
        """
        if len(self.biases) < 2 or len({len(bias.heights) for bias in self.biases}) > 1:
            return False
        fits = (_fit_tempering(bias.heights, bias) for bias in self.biases)
        return all(fit and fit.misfit > _GOOD_FIT for fit in fits)

    def combined(self, energies: Sequence[Array]) -> Array:
        """Combine parallel biases into PBMETAD's total: -kT ln of the mean of exp(-V / kT)."""
        total = np.logaddexp.reduce(-np.array(energies) / self.thermal, axis=0)
        return np.asarray(-self.thermal * (total - np.log(len(energies))))

    def check_heights(self, kelvin: float, unit: str) -> list[Notice]:
        """Refuse a temperature or unit that the heights contradict, and warn of erratic ones."""

        def fits_in(name: str) -> bool:
            thermal = thermal_energy(kelvin) / KILOJOULES[name]
            return all(
                fit.misfit < _POOR_FIT
                and abs(np.log(fit.thermal / thermal)) < _SAME_THERMAL + fit.misfit
                for fit in self._temperings(thermal)
            )

        if fits_in(unit):
            return []
        if other := next(filter(fits_in, KILOJOULES), None):
            raise InputError(
                f"{self.where}: at {kelvin:g} K the heights fall as they would in {other}, and not "
                f"in {unit}. Give `--energy-unit {other}`."
            )
        worst = max(self._temperings(self.thermal), key=lambda fit: fit.misfit)
        if worst.misfit < _GOOD_FIT:
            implied = kelvin * worst.thermal / self.thermal
            raise InputError(
                f"{self.where}: the heights fall as they would at {implied:.0f} K, and not at "
                f"{kelvin:g} K. Give the run's own --temperature, and --hills the files of all its "
                "walkers."
            )
        return [DOUBTFUL_HILLS(where=self.where)]

    def compared_with(self, energies: BiasColumns) -> tuple[list[Array], dict[str, float]]:
        """Compare the rebuilt biases with the printed `energies`, and refuse hills of another run.

        It returns each action's energy, taken from the printed column where one agrees, and for
        each such column the size of the difference.
        """
        printed = {x: line for x, line in energies.values.items() if x.endswith(".bias")}
        growing = [x for b in energies.biases if b.kind is not Kind.FIXED for x in b.columns]
        lag = _WALKERS_LAG if self.sharing in (Sharing.BY_CLOCK, Sharing.BY_TIME) else 0.0
        felt, agreement = [], {}
        for ours in self._totals():
            label, gap = _closest_column(ours, printed)
            if gap <= _SAME_BIAS * self.thermal + lag * abs(np.nan_to_num(ours)).max():
                agreement[label], ours = gap, printed.pop(label)
            elif suspects := {x: line for x, line in printed.items() if x in growing}:
                label, gap = _closest_column(ours, suspects)
                raise InputError(
                    f"The hills of {self.where} do not add up to {label} of {energies.where}: "
                    f"they differ by {gap:.3g} {energies.energy_unit}. Give files of the same run, "
                    "and --hills those of all its walkers, variables and earlier jobs."
                )
            felt.append(ours)
        return felt, agreement

    def _totals(self) -> list[Array]:
        """Give the bias of each METAD action in each frame, or the single total of a PBMETAD."""
        felt = [bias.felt for bias in self.biases]
        return [self.combined(felt)] if self.is_parallel else felt

    def _temperings(self, thermal: float) -> list[_Tempering]:
        """Fit the well-tempered rule to each bias whose heights vary enough, if kT is `thermal`.

        Hills without a bias factor are passed over: DAMPFACTOR and TARGET follow other rules.
        """
        heights = [bias.heights for bias in self.biases]
        if self.is_parallel:
            heights = list(heights / softmax([-b.under / thermal for b in self.biases], axis=0))
        pairs = zip(heights, self.biases, strict=True)
        fits = (_fit_tempering(own, bias) for own, bias in pairs if bias.bias_factor < np.inf)
        return [fit for fit in fits if fit]


def _fit_tempering(heights: Array, bias: RebuiltBias) -> _Tempering | None:
    """Fit the rule to the `heights` of a bias's hills, or give None if they vary too little."""
    logarithms = np.log(np.maximum(heights, np.finfo(float).tiny))
    if len(heights) < 5 or logarithms.std() < _TELLING_SPREAD:
        return None
    logarithms, under = logarithms - logarithms.mean(), bias.under - bias.under.mean()
    slope = float(logarithms @ under / (under @ under)) if under.any() else 0.0
    if slope >= 0 or bias.bias_factor == np.inf:
        return _Tempering(np.nan, 1.0)
    misfit = float((logarithms - slope * under).std() / logarithms.std())
    return _Tempering(-1 / (slope * (bias.bias_factor - 1)), misfit)


def _closest_column(ours: Array, printed: Mapping[str, Array]) -> tuple[str, float]:
    """Find the printed bias that is most like `ours`, and the 90th percentile of the difference."""
    known = ~np.isnan(ours)
    gaps = {}
    for label, line in printed.items():
        # Versions of PBMETAD differ by a constant, which the first frame shows.
        own = (line - ours - (line[0] if ours[0] == 0 else 0))[known]
        gaps[label] = float(np.quantile(abs(own), 0.9)) if known.any() else 0.0
    return min(gaps.items(), key=lambda item: item[1], default=("", np.inf))
