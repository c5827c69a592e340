"""The verdict, short enough for a terminal."""

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from bkt_md.analysis.blocks import BlockResult
from bkt_md.analysis.results import Results
from bkt_md.report import wording

_MOST_FULL_BLOCKS = 3
_MOST_ROWS = 20


def summary(results: Results) -> RenderableType:
    """The table of populations, for `rich.print`."""
    few = len(results.blocks) <= _MOST_FULL_BLOCKS
    tables = [_basins(results, block) for block in results.blocks] if few else [_blocks(results)]
    return Group(*tables)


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
    table = _table(title, [noun, "main basin", "population", "95% interval", "visits", "next"])
    for block in blocks[:_MOST_ROWS]:
        main, *others = sorted(block.populations.basins, key=lambda basin: -basin.mass)
        second = [f"{each.name} {wording.mass(each)}" for each in others[:1] if each.mass]
        cells = [block.name, main.name, wording.mass(main), wording.interval(main)]
        cells += [f"{main.visits:,}", *(second or [wording.NOTHING])]
        table.add_row(*map(_text, cells), style=None if main.status == "ok" else "yellow")
    hidden = f" and {len(blocks) - _MOST_ROWS} more {noun}s" if blocks[_MOST_ROWS:] else ""
    table.caption = Text(f"All basins{hidden} are in basins.csv and on the page.", "dim")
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
