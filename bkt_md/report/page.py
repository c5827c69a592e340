"""The report as files: one offline page, its figures, a table and the surfaces' grids."""

import base64
import platform
import struct
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import jinja2
import yaml
from matplotlib.figure import Figure

from bkt_md import __version__, progress
from bkt_md.analysis.diagnostics.warnings import block_warnings
from bkt_md.analysis.results import Results
from bkt_md.errors import InputError
from bkt_md.report import figures, style, wording
from bkt_md.report.exports import file_stems, write_basins
from bkt_md.report.html import verdict
from bkt_md.report.html.sections import PageFigure, PageSection
from bkt_md.report.html.svg import SIZE, Sketch
from bkt_md.report.plumed_grid import write_grid
from bkt_md.storage import staged_file

FILES = ("report.html", "figures", "basins.csv", "fes")

_MOST_DETAILED = 3
_DOTS_A_PAGE, _FEWEST_DOTS = 30_000, 150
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
    """Write `FILES` into `folder`, and return the page's path.

    Parameters
    ----------
    results
        None gives a page of the `comparison` alone.
    provenance
        What closes the page, by title: text as it stands, and anything else as YAML.
    details
        The blocks that get a full set of figures. Default: all, if there are at most three.
    comparison
        Further sections.
    force
        Write over an earlier report.
    title, subtitle
        The page's heading, and the line under it. Default: what the frames are.
    sections
        Sections that follow the opening verdict, or with no `results` make the whole page.
    """
    folder = Path(folder)
    detailed = _detailed(results, details) if results else []
    for name in FILES:
        if (folder / name).exists() and not force:
            raise InputError(f"{folder / name} exists. Give another folder, or force=True.")
    (folder / "figures").mkdir(parents=True, exist_ok=True)
    context: dict[str, Any] = {
        "results": results,
        "title": title,
        "subtitle": subtitle,
        "provenance": {name: _as_text(value) for name, value in (provenance or {}).items()},
        "versions": _versions(),
    }
    with figures.house_style():
        if results:
            context |= _write_results(results, detailed, folder)
        context |= {"sections": sections, "comparison": comparison}
        parts = [part for section in (*sections, *comparison) for part in section.contents]
        drawn = ((part.name, part.draw()) for part in parts if isinstance(part, PageFigure))
        context["drawn"] = _pictures(drawn, folder)
    page = folder / "report.html"
    with staged_file(page) as draft:
        draft.write_text(_template().render(context), "utf-8", errors="replace")
    return page


write_into = write_report


def _detailed(results: Results, details: Sequence[str] | None) -> list[str]:
    if details is not None:
        return [results[name].name for name in details]
    return [block.name for block in results.blocks] if not results.blocks[_MOST_DETAILED:] else []


def _write_results(results: Results, detailed: list[str], folder: Path) -> dict[str, Any]:
    blocks = results.blocks
    write_basins(results, folder / "basins.csv")
    (folder / "fes").mkdir(exist_ok=True)
    most_dots = max(_DOTS_A_PAGE // len(blocks), _FEWEST_DOTS)
    panels = []
    with progress.step("Drawing", len(blocks) + 1) as advance:
        for block, stem in zip(blocks, file_stems(block.name for block in blocks), strict=True):
            write_grid(
                folder / "fes" / f"{stem}.dat",
                block.surface.space,
                block.surface.free_energy,
                results.frames.temperature,
            )
            own = figures.block_figures(results, block) if block.name in detailed else ()
            pictures = _pictures(own, folder, f"{stem}-" if blocks[1:] else "")
            panels.append((block, Sketch.of(block, most_dots), pictures))
            advance(1)
        overall = _pictures(figures.overall_figures(results), folder)
        advance(1)
    return {"panels": panels, "overall": overall, "verdict": verdict.verdict(results)}


def _pictures(
    named: Iterable[tuple[str, Figure]], folder: Path, prefix: str = ""
) -> dict[str, dict[str, Any]]:
    """Save figures, and give what the page needs to show each."""
    pictures = {}
    for name, figure in named:
        (stem,) = file_stems([name])
        png = figures.save(figure, folder / "figures", prefix + stem)
        width, height = struct.unpack(">II", png[16:24])
        data = base64.b64encode(png).decode()
        pictures[name] = {"file": prefix + stem, "data": data, "width": width, "height": height}
    return pictures


def _as_text(value: Any) -> str:
    return (
        value
        if isinstance(value, str)
        else yaml.safe_dump(value, sort_keys=False, allow_unicode=True)
    )


def _versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in _LIBRARIES}
    return {"bkt_md": __version__, "Python": platform.python_version(), **libraries}


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bkt_md.report.html"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        lstrip_blocks=True,
    )
    environment.globals |= {"say": wording, "style": style, "SIZE": SIZE}
    environment.globals["block_warnings"] = block_warnings
    return environment.get_template("page.html")
