"""The sentences that open the page."""

from bkt_md.analysis.results import Results
from bkt_md.report import wording
from bkt_md.report.html.sections import Verdict


def verdict(results: Results) -> Verdict:
    codes = {warning.code for warning in results.warnings}
    blocks = [block.populations for block in results.blocks]
    finding = _finding(results)
    apart = sum(len(block.groups) > 1 for block in blocks)
    drifting = sum(bool(block.disagreements) for block in blocks)
    if apart:
        headline = f"The runs never meet{_where(results, apart)}, so the ratios are unknown."
        return Verdict("bad", headline, finding)
    if drifting:
        headline = f"The populations have not converged{_where(results, drifting)}."
        return Verdict("bad", headline, finding)
    if all(len(block.basins) == 1 for block in blocks):
        return Verdict("doubt", "The frames show one basin only.", finding)
    if not any(block.main.status == "ok" for block in blocks):
        return Verdict("bad", "There are too few transitions to trust the populations.", finding)
    if "few-visits" in codes:
        return Verdict("doubt", "Some populations rest on too few visits.", finding)
    if codes:
        return Verdict("doubt", "The populations come with warnings.", finding)
    return Verdict("good", "Every basin was visited often, with no sign of drift.", finding)


def _where(results: Results, count: int) -> str:
    if count == len(results.blocks):
        return ""
    return f" in {wording.counted(count, wording.block_noun(results.frames))}"


def _finding(results: Results) -> str:
    blocks = [block.populations for block in results.blocks]
    if len(blocks) > 1:
        counts = {
            "well sampled": sum(block.is_settled for block in blocks),
            "always in one basin": sum(block.main.status == "never left" for block in blocks),
            "in doubt": sum(block.is_doubtful for block in blocks),
        }
        states = {state: count for state, count in counts.items() if count}
        subject = wording.counted(len(blocks), wording.block_noun(results.frames))
        if len(states) == 1:
            return f"All {subject} are {next(iter(states))}."
        return f"Of {subject}: {', '.join(f'{n} {state}' for state, n in states.items())}."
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
