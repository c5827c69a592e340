"""Write the offline page and its figures from a list of sections."""

import platform
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import Any

import yaml

from bkt_md import __version__
from bkt_md.analysis.results import Results
from bkt_md.frames import Frames
from bkt_md.report import figures, wording
from bkt_md.report.energy_unit import EnergyUnit, in_shown_unit
from bkt_md.report.file_names import file_stems, released_files
from bkt_md.report.html import PageLayout, PageSection
from bkt_md.report.html.rendering import render
from bkt_md.report.html.sections import Picture
from bkt_md.report.populations.files import detailed_blocks, write_files
from bkt_md.report.populations.sections import population_sections
from bkt_md.running.parallel import ordered_map
from bkt_md.storage import write_csv
from bkt_md.storage.folders import result_folder

FILES = ("report.html", "figures", "basins.csv", "residues.csv", "fes")
_LIBRARIES = ("numpy", "scipy", "numba", "deeptime", "mdtraj", "matplotlib")


def write_report(
    results: Results | None,
    folder: str | Path,
    *,
    provenance: Mapping[str, Any] | None = None,
    details: Sequence[str] | None = None,
    comparison: Sequence[PageSection] = (),
    force: bool = False,
    title: str | None = None,
    sections: Sequence[PageSection] = (),
    subtitle: str | None = None,
) -> Path:
    """Write the page, with its figures, tables and grids, whole or not at all.

    Parameters
    ----------
    results
        From `analyse`. None gives a page of the `sections` and the `comparison` alone.
    folder
        Where `FILES` go. Files there that bkt_md did not write are never touched.
    provenance
        What closes the page, by title: text as it stands, and anything else as YAML.
    details
        The blocks that get a full set of figures. Default: all, if there are at most three.
    comparison
        Sections that follow all the results.
    force
        Replace an earlier report.
    title, subtitle
        The page's heading, and the line under it. Default: what the frames are.
    sections
        Sections that follow the opening verdict.

    Returns
    -------
    Path
        The page, `report.html`.
    """
    folder, frames = Path(folder), results.frames if results else None
    inputs = frames.origin.inputs if frames and frames.origin else ()
    unlisted = partial(_unlisted_files, results)
    unit = EnergyUnit(temperature=frames.temperature if frames else None)
    with result_folder(folder, force, inputs, unlisted, _is_report) as draft, unit.applied():
        if results:
            detailed = detailed_blocks(results, details)
            write_files(results, detailed, None, draft.path)
            opening, *others = population_sections(results, detailed)
            sections = [opening, *sections, *others]
            title = title or wording.title(results.frames)
            subtitle = subtitle or wording.subtitle(results)
        sections = [*sections, *comparison, provenance_section(frames, provenance or {})]
        pictures = dict(draw_figures(draft.path, sections))
        write_page(draft.path, title or "Samplers compared", subtitle or "", sections, pictures)
    return folder / "report.html"


def draw_figures(
    folder: Path, sections: Sequence[PageSection], processes: Executor | None = None
) -> Iterator[tuple[str, Picture]]:
    """Write the figures of the `sections`, with their data, into the draft of a result `folder`.

    Each figure's name and picture are given once it is saved. Worker `processes` start on them at
    once, so the caller may do other work first. Matplotlib is not safe in threads.
    """
    wanted = [figure for section in sections for figure in section.all_figures]
    (folder / "figures").mkdir(exist_ok=True)
    stems = file_stems((figure.name for figure in wanted), longest=100)
    tasks = [
        (stem, figure.draw, f"figures/{stem}.csv" if figure.values else figure.data_file)
        for figure, stem in zip(wanted, stems, strict=True)
    ]
    save = in_shown_unit(partial(figures.save, folder / "figures"))
    saved = ordered_map(save, tasks, processes, "Drawing")
    for figure, (_, _, data_file) in zip(wanted, tasks, strict=True):
        if figure.values:
            rows = (point.values() for point in figure.values)
            write_csv(folder / data_file, [figure.values[0], *rows])
    return zip((figure.name for figure in wanted), saved, strict=True)


def write_page(
    folder: Path,
    title: str,
    subtitle: str,
    sections: Sequence[PageSection],
    pictures: Mapping[str, Picture],
) -> None:
    """Write `report.html` into the draft of a result `folder`, with the pictures of its figures."""
    heading = {"title": title, "subtitle": subtitle, "version": __version__}
    page = render("page.html", sections=sections, pictures=pictures, **heading)
    # A file name that is not UTF-8 holds lone surrogates, which are shown as their escapes.
    (folder / "report.html").write_text(page, "utf-8", errors="backslashreplace")


def provenance_section(frames: Frames | None, entries: Mapping[str, Any]) -> PageSection:
    """Build the closing section: how the frames were read, further `entries`, and the versions.

    An entry that is not text is shown as YAML.
    """
    as_yaml = partial(yaml.safe_dump, sort_keys=False, allow_unicode=True)
    texts = {key: each if isinstance(each, str) else as_yaml(each) for key, each in entries.items()}
    versions = {"bkt_md": __version__, "Python": platform.python_version()}
    versions |= {name: metadata.version(name) for name in _LIBRARIES}
    names = {"frames": frames, "provenance": texts, "versions": versions}
    layout = PageLayout("provenance.html", names)
    return PageSection("Inputs, settings and versions", parts=[layout], anchor="provenance")


def _is_report(name: str) -> bool:
    return Path(name).parts[0] in FILES


def _unlisted_files(results: Results | None, folder: Path) -> list[str]:
    """List the files of a report by version 0.1.0 in `folder`. That version kept no manifest."""
    page = folder / "report.html"
    text = page.read_bytes() if page.is_file() else b""
    if b'<p class="brand">bkt_md report</p>' not in text or b'<meta name="generator"' in text:
        return []
    return list(released_files(folder, [block.name for block in results.blocks] if results else []))
