"""The warnings of a report. Each gathers the residues that share a doubt, and gives the cure."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bkt_md.analysis.blocks import BlockResult
from bkt_md.analysis.diagnostics.dependence import Dependence
from bkt_md.analysis.diagnostics.findings import FEW_BLOCKS, findings, listed
from bkt_md.analysis.statistics.subsampling import even_rows
from bkt_md.frames import Frames
from bkt_md.loaders.runs.equilibration import equilibration_frames
from bkt_md.notices import Notice, sampling
from bkt_md.notices.samples import LOST_DEPENDENCE

_SHORTEST_TRANSIENT = 0.02  # of a run; a shorter one shifts no population by more than that
_PROBED_FRAMES = 200  # of each part of a run
_DEPENDENCE_ALLOWANCE = 0.1


def find_warnings(
    frames: Frames, blocks: Sequence[BlockResult], dependence: Dependence | None, samples: int
) -> tuple[Notice, ...]:
    """List what should make a reader doubt the results, the gravest first.

    Parameters
    ----------
    frames
        All the variables, with their runs.
    blocks
        The result of each residue or group of variables.
    dependence, samples
        The correlations between the blocks if there are several, and the number of new samples.
    """
    is_flexible = all(block.populations.motion != "one well" for block in blocks)
    ranked = sorted(blocks, key=_gravity)
    by_block = [(block.name, findings(block, len(blocks), is_flexible)) for block in ranked]
    transient, notices = _transient(frames), []
    for kind in by_block[0][1]:
        if found_in := [(name, text) for name, found in by_block if (text := found[kind])]:
            opening = _gathered(found_in) if len(blocks) > 1 else found_in[0][1]
            cure = kind.cure
            if transient and kind is sampling.NOT_CONVERGED:
                cure, transient = transient.message, None
            notices.append(replace(kind, finding="{found}", cure=cure)(found=opening))
    if transient:
        notices.append(transient)
    return (*notices, *_nothing_crosses(blocks), *_lost_dependence(blocks, dependence, samples))


def block_warnings(block: BlockResult, blocks: int) -> list[Notice]:
    """List the doubts about one block, without their cures, in a report of so many `blocks`."""
    return [Notice(kind.code, text) for kind, text in findings(block, blocks).items() if text]


def _gravity(block: BlockResult) -> tuple[bool, float]:
    """Make a sort key that puts doubtful residues first, and then those with wide intervals."""
    found = block.populations
    return not found.is_doubtful, found.main.low - found.main.high


def _gathered(found: list[tuple[str, str]]) -> str:
    """Give the findings of a few blocks in full, or else one in full and the others by name."""
    if len(found) <= FEW_BLOCKS:
        return " ".join(f"{name}: {text}" for name, text in found)
    (name, text), *others = found
    return f"{name}: {text} Likewise in {listed([name for name, _ in others])}."


def _transient(frames: Frames) -> Notice | None:
    """Warn if the start of the runs differs from the rest."""
    count = equilibration_frames(frames)
    if count <= _SHORTEST_TRANSIENT * min(frames.runs) or not _is_odd_from_the_start(frames, count):
        return None
    # --skip counts the frames of the files, which are ours only if none has been left out.
    is_whole = frames.origin is None or frames.origin.index[:2].tolist() == [0, 1]
    runs = "the run" if len(frames.runs) == 1 else "the runs"
    return sampling.TRANSIENT(count=count, runs=runs, skip=count if is_whole else "auto")


def _is_odd_from_the_start(frames: Frames, count: int) -> bool:
    """Whether the runs' first `count` frames differ from the rest already in their first tenth.

    A run that begins like the rest, and soon visits a rare state, has no transient. So the first
    tenth of those frames must lie at least half as far from the rest as they all do.
    """
    opening_shift = whole_shift = 0.0
    for run in frames.run_slices:
        values = frames.values[run]
        if len(values) > count:
            opening, early, rest = (
                frames.space.embed(part[even_rows(len(part), _PROBED_FRAMES)]).mean(axis=0)
                for part in (values[: count // 10 + 1], values[:count], values[count:])
            )
            opening_shift += (opening - rest) @ (early - rest)
            whole_shift += (early - rest) @ (early - rest)
    return bool(opening_shift >= whole_shift / 2)


def _nothing_crosses(blocks: Sequence[BlockResult]) -> list[Notice]:
    """Warn if every block stays in one well, unless that well is its only basin."""
    found = [block.populations for block in blocks]
    if len(blocks) > FEW_BLOCKS:
        is_still = all(each.motion == "one well" for each in found)
        return (
            [sampling.NOTHING_CROSSES(subject="Every residue stays", where="")] if is_still else []
        )
    still = {
        each.name: each.main.name
        for each in found
        if len(each) > 1 and each.main.status in ("one well", "never left")
    }
    if not still:
        return []
    verb = "stays" if len(still) == 1 else "stay"
    subject = "The frames stay" if len(blocks) == 1 else f"{listed(list(still))} {verb}"
    return [sampling.NOTHING_CROSSES(subject=subject, where=f" ({listed(list(still.values()))})")]


def _lost_dependence(
    blocks: Sequence[BlockResult], dependence: Dependence | None, samples: int
) -> list[Notice]:
    """Warn if a correlation between two blocks is not the same in the samples as in the frames."""
    if dependence is None or dependence.gaps is None:
        return []
    if dependence.gaps.max() <= _DEPENDENCE_ALLOWANCE + 4 / np.sqrt(samples):
        return []
    one, two = dependence.ranked_pairs(1)[0]
    gap = dependence.gaps[one, two]
    return [LOST_DEPENDENCE(one=blocks[one].name, two=blocks[two].name, gap=gap)]
