"""What is doubtful about one residue or group of variables: its sampling, and its new samples."""

from collections.abc import Sequence

import numpy as np

from bkt_md.analysis.basins.estimates import Population
from bkt_md.analysis.blocks import SMALLEST_ISLAND, BlockResult
from bkt_md.notices.notice import NoticeType
from bkt_md.notices.samples import POOR_FIT, SAFEGUARDS
from bkt_md.notices.sampling import (
    FEW_VISITS,
    NOT_CONVERGED,
    NOT_VISITED,
    ONE_JUMP,
    ROUGH_WINDOWS,
    RUNS_NEVER_MEET,
)

FEW_BLOCKS = 3  # More make a chain, in which a residue that stays in one well is no news.
_MOST_JOINED = 6  # names in one sentence
_MOST_SAFEGUARDED, _MOST_UNFINISHED = 0.1, 0.01  # of the particles
_FALSE_ALARMS = 1e-3  # of a poor fit, in a whole report
_ROUGH_CHI2, _FEWEST_STRAYS = 1.1, 10  # from which they are worth naming as signs of a poor fit
_SMOOTHING_ALLOWANCE = 0.05  # in a population, where no target says how much smoothing moves it


def findings(
    block: BlockResult, blocks: int, is_flexible: bool = False
) -> dict[NoticeType, str | None]:
    """Describe each doubt about a block in a sentence, the gravest first.

    `blocks` is the number of blocks in the report. A chain's empty basins are a doubt only if it
    `is_flexible`, so that all its residues move. The keys are the catalogue's entries of all the
    doubts that are checked, with None for those that do not apply.
    """
    is_chain = blocks > FEW_BLOCKS
    return {
        RUNS_NEVER_MEET: _runs_never_meet(block),
        ONE_JUMP: None if is_chain else _one_jump(block),
        NOT_CONVERGED: _not_converged(block),
        FEW_VISITS: None if block.tally.influence else _few_visits(block, is_chain),
        ROUGH_WINDOWS: _few_visits(block, is_chain) if block.tally.influence else None,
        NOT_VISITED: _not_visited(block) if is_flexible or not is_chain else None,
        POOR_FIT: _poor_fit(block, _FALSE_ALARMS / blocks),
        SAFEGUARDS: _safeguards(block),
    }


def _not_visited(block: BlockResult) -> str | None:
    """Name the basins that hold no frame, if there are any."""
    missed = [each.name for each in block.populations.basins if each.status == "not visited"]
    return NOT_VISITED.finding.format(basins=listed(missed, " or ")) if missed else None


def listed(items: Sequence[str], last: str = " and ") -> str:
    """Join names for a sentence. A long list ends with the number of those left out.

    >>> listed("abc"), listed("abcdefgh")
    ('a, b and c', 'a, b, c, d, e and 3 more')
    """
    if len(items) > _MOST_JOINED:
        items = [*items[: _MOST_JOINED - 1], f"{len(items) - _MOST_JOINED + 1} more"]
    if len(items) == 1:
        return items[0]
    return ", ".join(items[:-1]) + last + items[-1]


def _runs_never_meet(block: BlockResult) -> str | None:
    groups = block.populations.groups
    if len(groups) == 1:
        return None
    shares = []
    for (runs, share), tally in zip(groups[:_MOST_JOINED], block.tally.by_group(), strict=False):
        noun = "run" if len(runs) == 1 else "runs"
        numbers, main = listed([str(run + 1) for run in runs]), tally.masses.argmax()
        shares.append(f"{noun} {numbers} with {share:.1%}, mostly in {block.basins.names[main]}")
    if len(groups) > _MOST_JOINED:
        shares.append("and others")
    return RUNS_NEVER_MEET.finding.format(count=len(groups), groups="; ".join(shares))


def _one_jump(block: BlockResult) -> str | None:
    """Describe separate regions that the run passes between only once, or return None.

    Repeated jumps between them are not reported: they show only that frames are saved far apart.
    """
    found, large = block.populations, block.islands[block.islands >= SMALLEST_ISLAND]
    if len(large) < 2 or len(found.groups) > 1 or not 0 < found.crossings < len(large):
        return None
    shares = listed([f"{share:.1%}" for share in large])
    first, last = (block.basins.names[basin] for basin in block.timeline[[0, -1]])
    return ONE_JUMP.finding.format(shares=shares, first=first, last=last)


def _not_converged(block: BlockResult) -> str | None:
    widest_first = block.populations.disagreements
    return NOT_CONVERGED.finding.format(**vars(widest_first[0])) if widest_first else None


def _few_visits(block: BlockResult, is_chain: bool) -> str | None:
    """Name the basins that had too few visits. For a chain, name the well that is to blame."""
    found = block.populations
    if len(found.groups) > 1 or (is_chain and found.motion == "one well"):
        return None
    rare = found.large_basins if is_chain else found.basins
    rare = [basin for basin in rare if basin.status == "few visits"]
    if found.rarest_well and found.motion == "few crossings" and (is_chain or not rare):
        rare = [found.rarest_well]
    if not rare:
        return None
    if block.tally.influence:
        ranges = [f"{each.name} may hold from {each.low:.1%} to {each.high:.1%}" for each in rare]
        return ROUGH_WINDOWS.finding.format(basins=listed(ranges))
    return FEW_VISITS.finding.format(basins=listed([_visits(basin) for basin in rare]))


def _visits(basin: Population) -> str:
    count = basin.independent_visits
    visits = "1 independent visit" if count == 1 else f"{count} independent visits"
    return f"{basin.name} had {'only' if count == basin.visits else 'about'} {visits}"


def _poor_fit(block: BlockResult, chance: float) -> str | None:
    """Describe how the samples miss the target distribution, or return None if they fit it.

    They miss it if the test's p-value is below `chance`, or if a basin's population is far off.
    """
    if block.samples is None:
        return None
    fit, shares, samples = block.samples.fit, block.samples.masses, block.samples.count
    wanted = block.tally.masses if block.target_masses is None else block.target_masses
    worst = int(np.abs(shares - wanted).argmax())
    miss = abs(shares[worst] - wanted[worst])
    is_gross = miss > _SMOOTHING_ALLOWANCE + 2 / np.sqrt(samples)
    if not (is_gross or (fit.chance is not None and fit.chance < chance)):
        return None
    signs = []
    if fit.chi2_per_bin is not None and fit.chi2_per_bin > _ROUGH_CHI2:
        signs.append(f"chi2 per bin is {fit.chi2_per_bin:.1f}, not 1")
    if miss > max(2 * np.sqrt(wanted[worst] / samples), 0.001):
        name = block.basins.names[worst]
        signs.append(f"{name} has {shares[worst]:.1%} of them for {wanted[worst]:.1%}")
    if fit.strays >= _FEWEST_STRAYS:
        signs.append(f"{fit.strays:,} of {samples:,} lie where it has next to no mass")
    how = "; ".join(signs) or "some areas have too many, and others too few"
    return POOR_FIT.finding.format(signs=how)


def _safeguards(block: BlockResult) -> str | None:
    if block.samples is None:
        return None
    flow, samples = block.samples.flow, block.samples.count
    # Under a narrower smoothing, particles move faster and more of them touch the cap unharmed.
    allowed = _MOST_SAFEGUARDED * (0.1 / block.bandwidth if 0 < block.bandwidth < 0.1 else 1)
    counts = [
        (flow.safeguarded, allowed, "met the density floor or the speed cap"),
        (flow.unfinished, _MOST_UNFINISHED, "ran out of steps"),
    ]
    troubles = [
        f"{count / samples:.1%} of the particles {what}"
        for count, most, what in counts
        if count > most * samples
    ]
    return SAFEGUARDS.finding.format(troubles=listed(troubles)) if troubles else None
