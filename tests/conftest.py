import os
import re
import shutil
from itertools import combinations
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text
from playwright.sync_api import sync_playwright

from bkt_md.cli import main
from bkt_md.frames import Frames
from bkt_md.space import Space


@pytest.fixture(scope="session")
def real_data():
    """The folder of other people's files, which the project may not redistribute."""
    folder = os.environ.get("BKT_MD_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("BKT_MD_TEST_DATA does not name the folder of real files")
    return Path(folder)


@pytest.fixture(scope="session")
def real_alanine(real_data):
    """The run that the paper estimates from."""
    angles = np.load(real_data / "mdshare" / "alanine-run0-dihedrals.npy")
    return Frames(angles, Space.torus(["phi", "psi"]))


@pytest.fixture(scope="session")
def two_basins():
    """Independent frames: 70% around (-1.3, 2.6), astride the seam, and 30% around (-1.3, -0.4)."""
    rng = np.random.default_rng(0)
    centres = np.repeat([[-1.3, 2.6], [-1.3, -0.4]], [14_000, 6_000], axis=0)
    return Frames(rng.vonmises(rng.permutation(centres), 8), Space.torus(["phi", "psi"]))


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run `bkt-md` in an empty folder, and give its exit code, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        code = main([str(word) for word in words])
        printed = capsys.readouterr()
        return SimpleNamespace(code=code, out=printed.out, err=printed.err)

    return run


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        found = shutil.which("chromium") or playwright.chromium.executable_path
        if not Path(found).exists():
            pytest.skip("There is no Chromium: install it, or run `playwright install chromium`")
        yield playwright.chromium.launch(executable_path=found)


def _check_links(page, folder):
    """Every link leads to a place on the page or to a file, and every file of data has rows."""
    for link in page.evaluate("[...document.links].map(link => link.getAttribute('href'))"):
        assert page.locator(link).count() if link.startswith("#") else (folder / link).exists(), (
            link
        )
        assert not link.endswith(".csv") or (folder / link).read_bytes().count(b"\n") > 1, link
    assert "`" not in page.inner_text("main")


_SORT_EVERY_COLUMN = """[...document.querySelectorAll("main table")].flatMap(table => {
    const rows = [...table.tBodies[0].rows];
    const columns = [...table.tHead.querySelectorAll("th:has(button)")].map(heading => {
        heading.click();
        heading.ariaSort = null;
        const cells = [...table.tBodies[0].rows].map(row => row.cells[heading.cellIndex]);
        return cells.filter(cell => cell && !cell.dataset.rank).map(cell => cell.textContent);
    });
    table.tBodies[0].append(...rows);
    return columns;
})"""
_QUANTITY = re.compile(
    r"\s*(?:[<>≥] ?|over )?([-+]?\d[\d.]*(?:e-?\d+)?)(?: to [\d.]+)? ?(%|ns|µs|ms)?"
)
_UNITS = {None: 1, "%": 0.01, "ns": 1e3, "µs": 1e6, "ms": 1e9}


def _check_sorting(page):
    """After a click on any heading, the numbers rise as a reader reads them, with their units."""
    for texts in page.evaluate(_SORT_EVERY_COLUMN):
        plain = (re.sub(r",(?=\d{3})", "", text.replace("−", "-")) for text in texts)
        found = filter(None, map(_QUANTITY.match, plain))
        values = [round(float(each[1]) * _UNITS[each[2]], 9) for each in found]
        assert values == sorted(values), texts


def _check_printing(page):
    """On the width of A4 no map is blank, no table is cut, and every heading can be repeated."""
    size = page.viewport_size
    blank_maps = """dispatchEvent(new Event("beforeprint"));
        [...document.querySelectorAll(".thumbnail:empty")].some(map => map.offsetWidth)"""
    assert not page.evaluate(blank_maps)
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 703, "height": 1000})
    cut = """[...document.querySelectorAll("main :is(table, .tracks)")].filter(part => {
        const room = Math.min(part.closest(".scroll").getBoundingClientRect().right, 703);
        return part.getBoundingClientRect().right > room + 1;
    }).map(part => part.innerText)"""
    assert not page.evaluate(cut)
    assert page.evaluate(
        "[...document.querySelectorAll('th')].every(x => getComputedStyle(x).position != 'sticky')"
    )
    page.emulate_media(media="screen")
    page.set_viewport_size(size)


def _shown_texts(figure):
    """Every text that is drawn. An axis keeps ticks beyond its ends, which are not."""
    texts = [text for legend in figure.legends for text in legend.get_texts()]
    for ax in figure.axes:
        texts += [child for child in ax.get_children() if isinstance(child, Text)]
        texts += ax.get_legend().get_texts() if ax.get_legend() else []
        for axis in (ax.xaxis, ax.yaxis):
            if ax.axison and ax.get_visible() and axis.get_visible():
                low, high = sorted(axis.get_view_interval())
                ticks = [*axis.get_major_ticks(), *axis.get_minor_ticks()]
                texts += [tick.label1 for tick in ticks if low <= tick.get_loc() <= high]
                texts += [tick.label2 for tick in ticks if low <= tick.get_loc() <= high]
                texts += [axis.label, axis.get_offset_text()]
    return [text for text in texts if text.get_visible() and text.get_text()]


def faults_in_print(figure):
    """List what keeps a drawn figure from being printed as it is, in two columns of a journal."""
    width = figure.get_figwidth() * 25.4
    faults = [f"{width:.0f} mm wide"] if width > 175.01 else []
    # An annotation's own extent would take in its leader line.
    boxes = {text: Text.get_window_extent(text).padded(-1) for text in _shown_texts(figure)}
    for text, box in boxes.items():
        if text.get_fontsize() < 7 or "mathdefault" in text.get_text():  # Exponents are smaller.
            faults.append(f"{text} is too small")
        if figure.bbox.count_contains(box.corners()) < 4:
            faults.append(f"{text} is cut off")
    pairs = combinations(boxes, 2)
    return faults + [f"{a} meets {b}" for a, b in pairs if boxes[a].overlaps(boxes[b])]


@pytest.fixture
def legible_figures(monkeypatch):
    """Fail the test if it saves a figure with `faults_in_print`. Gives the faults by file."""
    faults, save = {}, Figure.savefig

    def check_and_save(figure, path, **options):
        faults[Path(path).stem] = faults_in_print(figure)
        save(figure, path, **options)

    monkeypatch.setattr(Figure, "savefig", check_and_save)
    yield faults
    assert not {name: found for name, found in faults.items() if found}


@pytest.fixture
def visit(browser, legible_figures):
    """Open a folder's page, and check its printing, its links and its sorting.

    The test also fails if the page complains, runs users' text or asks for a file, or if a
    figure that the test saves is not legible.
    """
    page, troubles = browser.new_page(), []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, troubles.append)

    def open_page(folder):
        address = (folder / "report.html").as_uri()
        page.on("request", lambda asked: asked.url == address or troubles.append(asked.url))
        page.goto(address)
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        _check_printing(page)
        _check_links(page, folder)
        _check_sorting(page)
        return page

    yield open_page
    page.close()
    assert not troubles
