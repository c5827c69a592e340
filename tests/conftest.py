import os
import re
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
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


@pytest.fixture
def visit(browser):
    """Open a folder's page, and check its printing, its links and its sorting.

    The test also fails if the page complains, runs users' text or asks for a file.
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
