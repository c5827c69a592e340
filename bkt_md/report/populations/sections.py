"""The sections of the report on populations. Their prose is in `html/templates/populations`."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from functools import partial
from typing import Any

from matplotlib.figure import Figure

from bkt_md.analysis.blocks import BlockResult
from bkt_md.analysis.diagnostics.warnings import block_warnings
from bkt_md.analysis.results import Results
from bkt_md.report import chart_data, wording
from bkt_md.report.chains import Chain, chains
from bkt_md.report.corner import corner_plot
from bkt_md.report.density import backbone_columns
from bkt_md.report.energy_unit import in_shown_unit
from bkt_md.report.html import PageFigure, PageLayout, PageSection
from bkt_md.report.html.panels import panel_data
from bkt_md.report.html.rendering import render
from bkt_md.report.populations import figures
from bkt_md.report.sheets import surface_sheet
from bkt_md.report.verdict import agreement, verdict
from bkt_md.running.parallel import ordered_map

_SURFACES_A_SHEET = 36
_DOTS_A_PAGE, _FEWEST_DOTS = 30_000, 150  # about 150 kB in all, but enough to see each residue


def population_sections(
    results: Results, detailed: Mapping[str, str], processes: Executor | None = None
) -> list[PageSection]:
    """Build the report's sections. The first holds the verdict and the populations.

    Parameters
    ----------
    results
        From `analyse`.
    detailed
        The residues that get sections of their own, from `files.detailed_blocks`.
    processes
        Worker processes. They pack the residues' panels while the figures are drawn, and the
        sections can then be rendered only once.
    """
    section, noun = partial(_section, results), wording.block_noun(results.frames)
    pack = partial(_panel, len(results.blocks), results.frames.temperature)
    started = ordered_map(in_shown_unit(pack), results.blocks, processes)
    panels = started if processes else list(started)
    sections = [section("verdict", "", verdict=verdict(results), panels=panels)]
    if results.observed:
        pairs = chart_data.couplings(results)
        scatter = figures.computed_against_measured
        plots = [_figure("computed-measured", scatter, results, values=pairs)]
        if chart_data.coupling_kinds(results):
            plots.append(_figure("couplings", figures.couplings, results, values=pairs))
        sections.append(
            section("experiment", "Against experiment", *plots, verdict=agreement(results))
        )
    if len(results.blocks) > 1:
        sections += _chain_sections(results, noun)
    for index, block in enumerate(results.blocks):
        if block.name in detailed:
            sections += _residue_sections(results, index, detailed[block.name])
    if results.sample_count:
        plot = _figure(
            "flow", figures.flow, results.blocks, values=chart_data.flows(results.blocks)
        )
        sections.append(section("transport", "The transport", plot))
    return sections


def _chain_sections(results: Results, noun: str) -> Iterator[PageSection]:
    """Build the sections that set several residues side by side."""
    section, blocks, names = partial(_section, results), results.blocks, list(results)
    for number, chain in enumerate(chains(results)):
        yield _sequence_section(chain, suffix=f"-{number + 1}" if number else "")
    if len(backbone_columns(results.frames)) > 1:
        plot = _figure("ramachandran", figures.pooled_ramachandran, results.frames)
        yield section("ramachandran", "All residues together", plot)
    sheets = []
    for number, start in enumerate(range(0, len(blocks), _SURFACES_A_SHEET), 1):
        surfaces = {each.name: each.surface for each in blocks[start : start + _SURFACES_A_SHEET]}
        draw = partial(surface_sheet, surfaces)
        sheets.append(PageFigure(f"surfaces-{number}", draw, data_file="fes/"))
    yield section("blocks", f"Each {noun}", *sheets)
    matrix, rates = chart_data.correlation_matrix(results), chart_data.rates(blocks)
    values = chart_data.as_points(names, matrix)
    plot = _figure("dependence", figures.dependence, names, matrix, values=values)
    yield section("dependence", f"Dependence between {noun}s", plot)
    plot = _figure("rates", figures.rates, names, rates, values=rates)
    yield section("rates", "The surrogates' rates", plot)


def _sequence_section(chain: Chain, suffix: str) -> PageSection:
    """Build the charts of the basins along a `chain`, whose files end in `suffix`."""
    results = chain.results
    stacks, basins = chart_data.Stacks.of(results.blocks), chart_data.Timeline.of_basins(results)
    plots = [
        _figure(f"sequence{suffix}", figures.sequence, stacks, values=stacks.bars),
        _figure(f"timeline{suffix}", figures.timeline, basins, values=chart_data.timeline(results)),
    ]
    title = "Basins along the sequence" + (f": {chain.kind}" if chain.kind else "")
    return _section(results, "sequence", title, *plots, anchor_suffix=suffix, places=chain.places)


def _residue_sections(results: Results, index: int, prefix: str) -> Iterator[PageSection]:
    """Build the sections on one residue: its surface, convergence and slow modes."""
    block, of, suffix = results.blocks[index], "", ""
    if len(results.blocks) > 1:
        of, suffix = f" of {block.name}", f"-of-{index}"
    section = partial(_section, results, anchor_suffix=suffix, block=block, prefix=prefix)
    energies, shares = chart_data.free_energies(block), chart_data.populations(block)
    plots = [
        _figure(f"{prefix}surface", figures.surface, block, values=energies),
        _figure(f"{prefix}populations", figures.populations, block, values=shares),
    ]
    if not block.is_flat:
        plots.append(PageFigure(f"{prefix}corner", partial(corner_plot, block)))
        plots.append(_figure(f"{prefix}marginals", figures.marginals, block))
    yield section("surface", f"Free-energy surface{of}", *plots)
    clock, values = wording.clock(results.frames), chart_data.running_populations(block)
    plot = _figure(f"{prefix}running-masses", figures.running_masses, block, *clock, values=values)
    yield section("convergence", f"Convergence{of}", plot)
    if len(block.rates):
        plot = _figure(
            f"{prefix}spectrum", figures.spectrum, block, values=chart_data.rates([block])
        )
        yield section("spectrum", f"The surrogate's slow modes{of}", plot)


def _figure(
    name: str, draw: Callable[..., Figure], *arguments: Any, values: chart_data.Points | None = None
) -> PageFigure:
    """Make the figure that `draw` builds from the `arguments`, with the `values` that it shows."""
    return PageFigure(name, partial(draw, *arguments), values=values)


def _section(
    results: Results,
    template: str,
    title: str,
    *plots: PageFigure,
    anchor_suffix: str = "",
    **names: Any,
) -> PageSection:
    """Make a section from an HTML `template`, which is given the `results` and the `names`."""
    names |= {"results": results, "noun": wording.block_noun(results.frames)}
    layout = PageLayout(f"populations/{template}.html", names, plots)
    return PageSection(title, parts=[layout], anchor=template + anchor_suffix)


def _panel(count: int, temperature: float | None, block: BlockResult) -> str:
    """Pack the tables, warnings and small plots of one of the `count` residues of a page."""
    notices = block_warnings(block, count)
    text = render("populations/panel.html", block=block, temperature=temperature, notices=notices)
    return panel_data(block, text, max(_DOTS_A_PAGE // count, _FEWEST_DOTS))
