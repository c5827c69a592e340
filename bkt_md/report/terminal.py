"""The verdict, short enough for a terminal."""

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from bkt_md.analysis.blocks import BlockResult
from bkt_md.analysis.results import Results
from bkt_md.report import wording
from bkt_md.report.verdict import agreement, verdict

_MOST_ROWS = 20


def summary(results: Results) -> RenderableType:
    """The populations as a short table.

    Parameters
    ----------
    results
        From `analyse`. Of a long chain, only residues in doubt or crossing a barrier are shown.

    Returns
    -------
    RenderableType
        For `rich.print`.
    """
    few = len(results.blocks) <= wording.MOST_IN_FULL
    tables = [_basins(results, block) for block in results.blocks] if few else [_blocks(results)]
    said = [] if few else [verdict(results)]
    said += [agreement(results)] if results.observed else []
    lines = [Text.assemble("\n", (each.headline, "bold"), " ", each.finding) for each in said]
    if results.observed and (unused := len(results.observed.unused)):
        lines.append(
            Text(f"The page lists {wording.counted(unused, 'observed value')} not used.", "dim")
        )
    return Group(*tables, *lines)


def _basins(results: Results, block: BlockResult) -> Table:
    temperature = results.frames.temperature
    headers = ["basin", "population", "95% interval", "visits"]
    headers += ["dG (kJ/mol)" if temperature else "dG (kT)"] + ["samples"] * bool(block.samples)
    table = _table(f"{block.name}: {wording.extent(results.frames)}", headers)
    places = []
    for index, basin in enumerate(block.populations.basins):
        cells = [basin.name, wording.mass(basin), wording.interval(basin), f"{basin.visits:,}"]
        cells.append(wording.free_energy(basin.free_energy, temperature))
        if block.samples:
            cells.append(wording.percent(block.samples.masses[index]))
        style = {"ok": None, "not visited": "dim"}.get(basin.status, "yellow")
        table.add_row(*map(_text, cells), style=style)
        if place := wording.whereabouts(block, index):
            places.append(f"{basin.name} is {place}")
    table.caption = Text("; ".join(places), "dim") if places else None
    return table


def _blocks(results: Results) -> Table:
    noun, blocks = wording.block_noun(results.frames), results.blocks
    title = f"{wording.counted(len(blocks), noun)}: {wording.extent(results.frames)}"
    numbers = list(range(len(blocks)))
    if blocks[_MOST_ROWS:]:
        doubtful, crossing = (wording.of_kind(blocks, kind) for kind in ("in doubt", "crosses"))
        doubtful = doubtful[: max(_MOST_ROWS // 2, _MOST_ROWS - len(crossing))]
        numbers = sorted(doubtful) + sorted(crossing[: _MOST_ROWS - len(doubtful)])
    table = _table(title, [noun, "motion", "crossings", "main basin", "95% interval", "next"])
    for block in (blocks[number] for number in numbers):
        main, *others = wording.visited(block)
        shares = [f"{each.name} {wording.mass(each)}" for each in (main, *others)]
        cells = [block.name, wording.motion(block), f"{block.populations.crossings:,}", shares[0]]
        cells += [wording.interval(main), shares[1] if others else wording.NOTHING]
        table.add_row(*map(_text, cells), style="yellow" if block.populations.is_doubtful else None)
    table.show_header = bool(numbers)
    subject = f"All {len(blocks):,} {noun}s are" if blocks[_MOST_ROWS:] else "More is"
    table.caption = Text(f"{subject} in residues.csv, basins.csv and on the page.", "dim")
    return table


def _table(title: str, headers: list[str]) -> Table:
    heading = Text(wording.printable(title), "bold")
    table = Table(
        title=heading,
        box=box.SIMPLE_HEAD,
        title_justify="left",
        caption_justify="left",
        collapse_padding=True,
        pad_edge=False,
    )
    for index, header in enumerate(headers):
        table.add_column(header, justify="right" if index else "left", overflow="fold")
    return table


def _text(cell: str) -> Text:
    return Text(wording.printable(cell))  # A plain string would be read as markup.
