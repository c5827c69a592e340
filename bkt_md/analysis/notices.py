"""The warnings, in plain words and each with its cure. One warning covers all its blocks."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from bkt_md.analysis.blocks import BlockResult
from bkt_md.analysis.dependence import Dependence
from bkt_md.analysis.populations import ENOUGH_VISITS
from bkt_md.errors import Notice

_LISTED = 3
_SMALLEST_ISLAND = 0.02  # of the weight; smaller ones are stray frames
_MOST_SAFEGUARDED, _MOST_UNFINISHED = 0.05, 0.01  # of the particles
_FALSE_ALARMS = 1e-3
_SMOOTHING_ALLOWANCE = 0.05  # in a basin's mass, where no target says how much smoothing moves
_DEPENDENCE_ALLOWANCE = 0.1

Finding = Callable[[BlockResult], str | None]


def find_warnings(
    blocks: Sequence[BlockResult], dependence: Dependence | None, samples: int
) -> tuple[Notice, ...]:
    """What should make a reader doubt the results, the gravest first."""
    kinds: list[tuple[str, Finding, str]] = [
        (
            "disconnected",
            _separate_runs,
            "The ratio between the groups is unknown: it is only how long each was simulated. "
            "Samples keep each group's share, and the intervals allow for any ratio. "
            "Add a run that crosses between them, with a bias if need be.",
        ),
        (
            "disconnected",
            _islands,
            "No mass flows between them, so samples keep each part's share. Their ratio rests on "
            "the jumps between successive frames alone, and is unknown if those are seams between "
            "runs. Give separate runs as separate files, or save frames more often.",
        ),
        (
            "not-converged",
            _disagreement,
            "Simulate for longer, or drop the start of each run with --skip if it had not settled.",
        ),
        (
            "few-visits",
            _few_visits,
            f"Under {ENOUGH_VISITS} visits a population is rough, and so is its interval. "
            "Simulate for longer, or bias the run and reweight it; more samples will not help.",
        ),
        (
            "not-visited",
            _not_visited,
            "The frames set no bound on such a basin, and the other populations assume that it "
            "is empty. If it matters, start a run there or bias one towards it.",
        ),
        (
            "poor-fit",
            partial(_poor_fit, samples, _FALSE_ALARMS / len(blocks)),
            "Use the default source, dictionary and rank, or a longer sampling.horizon. "
            "The populations come from the frames and are not affected.",
        ),
        (
            "safeguards",
            partial(_safeguards, samples),
            "They may have ended in the wrong place. Start nearer the target (the default source "
            "does), or raise spectrum.bandwidth.",
        ),
    ]
    notices = [
        Notice(code, f"{found} {cure}")
        for code, finding, cure in kinds
        if (found := _gather(blocks, finding))
    ]
    return (*notices, *_lost_dependence(blocks, dependence, samples))


def _gather(blocks: Sequence[BlockResult], finding: Finding) -> str:
    found = [(block.name, text) for block in blocks if (text := finding(block))]
    if len(blocks) == 1 or not found:
        return "".join(f"{text}." for _, text in found)
    listed = " ".join(f"{name}: {text}." for name, text in found[:_LISTED])
    others = [name for name, _ in found[_LISTED:]]
    if len(others) > _LISTED:
        return f"{listed} Likewise in {len(others)} more of the {len(blocks)} blocks."
    return f"{listed} Likewise in {_join(others)}." if others else listed


def _separate_runs(block: BlockResult) -> str | None:
    groups = block.populations.groups
    if len(groups) == 1:
        return None
    shares = [
        f"run{'s' * (len(runs) > 1)} {_join([str(run + 1) for run in runs])} with {share:.1%}"
        for runs, share in groups
    ]
    return f"The runs fall into {len(groups)} groups that never meet ({_join(shares, '; ')})"


def _islands(block: BlockResult) -> str | None:
    large = block.islands[block.islands >= _SMALLEST_ISLAND]
    if len(large) < 2 or len(block.populations.groups) > 1:
        return None
    shares = _join([f"{share:.1%}" for share in large])
    return f"The frames lie in parts ({shares}) with empty space between"


def _disagreement(block: BlockResult) -> str | None:
    if not block.populations.disagreements:
        return None
    worst = block.populations.disagreements[0]
    return (
        f"{worst.basin} holds {worst.mass:.1%} of {worst.part} "
        f"but {worst.other_mass:.1%} of {worst.other}"
    )


def _few_visits(block: BlockResult) -> str | None:
    if len(block.basins.names) == 1:
        return None
    found = []
    for basin, trips in zip(block.populations.basins, block.tally.round_trips, strict=True):
        times = {1: "once", 2: "twice"}.get(basin.visits, f"{basin.visits} times")
        if basin.status == "never left":
            found.append(f"{basin.name} was never left")
        elif basin.visits >= ENOUGH_VISITS and basin.status == "few visits":
            found.append(f"{basin.name} was entered or left in mid-run only {2 * trips:.0f} times")
        elif 0 < basin.visits < ENOUGH_VISITS:
            found.append(f"{basin.name} was visited only {times}")
    return _join(found)


def _not_visited(block: BlockResult) -> str | None:
    missed = [each.name for each in block.populations.basins if each.status == "not visited"]
    return f"{_join(missed)} {'were' if missed[1:] else 'was'} not visited" if missed else None


def _poor_fit(samples: int, chance: float, block: BlockResult) -> str | None:
    if block.samples is None:
        return None
    fit, shares = block.samples.fit, block.samples.masses
    wanted = block.tally.masses if block.target_masses is None else block.target_masses
    worst = int(np.abs(shares - wanted).argmax())
    gross = abs(shares[worst] - wanted[worst]) > _SMOOTHING_ALLOWANCE + 2 / np.sqrt(samples)
    if not (gross or (fit.chance is not None and fit.chance < chance)):
        return None
    bins = "" if fit.chi2_per_bin is None else f"chi2 per bin is {fit.chi2_per_bin:.1f}, not 1; "
    return (
        f"The samples miss the target by more than independent draws would ({bins}"
        f"{block.basins.names[worst]} has {shares[worst]:.1%} of them for {wanted[worst]:.1%})"
    )


def _safeguards(samples: int, block: BlockResult) -> str | None:
    if block.samples is None:
        return None
    flow = block.samples.flow
    counts = [
        (flow.safeguarded, _MOST_SAFEGUARDED, "met the density floor or the speed cap"),
        (flow.unfinished, _MOST_UNFINISHED, "ran out of steps"),
    ]
    return _join(
        [
            f"{count / samples:.1%} of the particles {what}"
            for count, most, what in counts
            if count > most * samples
        ]
    )


def _lost_dependence(
    blocks: Sequence[BlockResult], dependence: Dependence | None, samples: int
) -> list[Notice]:
    if dependence is None or dependence.gaps is None:
        return []
    if dependence.gaps.max() <= _DEPENDENCE_ALLOWANCE + 4 / np.sqrt(samples):
        return []
    one, two = dependence.ranked_pairs()[0]
    message = (
        f"A correlation between {blocks[one].name} and {blocks[two].name} differs by "
        f"{dependence.gaps[one, two]:.2f} between the frames and the samples. Smoothing blurs "
        "motions narrower than the bandwidth, and only the frames as a source carry the "
        "dependence along. Lower spectrum.bandwidth, and keep the default source."
    )
    return [Notice("lost-dependence", message)]


def _join(items: Sequence[str], comma: str = ", ") -> str:
    most = 2 * _LISTED
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1} more"]
    last = " and " if comma == ", " else comma
    return last.join(filter(None, [comma.join(items[:-1]), *items[-1:]]))
