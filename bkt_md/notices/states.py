"""Warnings about the states of the whole molecule, and their kinetics."""

from bkt_md.notices.notice import NoticeType

_SKIP = "drop the start of each run with --skip if it had not settled"

DISCONNECTED = NoticeType(
    "disconnected",
    meaning="The runs fall into groups that share no state.",
    finding="The runs fall into {count} groups that never meet ({groups}). The ratio between them "
    "is only how long each was simulated, and the time to cross is unknown.{timed}",
    cure="Add a run that crosses between them.",
)
ONE_WAY = NoticeType(
    "one-way",
    meaning="No route leads both to and from a state, so its lifetime is only a lower bound.",
    finding="No route leads both to and from {states}, so the slowest time is unknown, and the "
    "populations are not those of equilibrium.{timed}",
    cure=f"Simulate for longer, or {_SKIP}.",
)
MERGED_STATES = NoticeType(
    "merged-states",
    meaning="A conformation did not recur in the runs, so it is counted with the nearest state.",
    finding="Seen too rarely to be a state, and counted with the nearest one: {conformations}. "
    "The molecule may have slower exchanges than these runs can measure.",
    cure="To keep these frames apart, give --count {count}. To measure more, simulate for longer.",
)

ONE_STATE = NoticeType(
    "no-gap",
    meaning="No sharp border divides the frames, so there is one state.",
    finding="No few slow exchanges between distinct states stand apart from the other motions, so "
    "there is one state.",
    cure="Give --count to divide the frames all the same.",
)
LONG_LAG = NoticeType(
    "no-gap",
    meaning="`--lag` is longer than every slow process, so there is one state.",
    finding="Every slow process is over within the lag of {lag:g} {unit}, so there is one state.",
    cure="Leave out --lag to have it chosen, or give a shorter one.",
)
CROWDED = NoticeType(
    "no-gap",
    meaning="Many variables change slowly, each on its own, so there is one state.",
    finding="Many motions are slow, and no few of them stand apart from the rest, so there is one "
    "state.",
    cure="Choose the variables of one region with --cvs, or give --count to divide the frames all "
    "the same.",
)
TOO_FEW_STATES = NoticeType(
    "no-gap",
    meaning="The frames cannot be divided into as many states as `--count` asks for.",
    finding="The frames give only {found} of the {count} states asked for.",
    cure="Leave out --count to have it chosen.",
)
FORCED_STATES = NoticeType(
    "no-gap",
    meaning="`--count` asks for more states than stand clearly apart.",
    finding="These {count} states are one division among others: sharp borders and a gap in the "
    "timescales give only {found}.",
    cure="Leave out --count to have it chosen.",
)
NARROW_GAP = NoticeType(
    "narrow-gap",
    meaning="The fastest timescale between the states is under twice the next one.",
    finding="The gap that gives {count} states is narrow: the fastest timescale between them is "
    "{gap:.1f} times the next. Other runs of this system may give more states or fewer.",
    cure="To fix the number, give --count.",
)

NOT_MEASURED = NoticeType(
    "lower-bound",
    meaning="A time rests on fewer than two independent transitions, or would be longer than all "
    "runs together. Only a lower bound is given.",
    finding="{timescales}: the runs hold too few transitions for an estimate.",
    cure="Simulate for longer.",
)
NOT_LEVEL = NoticeType(
    "lower-bound",
    meaning="A timescale still grows with the lag, or with finer states.",
    finding="{timescales}. Such a time grows with the lag or with finer states, so it is only a "
    "lower bound.",
    cure="{remedy}, or add the variables that hold the memory, such as chi, with --cvs.",
)
FEW_EVENTS = NoticeType(
    "few-events",
    meaning="A timescale rests on fewer than ten transitions.",
    finding="{timescales}. Under {enough} transitions a time is rough, and so is its interval; "
    "slower processes may have been missed.",
    cure="Simulate for longer.",
)
UNRESOLVED = NoticeType(
    "unresolved",
    meaning="A timescale is shorter than the lag.",
    finding="{timescales} of {lag}, and is not resolved.",
    cure="Lower --lag or --count.",
)
NOT_MARKOVIAN = NoticeType(
    "not-markovian",
    meaning="The Chapman-Kolmogorov test fails.",
    finding="The Chapman-Kolmogorov test fails for {states}: the model at a lag of {lag} "
    "mispredicts longer times, so the lifetimes and passage times are rough.",
    cure="Try a longer --lag, or a larger --count.",
)

OFF_EQUILIBRIUM = NoticeType(
    "not-converged",
    meaning="A state's share of the frames disagrees with the population that its rates give it.",
    finding="State {state} holds {counted:.1%} of the frames, but its rates give it "
    "{stationary:.1%} at equilibrium: the runs still show where they started. The times allow for "
    "that, and the populations do not.",
    cure="Simulate for longer, or reweight with --weights koopman.",
)
PARTS_DISAGREE = NoticeType(
    "not-converged",
    meaning="Parts of the runs disagree on a state's population.",
    finding="The state {basin} holds {mass:.1%} of {part} but {other_mass:.1%} of {other}.",
    cure=f"Simulate for longer, or {_SKIP}.",
)
FEW_VISITS = NoticeType(
    "few-visits",
    meaning="A state's population rests on fewer than ten independent visits.",
    finding="The runs made few independent visits: about {visits}. Under {enough} a population is "
    "rough, and so is its interval.",
    cure="Simulate for longer.",
)

NO_DYNAMICS = NoticeType(
    "no-kinetics",
    meaning="The frames are biased, exchanged or selected, so states come from the geometry alone.",
    finding="{cause}. So states come from the geometry alone, with no kinetics{unused}.",
    cure="Times need plain, unbiased runs.",
)
NOTHING_LASTS = NoticeType(
    "no-kinetics",
    meaning="The frames are unordered or too far apart, so states come from the geometry alone.",
    finding="Nothing lasts {frames:g} frames: the frames are unordered, or too far apart. So "
    "states come from the geometry alone, with no kinetics{unused}.",
    cure="For times, give runs in their order, with frames saved more often.",
)
NO_TIME_STEP = NoticeType(
    "no-time-step",
    meaning="The time between frames is unknown, so the states' times are in frames.",
    finding="The input has no time step, so times are in frames.",
    cure="Give the picoseconds between frames with --dt.",
)
