"""Which blocks belong side by side in a chart along the sequence."""

from collections import defaultdict
from dataclasses import dataclass, replace

from bkt_md.analysis.blocks import BlockResult
from bkt_md.analysis.results import Results


@dataclass(frozen=True, eq=False)
class Chain:
    """The blocks that one chart shows.

    Attributes
    ----------
    kind
        What they have in common, such as "pucker". It is empty if the chart shows all blocks.
    results, places
        The results for just these blocks, and the index of each among all blocks.
    """

    kind: str
    results: Results
    places: list[int]


def chains(results: Results) -> list[Chain]:
    """Sort the blocks by kind if a residue has several, as a nucleotide has.

    Different kinds have different basins, so they cannot share a legend. Within a kind, a block is
    named by its residue alone. Blocks that are alone of their kind come last, as "other".
    """
    blocks = results.blocks
    residues = [block.space.residue for block in blocks if block.space.residue]
    kinds: dict[str, list[int]] = defaultdict(list)
    for place, block in enumerate(blocks):
        if block.space.residue:
            kinds[", ".join(axis.short_name for axis in block.space.axes)].append(place)
    kinds = {kind: places for kind, places in kinds.items() if len(places) > 1}
    if len(set(residues)) == len(residues) or not kinds:
        return [Chain("", results, list(range(len(blocks))))]
    found = []
    for kind, places in kinds.items():
        own = tuple(_named_by_residue(blocks[i]) for i in places)
        found.append(Chain(kind, replace(results, blocks=own), places))
    if rest := sorted(set(range(len(blocks))).difference(*kinds.values())):
        found.append(Chain("other", replace(results, blocks=tuple(blocks[i] for i in rest)), rest))
    return found


def _named_by_residue(block: BlockResult) -> BlockResult:
    return replace(block, populations=replace(block.populations, name=str(block.space.residue)))
