"""The weightings that take their weights from the input itself, or from a file or an array."""

from dataclasses import replace
from typing import Any

import numpy as np

from bkt_md.errors import InputError
from bkt_md.loaders.options import Options
from bkt_md.loaders.runs.alignment import Aligned
from bkt_md.loaders.runs.joining import Runs, join_runs
from bkt_md.loaders.runs.part import LOG_WEIGHT, TEMPERATURE, Part
from bkt_md.loaders.tables.opening import open_file
from bkt_md.loaders.weightings.frame_temperatures import at_one_temperature
from bkt_md.loaders.weightings.interface import Request, Weighting, Weights
from bkt_md.loaders.weightings.plumed_input import inputs_beside
from bkt_md.loaders.weightings.printed.same_bias import check_same_bias
from bkt_md.loaders.weightings.printed.weight_columns import (
    BiasNeeds,
    WeightColumn,
    logarithms_of,
    weight_file_part,
)
from bkt_md.notices.weights import SHARED_BIAS_ASSUMED
from bkt_md.space import Axis


class GivenWeights(Weighting):
    """The weights in the file or the array that was given to `--weights`."""

    _temperature: float | None = None  # as the file states it

    def tables_beside(self) -> list[Runs]:
        file = self.request.file
        if file is None:
            return [join_runs([_array_part(self.request.weights)], Options())]
        part = weight_file_part(open_file(file), self.request.word, self.options)
        self._temperature = part.temperature
        formula = f"{part.inferred['weights']}, from {file.name}"
        return [join_runs([replace(part, inferred={"weights": formula})], Options())]

    def weigh(self, aligned: Aligned) -> Weights:
        return replace(_aligned_weights(aligned, self.options), temperature=self._temperature)


class OwnWeights(Weighting):
    """The weights that the input holds itself: a bias, a column, or those of saved frames."""

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        word, bias = request.word, self.options.bias
        if bias and word:
            raise InputError(f"Give `--bias {bias}` or `--weights {word}`, not both.")
        if word in ("", "none"):
            inputs = inputs_beside(request.sources)
            self.needs = BiasNeeds(options=self.options, is_ignored=word == "none", inputs=inputs)
        else:
            self.needs = WeightColumn(word=word)

    def read_input(self) -> list[Part]:
        parts, word = super().read_input(), self.request.word
        if word == "none":
            return parts
        for part in parts:
            if word and not part.has_columns:
                raise InputError(
                    f"`--weights {word}`: there is no such file, and {part.where} has no "
                    "columns. Give a file with a weight for each frame, none, or koopman."
                )
            if part.multistate and len(parts) > 1:
                raise InputError(
                    f"{part.where} was weighted by MBAR on its own, so its weights cannot be "
                    "pooled with others. List all the runs in one table, and give that."
                )
        examples = {LOG_WEIGHT in part.extras: part.where for part in reversed(parts)}
        if len(examples) > 1:
            raise InputError(
                f"{examples[True]} has weights and {examples[False]} has none, so their frames "
                "cannot be pooled. Analyse them apart, or give each run's static bias with "
                "`--biases DIR`, or give --weights a file with a weight for every frame."
            )
        return parts

    def weigh(self, aligned: Aligned) -> Weights:
        weights, where = self._own_weights(aligned), aligned.runs.parts[0].where
        if self.request.word or TEMPERATURE not in aligned.columns:
            return weights
        kelvin = aligned.columns[TEMPERATURE]
        return at_one_temperature(weights, kelvin, self.options.temperature, where)

    def _own_weights(self, aligned: Aligned) -> Weights:
        """Take the weights that were read with the frames, if there are any."""
        if self.request.word == "none" or LOG_WEIGHT not in aligned.columns:
            return Weights()
        weights, first = _aligned_weights(aligned, self.options), aligned.runs.parts[0]
        if len(aligned.runs.parts) > 1 and (self.options.bias or "static" in weights.formula):
            check_same_bias(aligned.frames, aligned.columns[LOG_WEIGHT], weights.formula)
        if not first.multistate or len(aligned.frames) == len(first):
            return replace(weights, multistate=first.multistate)
        # MBAR's weights depend on all the frames, so they are solved again for those that are kept.
        states, logarithms = first.multistate.take(aligned.runs.rows)
        return replace(weights, logarithms=logarithms, multistate=states)


def _aligned_weights(aligned: Aligned, options: Options) -> Weights:
    """Take the aligned column of log-weights, and warn if one `--bias` served several runs."""
    runs, formula = len(aligned.frames.runs), aligned.frames.inferred.get("weights", "as given")
    warnings = [SHARED_BIAS_ASSUMED(runs=runs)] if options.bias and runs > 1 else []
    return Weights(aligned.columns[LOG_WEIGHT], formula, warnings)


def _array_part(weights: Any) -> Part:
    """Wrap an array of weights, or a list with one for each run, as a table without times."""
    try:
        several = isinstance(weights, list | tuple) and np.ndim(weights[0])
        values = np.asarray(np.concatenate(weights) if several else weights, dtype=float)
    except (TypeError, ValueError, IndexError):
        values = np.array([np.nan])
    if values.ndim != 1 or not len(values) or not np.isfinite(values).all():
        raise InputError(
            "weights must be one finite number for each frame, the name of a column or a file, "
            "'none' or 'koopman'."
        )
    where, inferred = "The array of weights", {"weights": "the given array"}
    extras = {LOG_WEIGHT: logarithms_of(values, where)}
    return Part(where, values[:, None], (Axis("weight"),), (), extras=extras, inferred=inferred)
