"""Tables for the terminal, and the summary of the report on populations."""

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from bkt_md.analysis.blocks import BlockResult
from bkt_md.analysis.results import Results
from bkt_md.report import wording
from bkt_md.report.html.sections import PageTable, TableRow
from bkt_md.report.verdict import agreement, verdict

_LONGEST_HEADING = 16
_MOST_ROWS = 20


def summary(results: Results) -> RenderableType:
    """Summarise the populations in a short table for the terminal.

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
    said = [verdict(results), agreement(results)] if results.observed else [verdict(results)]
    lines = [Text.assemble("\n", (each.headline, "bold"), " ", each.finding) for each in said]
    if results.observed and (unused := len(results.observed.unused)):
        lines.append(
            Text(f"The page lists {wording.counted(unused, 'observed value')} not used.", "dim")
        )
    lines.append(Text(wording.more_sampling(results.blocks), "dim"))
    return Group(*map(rich_table, tables), *lines)


def rich_table(table: PageTable) -> Table:
    """Lay out a table for the terminal, with its marked rows in yellow."""
    header, *rows = ([plain_text(cell.text) for cell in row] for row in table.cells)
    shown = Table(
        title=plain_text(table.title, "bold"),
        caption=plain_text(table.caption, "dim"),
        show_header=bool(rows),
        box=box.SIMPLE_HEAD,
        title_justify="left",
        caption_justify="left",
        collapse_padding=True,
        pad_edge=False,
    )
    for index, heading in enumerate(header):
        # A long heading over short cells takes two lines, so that the rows fit in 80 columns.
        widest = max((row[index].cell_len for row in rows), default=0)
        if heading.cell_len > max(widest, _LONGEST_HEADING):
            heading = Text(heading.plain.replace(" ", "\n", 1))
        shown.add_column(heading, justify="right" if index else "left", overflow="fold")
    for index, row in enumerate(rows):
        shown.add_row(*row, style="yellow" if index in table.marked else None)
    return shown


def first_rows(table: PageTable, most: int = 12) -> Table:
    """Lay out the start of a long table for the terminal. Its title says if rows are left out."""
    count = len(table.rows) - 1
    title = f"{table.title}: the first {most} of {count}" if count > most else table.title
    return rich_table(PageTable(table.rows[: most + 1], title))


def plain_text(text: str, style: str = "") -> Text:
    """Wrap text so that the terminal reads neither markup nor control characters in it."""
    return Text(wording.printable(text), style)


def _basins(results: Results, block: BlockResult) -> PageTable:
    """List the basins of one residue, and mark those whose interval cannot be trusted."""
    temperature, basins = results.frames.temperature, block.populations.basins
    rows, places = [], []
    for index, basin in enumerate(basins):
        row: TableRow = {
            "basin": basin.name,
            "population": wording.mass(basin),
            "95% interval": wording.interval(basin),
            "independent visits": f"{basin.independent_visits:,}",
        }
        energy = wording.free_energy(basin.free_energy, temperature)
        row[f"dG ({wording.energy_unit(temperature)})"] = energy
        if block.samples:
            row["samples"] = wording.percent(block.samples.masses[index])
        rows.append(row)
        if place := wording.whereabouts(block, index):
            places.append(f"{basin.name} is {place}")
    notes = ["; ".join(places)] if places else []
    main = block.populations.main
    if 0 < len(main.by_run) <= _MOST_ROWS:
        notes.append(f"{main.name} in each run: {wording.by_run(main)}")
    doubtful = [i for i, basin in enumerate(basins) if basin.status not in ("ok", "not visited")]
    title = f"{block.name}: {wording.extent(results.frames)}"
    return PageTable.of(rows, title=title, caption=". ".join(notes), marked=doubtful)


def _blocks(results: Results) -> PageTable:
    """List a chain's residues, or of a long chain only those in doubt or crossing a barrier."""
    noun, blocks = wording.block_noun(results.frames), results.blocks
    title = f"{wording.counted(len(blocks), noun)}: {wording.extent(results.frames)}"
    shown, subject = list(blocks), "More is"
    if len(blocks) > _MOST_ROWS:
        doubtful, crossing = (wording.of_kind(blocks, kind) for kind in ("in doubt", "crosses"))
        doubtful = doubtful[: max(_MOST_ROWS // 2, _MOST_ROWS - len(crossing))]
        crossing = crossing[: _MOST_ROWS - len(doubtful)]
        shown = [blocks[index] for index in sorted(doubtful) + sorted(crossing)]
        subject = f"All {len(blocks):,} {noun}s are"
    rows = [[noun, "motion", "visits", "main basin", "95% interval", "next"]]
    for block in shown:
        main, *others = wording.visited(block)
        shares = [f"{each.name} {wording.mass(each)}" for each in (main, *others)]
        cells = [block.name, wording.motion(block), wording.rarest_visits(block), shares[0]]
        rows.append([*cells, wording.interval(main), shares[1] if others else wording.NOTHING])
    marked = [index for index, block in enumerate(shown) if block.populations.is_doubtful]
    caption = f"{subject} in residues.csv, basins.csv and on the page."
    if any(block.populations.rarest_well for block in shown):
        caption = f"Visits are the independent ones to the rarest well; ten are needed. {caption}"
    return PageTable(rows, title, caption, marked)
