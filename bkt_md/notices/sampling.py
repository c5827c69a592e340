"""Warnings about how well the runs sampled the molecule."""

from bkt_md.notices.notice import NoticeType

LOOKS_LIKE_WINDOWS = NoticeType(
    "looks-like-windows",
    meaning="Five or more narrow runs stand evenly spaced along a variable, and have no weights.",
    finding="These {runs} runs look like umbrella windows: each is narrow in {axis}, and they "
    "stand side by side. Their frames count alike, so the populations say only where the windows "
    "are.",
    cure="Give a WHAM metadata file or a table of their centres and springs, or `--weights mbar` "
    "if the files hold the restraint's energy or force.",
)

RUNS_NEVER_MEET = NoticeType(
    "disconnected",
    meaning="The runs fall into groups that share no well. Samples keep each group's share.",
    finding="The runs fall into {count} groups that never meet in one well ({groups}).",
    cure="The ratio between the groups is unknown: it says only how long each was simulated, and "
    "the intervals allow for any ratio. Add a run that crosses between them, with a bias if need "
    "be.",
)

ONE_JUMP = NoticeType(
    "disconnected",
    meaning="The frames jump over empty space and never return, as where separate runs were joined "
    "in one file. It is checked for up to three residues or groups of variables.",
    finding="The frames lie in parts ({shares}) with empty space between, and never return to a "
    "part that they have left. They begin in {first} and end in {last}.",
    cure="If such a jump is the seam between two runs, the ratio of the parts is unknown. Give "
    "separate runs as separate files.",
)

NOT_CONVERGED = NoticeType(
    "not-converged",
    meaning="A population differs between the halves of the runs, or between the runs, by more "
    "than chance or by more than 50 percentage points.",
    finding="{basin} holds {mass:.1%} of {part} but {other_mass:.1%} of {other}.",
    cure="Simulate for longer, or add runs from other starting structures.",
)

TRANSIENT = NoticeType(
    "transient",
    meaning="The start of the runs differs from the rest, for more than 2% of their length.",
    finding="The first {count:,} frames of {runs} differ from the rest.",
    cure="If the molecule was still relaxing from its starting structure, drop them with "
    "`--skip {skip}`. If it began in a rare state, keep them and simulate for longer.",
)

FEW_VISITS = NoticeType(
    "few-visits",
    meaning="A basin or a well had under ten independent visits. In a chain of more than three "
    "residues, only those of 1% or more count.",
    finding="{basins}.",
    cure="Under ten independent visits a population is rough, and so is its interval. Simulate "
    "for longer, or under a bias that lowers the barrier; more samples will not help.",
)

NEXT_RUN = NoticeType(
    "few-visits",
    meaning="A command adds to this warning how to make the next run.",
    finding="{warning}",
    cure="This writes a bias for the next run: `{command}`.",
)
ROUGH_WINDOWS = NoticeType(
    "few-visits",
    meaning="Umbrella windows, replicas or pooled biased runs fix a population only roughly.",
    finding="{basins}.",
    cure="Such a population is rough, and so is its interval. Simulate each run for "
    "longer, or add runs where they overlap least.",
)

NOTHING_CROSSES = NoticeType(
    "few-visits",
    meaning="No barrier was crossed.",
    finding="{subject} in one well{where}, so the run cannot tell a stable structure from a "
    "trapped one.",
    cure="If it might change, simulate for longer or start from other structures.",
)

NOT_VISITED = NoticeType(
    "not-visited",
    meaning="A basin has no frame. It is not given for a chain in which some residues stay in one "
    "well, since a folded protein rules out most basins.",
    finding="No frame lies in {basins}.",
    cure="The frames set no bound on such a basin, and the other populations assume that it is "
    "empty. If it matters, start a run there or bias one towards it.",
)
