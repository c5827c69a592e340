"""Decide where the states or their times are not to be trusted."""

from collections.abc import Iterable, Iterator

import numpy as np

from bkt_md.analysis.populations import ENOUGH_VISITS
from bkt_md.analysis.states.hierarchy import Division
from bkt_md.analysis.states.kinetics import Kinetics
from bkt_md.analysis.states.metastability import GAP, MOST_STATES, RESOLVED
from bkt_md.analysis.states.naming import describe
from bkt_md.analysis.states.results import States
from bkt_md.analysis.states.stays import Stays
from bkt_md.notices import Notice, states as notices

_TIME_UNITS = ((1e9, "ms"), (1e6, "µs"), (1e3, "ns"), (1.0, "ps"))
_MARKOV_ALLOWANCE = 0.1  # in a probability; a smaller miss changes no conclusion
_MARGINS = 1.5  # 95% margins, so three standard errors: many lags and states are tested
_WIDE_GAP = 2.0  # below this, the scatter between runs can decide the number of states
_WHY_GEOMETRY = {
    "biased": "A bias changes the rates",
    "exchanged": "Exchanges between replicas break the order in time",
    "selected": "These frames are a selection, with gaps in time",
    "jumps": "Monte Carlo jumps carried the molecule over its barriers",
}


def duration(*times: float, unit: str, like: float | None = None) -> str:
    """Format a time or a range to three digits, in a unit that suits `like` or the first time.

    >>> duration(1270.3, unit="ps"), duration(640, 2500, unit="ps"), duration(12, unit="frames")
    ('1.27 ns', '640 to 2,500 ps', '12 frames')
    """
    size = 1.0
    if unit == "ps":
        fitting = (each for each in _TIME_UNITS if (like or times[0]) >= each[0])
        size, unit = next(fitting, _TIME_UNITS[-1])
    rounded = [float(f"{time / size:.3g}") for time in times]
    return f"{' to '.join(f'{each:,.12g}' for each in rounded)} {unit}"


def numbered(noun: str, places: Iterable[int]) -> str:
    """Write a phrase such as 'states 1 and 3', from a noun and indices that count from 0.

    >>> numbered("state", [0, 1, 3])
    'states 1, 2 and 4'
    """
    *first, last = [str(place + 1) for place in places]
    if len(first) > MOST_STATES:
        first, last = first[:MOST_STATES], f"{len(first) + 1 - MOST_STATES} more"
    return f"{noun}s {', '.join(first)} and {last}" if first else f"{noun} {last}"


def find_warnings(result: States, finest: Division) -> tuple[Notice, ...]:
    """List what should make a reader doubt `result`, the gravest first.

    `finest` holds the states that stand clearly apart, before any was merged or split.
    """
    unconnected = list(_connection(result))
    found = [*unconnected, *_count(result, finest)]
    if result.kinetics:
        found += _times(result, result.kinetics)
    if not unconnected:  # That warning already says that the populations mean little.
        found += _populations(result)
    if result.choices.method == "geometry":
        found.append(_no_kinetics(result))
    elif not result.frames.time_step:
        found.append(notices.NO_TIME_STEP())
    return tuple(found)


def _no_kinetics(result: States) -> Notice:
    """Say why the states come from the geometry alone."""
    unused = ", and --lag has no effect" if result.choices.given_lag else ""
    if result.frames.is_dynamical:
        return notices.NOTHING_LASTS(frames=RESOLVED, unused=unused)
    cause = _WHY_GEOMETRY[result.frames.dynamics or "biased"]
    return notices.NO_DYNAMICS(cause=cause, unused=unused)


def _connection(result: States) -> Iterator[Notice]:
    """Warn of runs that never meet, or of states that are not both entered and left."""
    groups, kinetics = result.populations.groups, result.kinetics
    covered = kinetics.states if kinetics else ()
    outside = [place for place in range(len(result)) if place not in covered]
    timed = f" Times are for {numbered('state', covered)} alone." if covered else ""
    if len(groups) > 1:
        parts = "; ".join(f"{numbered('run', runs)} with {share:.1%}" for runs, share in groups)
        yield notices.DISCONNECTED(count=len(groups), groups=parts, timed=timed)
    elif outside and len(result) > 1 and result.choices.method == "kinetics":
        yield notices.ONE_WAY(states=numbered("state", outside), timed=timed)


def _count(result: States, finest: Division) -> Iterator[Notice]:
    """Warn if the number of states is in doubt, or if states were merged for lack of support."""
    choices, size = result.choices, len(result)
    if merged := _merged_conformations(result, finest):
        yield notices.MERGED_STATES(conformations=", ".join(merged), count=len(finest))
    if choices.given_count:
        if size < choices.given_count:
            yield notices.TOO_FEW_STATES(found=size, count=choices.given_count)
        elif size > len(finest):
            yield notices.FORCED_STATES(count=size, found=len(finest))
    elif len(finest) == 1 and _outlasts_all_processes(result):
        yield notices.LONG_LAG(lag=choices.given_lag, unit=result.unit)
    elif size == 1 and choices.is_crowded:
        yield notices.CROWDED()
    elif len(finest) == 1:
        yield notices.ONE_STATE()
    elif size == len(finest) and (gap := finest.spectrum.gap(size)) < _WIDE_GAP:
        # If the next timescale is too short to resolve, the true gap is wider than it seems.
        is_next_resolved = finest.spectrum.timescale(size - 1) > RESOLVED / GAP
        if is_next_resolved and finest.micro.is_kinetic:
            yield notices.NARROW_GAP(count=size, gap=gap)


def _outlasts_all_processes(result: States) -> bool:
    """Tell whether the user's lag is longer than all implied timescales at that lag."""
    lag, times = result.choices.given_lag, result.microstate_timescales
    return lag is not None and lag in times and not (times[lag] >= lag).any()


def _merged_conformations(result: States, finest: Division) -> list[str]:
    """Describe each unsupported state of `finest` that is now only a part of one in `result`."""
    unsupported = np.flatnonzero(~finest.supported_states())
    if not len(unsupported) or len(result) >= len(finest):
        return []
    names = [each.name for each in describe(result.frames, finest.labels)]
    stays, found = Stays.of(finest.labels, result.frames.runs), []
    for state in unsupported:
        inside = finest.labels == state
        owner = result.labels[inside.argmax()]
        if np.count_nonzero(result.labels == owner) > np.count_nonzero(inside):
            runs = numbered("run", np.unique(stays.run[stays.state == state]))
            share = f"{inside.mean():.1%} of the frames"
            found.append(f"'{names[state]}' ({share}, in {runs}, now in state {owner + 1})")
    return found


def _times(result: States, kinetics: Kinetics) -> Iterator[Notice]:
    """Warn of timescales that are bounds, rough or unresolved, and of a model that mispredicts."""
    unmeasured, rising, rough, unresolved = [], [], [], []
    for place, time in enumerate(kinetics.timescales):
        which = f"timescale {place + 1}" if place else "the slowest timescale"
        value = duration(time.value, unit=result.unit)
        if time.events < ENOUGH_VISITS:
            events = "1 event" if time.events == 1 else f"{time.events} events"
            rough.append(f"{which} rests on {events}")
        if not time.is_measured:
            unmeasured.append(f"{which} is only known to be over {value}")
            continue
        if time.is_lower_bound:
            rising.append(f"{which} ({value}) has not levelled off")
        if time.value < kinetics.lag:
            unresolved.append(f"{which} ({value}) is under the lag")
    lag = duration(kinetics.lag, unit=result.unit)
    if unmeasured:
        yield notices.NOT_MEASURED(timescales=_sentence(unmeasured))
    if rising:
        remedy = "Try a longer --lag" if result.choices.given_lag else "Simulate for longer"
        yield notices.NOT_LEVEL(timescales=_sentence(rising), remedy=remedy)
    if rough:
        yield notices.FEW_EVENTS(timescales=_sentence(rough), enough=ENOUGH_VISITS)
    if unresolved:
        yield notices.UNRESOLVED(timescales=_sentence(unresolved), lag=lag)
    check = kinetics.check
    misses = np.abs(check.observed - check.predicted)
    failed = (misses > np.maximum(_MARGINS * check.margin, _MARKOV_ALLOWANCE)).any(axis=0)
    if failed.any():
        states = numbered("state", np.compress(failed, kinetics.states))
        yield notices.NOT_MARKOVIAN(states=states, lag=lag)


def _sentence(clauses: list[str]) -> str:
    """Join clauses with semicolons, and start with a capital letter."""
    text = "; ".join(clauses)
    return text[0].upper() + text[1:]


def _populations(result: States) -> Iterator[Notice]:
    """Warn of populations that disagree with the rates or between runs, or rest on few visits.

    Only states with enough visits are tested for disagreement. The others disagree by chance.
    """
    kinetics = result.kinetics
    tested = {state.name for state in result if state.status == "ok"}
    if kinetics and len(kinetics.states) == len(result):
        for state, share in zip(result.sets, kinetics.stationary, strict=True):
            if state.name in tested and not state.low <= share <= state.high:
                yield notices.OFF_EQUILIBRIUM(
                    state=state.number, counted=state.mass, stationary=share
                )
                return
    worst = next((each for each in result.populations.disagreements if each.basin in tested), None)
    if worst:
        yield notices.PARTS_DISAGREE(**vars(worst))
    rare = [
        f"{state.independent_visits} to state {state.number}"
        for state in result
        if state.status == "few visits"
    ]
    if rare and not any(each.events < ENOUGH_VISITS for each in result.timescales):
        yield notices.FEW_VISITS(visits=", ".join(rare), enough=ENOUGH_VISITS)
