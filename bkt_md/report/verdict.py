"""The sentences that open the page."""

from dataclasses import dataclass
from typing import Literal

from bkt_md.analysis.results import Results
from bkt_md.report import wording


@dataclass(frozen=True)
class Verdict:
    """Whether the populations can be believed: a `headline`, and the chief `finding`."""

    tone: Literal["good", "doubt", "bad"]
    headline: str
    finding: str


def verdict(results: Results) -> Verdict:
    codes = {warning.code for warning in results.warnings}
    blocks = [block.populations for block in results.blocks]
    finding = _finding(results)
    if any(len(block.groups) > 1 for block in blocks):
        return Verdict(
            "bad", "The runs never meet, so the populations are not determined.", finding
        )
    if "not-converged" in codes:
        return Verdict("bad", "The populations have not converged.", finding)
    if all(len(block.basins) == 1 for block in blocks):
        return Verdict("doubt", "The frames show one basin only.", finding)
    if not any(block.main.status == "ok" for block in blocks):
        return Verdict("bad", "There are too few transitions to trust the populations.", finding)
    if "few-visits" in codes:
        return Verdict("doubt", "Some populations rest on too few visits.", finding)
    if codes:
        return Verdict("doubt", "The populations come with warnings.", finding)
    return Verdict("good", "Every basin was visited often, with no sign of drift.", finding)


def _finding(results: Results) -> str:
    blocks = [block.populations for block in results.blocks]
    if len(blocks) > 1:
        counts = {
            "well sampled": sum(block.is_settled for block in blocks),
            "always in one basin": sum(block.main.status == "never left" for block in blocks),
            "in doubt": sum(block.is_doubtful for block in blocks),
        }
        states = ", ".join(f"{count} {state}" for state, count in counts.items() if count)
        noun = wording.block_noun(results.frames)
        return f"Of {len(blocks)} {noun}s: {states}."
    main = blocks[0].main
    if main.status == "never left":
        return f"Every frame lies in {main.name}. The run cannot tell a stable basin from a trap."
    if main.status == "ratio unknown":
        return "The shares below say only how long each part was simulated."
    finding = (
        f"The main basin is {main.name}, with {wording.mass(main)} ({wording.interval(main)})."
    )
    rough = [basin for basin in blocks[0].basins if basin.status == "few visits" and basin != main]
    if rough:
        worst = max(rough, key=lambda basin: basin.high - basin.low)
        finding += f" With so few visits, {worst.name} could hold from {wording.interval(worst)}."
    return finding
