"""The sections of the page on the states."""

from functools import partial

from bkt_md.analysis.states import Kinetics, States
from bkt_md.analysis.states.warnings import duration
from bkt_md.report import wording
from bkt_md.report.energy_unit import shown_unit
from bkt_md.report.html import PageFigure, PageSection, PageTable, Verdict
from bkt_md.report.states import figures, kinetic_figures, tables

# Warnings that say what kind of answer there is, and cast no doubt on it.
_REMARKS = {"no-kinetics", "no-time-step"}
_GRAVE = {"disconnected", "one-way"}


def sections(result: States, has_structures: bool = False) -> list[PageSection]:
    """Lay out the page: the verdict, the states, their kinetics if any, and the checks."""
    opening = PageSection("", verdict=_verdict(result), warnings=result.warnings)
    found = [opening, _states(result, has_structures)]
    if result.kinetics:
        found.append(_kinetics(result, result.kinetics))
    return [*found, _checks(result)]


def _verdict(result: States) -> Verdict:
    """Sum the result up in a headline and a sentence, with a tone that follows its warnings."""
    codes, main = {each.code for each in result.warnings} - _REMARKS, result.sets[0]
    if len(result) == 1 and "merged-states" in codes:
        return Verdict("doubt", "One state", "Other conformations were seen too rarely to count.")
    if len(result) == 1:
        return Verdict("neutral", "One state", "The frames are not divided.")
    headline = wording.counted(len(result), "state")
    finding = f"The largest holds {wording.percent(main.mass)}: {main.name}."
    if codes & _GRAVE:
        return Verdict("bad", f"{headline}, which do not all reach one another", finding)
    if not result.timescales:
        return Verdict("doubt" if codes else "neutral", f"{headline}, and no kinetics", finding)
    slowest = result.timescales[0]
    takes = "takes at least" if slowest.is_lower_bound else "takes"
    if "merged-states" in codes:  # A slower exchange was seen, with what is no state of its own.
        takes = f"between them {takes}"
    headline += f"; the slowest exchange {takes} {duration(slowest.value, unit=result.unit)}"
    finding += f" The slowest time rests on {wording.counted(slowest.events, 'event')}."
    return Verdict("doubt" if codes else "good", headline, finding)


def _states(result: States, has_structures: bool) -> PageSection:
    """Lay out the table of states, their map, their course in time and their backbone angles."""
    caption = (
        "Intervals allow for the correlation between frames. Each frame's state is in states.csv. "
        "Typical and picked frames of each state are listed in structures/frames.csv, and with a "
        "trajectory saved beside it as PDB files."
    )
    parts: list[PageTable | PageFigure] = [
        tables.state_table(result, in_full=True, caption=caption, has_structures=has_structures)
    ]
    caption = (
        "Left: dots are frames, and rare states have more than their share, so that they show. "
        "Each number points at the middle of its state. Right: populations with 95% intervals."
    )
    draw = partial(figures.overview, result)
    parts.append(PageFigure("states", draw, "The map and the populations", caption))
    if len(result) > 1:
        is_kinetic = result.choices.method == "kinetics"
        title = "Along time" if is_kinetic else "In the order of the frames"
        caption = "Every stay is drawn, however short."
        if len(result.frames.runs) > 1:
            caption += " Grey lines part the runs."
        draw = partial(figures.history, result)
        parts.append(PageFigure("states-history", draw, title, caption, data_file="states.csv"))
    if residues := figures.telling_residues(result):
        caption = f"Free energy within each state, with contours {shown_unit().contours} apart."
        if len(residues) < len(result.frames.blocks) and len(result) > 1:
            caption += " These residues differ most."
        draw = partial(figures.ramachandran, result)
        parts.append(PageFigure("states-ramachandran", draw, "Ramachandran plots", caption))
    return PageSection("States", parts=parts)


def _kinetics(result: States, kinetics: Kinetics) -> PageSection:
    """Lay out the timescales, the network of routes and the passage times."""
    timescales = tables.timescale_table(
        result,
        "Timescales",
        "Each is the time in which one exchange comes to equilibrium. An event is a crossing in "
        "one direction. A time after ≥ has not levelled off, and is a lower bound. A time after > "
        "was not measured, and the bound is all that the runs show.",
    )
    passages = PageTable(
        tables.passage_rows(kinetics, result.unit),
        "Mean first-passage times",
        "The mean wait in one state until another is first reached, with its 95% interval.",
    )
    network = PageFigure(
        "states-network",
        partial(kinetic_figures.network, kinetics, result.unit),
        "The main routes",
        "Lines are the busiest routes that link all the states. Beside each are the mean "
        "first-passage times down and up.",
        data_file="results.json",
    )
    return PageSection("Kinetics", parts=[timescales, network, passages])


def _checks(result: States) -> PageSection:
    """Lay out the two tests of the Markov model, and the table of the choices that were made."""
    parts: list[PageTable | PageFigure] = []
    if result.microstate_timescales:
        caption = "Grey lines are the microstates' timescales: a gap among them sets states apart. "
        caption += "Nothing in the shaded area is resolved."
        if result.kinetics:
            caption += " Coloured lines are the states' timescales, with rough 95% bands. They "
            caption += "should be level from the dashed lag on."
        draw = partial(kinetic_figures.timescales, result)
        parts.append(PageFigure("states-timescales", draw, "Implied timescales", caption))
    if result.kinetics:
        caption = "The chance of being in the same state after a time. The line is the model's "
        caption += "prediction; dots are counted in the runs, with 95% intervals."
        draw = partial(kinetic_figures.chapman_kolmogorov, result.kinetics, result.unit)
        parts.append(PageFigure("states-check", draw, "Chapman-Kolmogorov test", caption))
    caption = "Set the number of states with `--count`, and the lag with `--lag`."
    parts.append(PageTable(tables.choice_rows(result), "Choices", caption))
    return PageSection("Checks and choices", parts=parts)
