"""The sentences that open the page and close the terminal's table."""

from collections import Counter

from scipy import special

from bkt_md.analysis.results import Results
from bkt_md.report import wording
from bkt_md.report.html.sections import Verdict


def verdict(results: Results) -> Verdict:
    """Judge whether the populations can be believed. The gravest doubt gives the headline."""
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
    if len(blocks) > wording.MOST_IN_FULL:
        return _of_a_chain(results, finding)
    if all(len(block.basins) == 1 for block in blocks):
        return Verdict("doubt", "The frames show one basin only.", finding)
    states = results.frames.multistate
    if states and states.has_restraints and "few-visits" in codes:
        return Verdict("doubt", "The windows fix the populations only roughly.", finding)
    if all(block.main.status == "one well" for block in blocks):
        return Verdict("doubt", "No barrier was crossed.", finding)
    if not any(block.main.status == "ok" for block in blocks):
        return Verdict("bad", "There are too few transitions to trust the populations.", finding)
    if "few-visits" in codes:
        return Verdict("doubt", "Some populations rest on too few visits.", finding)
    if codes:
        return Verdict("doubt", "The populations come with warnings.", finding)
    return Verdict("good", "Every basin was visited often, with no sign of drift.", finding)


def agreement(results: Results) -> Verdict:
    """Judge whether the couplings match the measured ones, by a chi-squared test at 5%."""
    observed = results.observed
    assert observed is not None
    count = len(observed.pairs)
    finding = (
        f"χ² is {observed.chi2:.1f} for {wording.counted(count, 'coupling')}, or "
        f"{observed.reduced_chi2:.2f} each; about 1 or less is agreement. "
        f"The RMSD is {observed.rmsd:.2f} Hz."
    )
    if special.chdtrc(count, observed.chi2) < 0.05:
        return Verdict("bad", "The couplings differ from the observed ones.", finding)
    return Verdict("good", "The couplings match the observed ones within the errors.", finding)


def _of_a_chain(results: Results, finding: str) -> Verdict:
    """Give the verdict on several residues. A residue that stays in one well raises no doubt."""
    kinds = Counter(map(wording.kind, results.blocks))
    noun = wording.block_noun(results.frames)
    if doubtful := kinds["in doubt"]:
        crosses = "crosses" if doubtful == 1 else "cross"
        headline = (
            f"{wording.counted(doubtful, noun)} {crosses} a barrier too seldom to be measured."
        )
        return Verdict("doubt", headline, finding)
    if not kinds["crosses"]:
        finding = "The run cannot tell a stable well from a trap."
        return Verdict("neutral", f"Every {noun} stays in one well.", finding)
    if results.warnings:
        return Verdict("doubt", "The populations come with warnings.", finding)
    return Verdict("good", "Every barrier seen was crossed often, with no sign of drift.", finding)


def _where(results: Results, count: int) -> str:
    """Say in how many residues a fault was found, as in ' in 3 residues', unless in all."""
    if count == len(results.blocks):
        return ""
    return f" in {wording.counted(count, wording.block_noun(results.frames))}"


def _finding(results: Results) -> str:
    """Word the sentence under the headline: how the residues move, or a lone one's main basin."""
    blocks = [block.populations for block in results.blocks]
    if len(blocks) > 1:
        kinds = Counter(map(wording.kind, results.blocks))
        phrases = {
            "in doubt": ("is in doubt", "are in doubt"),
            "crosses": ("crosses a barrier often", "cross a barrier often"),
            "one well": ("stays in one well", "stay in one well"),
        }
        counts = [
            f"{kinds[kind]:,} {plural if kinds[kind] > 1 else singular}"
            for kind, (singular, plural) in phrases.items()
            if kinds[kind]
        ]
        subject = wording.counted(len(blocks), wording.block_noun(results.frames))
        if len(counts) == 1:
            every = "Both" if len(blocks) == 2 else f"All {len(blocks):,}"
            return f"{every} {wording.block_noun(results.frames)}s {phrases[next(iter(kinds))][1]}."
        return f"Of {subject}, {', '.join(counts[:-1])} and {counts[-1]}."
    main = blocks[0].main
    if main.status == "never left":
        return f"Every frame lies in {main.name}. The run cannot tell a stable basin from a trap."
    if main.status == "ratio unknown":
        return "The shares below say only how long each part was simulated."
    finding = (
        f"The main basin is {main.name}, with {wording.mass(main)} ({wording.interval(main)})."
    )
    if main.status == "one well":
        return f"{finding} The basins are parts of one well, which was never left."
    rough = [basin for basin in blocks[0].basins if basin.status == "few visits" and basin != main]
    if rough:
        worst = max(rough, key=lambda basin: basin.high - basin.low)
        opening = "By its interval" if results.frames.multistate else "With so few visits"
        finding += f" {opening}, {worst.name} could hold from {wording.interval(worst)}."
    return finding
