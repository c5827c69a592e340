"""The page, in headless Chromium."""

import csv
import shutil
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

from bkt_md.analysis.results import analyse
from bkt_md.frames import Block, Frames
from bkt_md.report.cells import Quantity
from bkt_md.report.html.sections import PageSection, PageTable
from bkt_md.report.page import write_report
from bkt_md.report.wording import number
from bkt_md.space import Axis, Space
from bkt_md.spectrum.surrogate import fit_surrogate


def dots(page):
    """The slider's particles, in degrees."""
    path = page.locator("#stage .samples").get_attribute("d")
    units = np.array(path.replace("M", " ").replace("h0", " ").split(), float).reshape(-1, 2)
    return (units / 2 - 180) * [1, -1]


def test_the_verdict_comes_first(visit, one_folder, one_residue):
    page = visit(one_folder)
    assert page.locator("section").first.get_attribute("id") == "verdict"
    helix = one_residue.blocks[0].populations["alphaR"]
    row = page.locator("#verdict tr", has_text="alphaR").inner_text()
    assert f"{helix.low:.1%} to {helix.high:.1%}" in row
    messages = [each.message.replace("`", "") for each in one_residue.warnings]
    assert page.locator(".warning p").all_inner_texts() == messages
    assert "not the molecule" in page.locator("#spectrum").inner_text()


def test_the_slider_steps_through_the_snapshots(visit, one_folder, one_residue):
    page = visit(one_folder)
    snapshots = np.degrees(one_residue.blocks[0].samples.snapshots)
    assert dots(page) == pytest.approx(snapshots[-1], abs=0.26)
    page.locator("#slider").press("Home")
    assert page.locator("#time").inner_text() == "s = 0"
    assert dots(page) == pytest.approx(snapshots[0], abs=0.26)


def test_each_block_has_a_panel_and_a_place_on_the_slider(visit, medley_folder, medley):
    page = visit(medley_folder)
    expect(page.locator(".inline-panel h3")).to_contain_text([b.name for b in medley.blocks])
    page.locator("#shown-block").select_option(index=1)
    expect(page.locator("#stage")).to_contain_text("P3.phi")
    assert dots(page) == pytest.approx(np.degrees(medley.blocks[1].samples.snapshots[-1]), abs=0.26)


def test_users_text_stays_text(visit, medley_folder, medley):
    page = visit(medley_folder)
    assert page.locator("script").count() == 2  # the panels' data, and what draws them
    assert medley.frames.origin.files[0] in page.locator("#provenance").inner_text()
    expect(page.locator("#blocks")).to_contain_text("@$x^$<b>")


def test_a_peptide_opens_with_a_row_for_each_residue(visit, two_basins, tmp_path):
    names = [f"ALA{number}" for number in range(9)]
    frames = Frames(
        two_basins.values[:900].reshape(100, -1),
        Space.torus(f"{name}.{angle}" for name in names for angle in ("phi", "psi")),
        blocks=tuple(Block(name, (2 * i, 2 * i + 1)) for i, name in enumerate(names)),
    )
    page = visit(write_report(analyse(fit_surrogate(frames, bandwidth=0.4)), tmp_path).parent)
    assert page.locator(".overview tbody button").all_inner_texts() == names
    assert not page.locator("#panel").is_visible()
    page.locator(".overview tbody button").last.click()
    expect(page.locator("#panel h3")).to_contain_text("ALA8")
    page.keyboard.press("Escape")
    page.locator("#blocks thead button").first.click(click_count=2)
    page.locator("#blocks tbody tr").first.click()
    page.get_by_label("Next").click()
    expect(page.locator("#panel h3")).to_contain_text("ALA7")


def test_the_page_fits_a_phone(visit, medley_folder):
    page = visit(medley_folder)
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_three_axes_without_samples(visit, tmp_path):
    values = np.random.default_rng(0).vonmises([0, 1, 2], 3, (300, 3))
    space = Space((Axis("a"), Axis("b"), Axis("c")))
    surrogate = fit_surrogate(Frames(values, space), dictionary="fourier", degree=2, bandwidth=0.4)
    page = visit(write_report(analyse(surrogate), tmp_path).parent)
    assert "The block has 3 axes" in page.locator("#surface").inner_text()
    assert page.locator("#transport").count() == 0
    assert (tmp_path / "figures" / "marginals.pdf").exists()


def test_a_comparison_alone(visit, tmp_path):
    section = PageSection("Errors", "One.\n\nTwo.", [["method", "error"], ["BKT", "0.01"]])
    page = visit(write_report(None, tmp_path, comparison=[section]).parent)
    assert page.locator("section").first.inner_text().split() == (
        ["Errors", "One.", "Two.", "method", "error", "BKT", "0.01", "CSV"]
    )


def test_a_short_table_sorts_by_value_and_not_by_text(visit, tmp_path):
    times = [Quantity("1.16 µs", 1160), Quantity("966 ns", 966), Quantity("2 ms", 2e6)]
    table = PageTable.of({"state": str(row), "time": time} for row, time in enumerate(times))
    page = visit(write_report(None, tmp_path, sections=[PageSection("", parts=[table])]).parent)
    page.locator("thead button", has_text="time").click()
    assert page.locator("td").all_inner_texts() == ["966 ns", "1.16 µs", "2 ms"]


@pytest.fixture(scope="module")
def tables_folder(tmp_path_factory):
    names = [f"{name}{n}" for n, name in enumerate(["VAL", "ALA", "GLY"] * 5, 1)]
    residues = PageTable.of(
        {"residue": name, "phi": number(-9 * n, "d"), "note": "=1+1"}
        for n, name in enumerate(names)
    )
    pairs = [(one, two) for one in (1, 2, 3, 12) for two in (1, 2, 3, 12, 21) if one != two]
    passages = PageTable([["passage", "time"], *([f"state {a} to {b}", "1 ns"] for a, b in pairs)])
    wide = PageTable([[f"replica_{n}" for n in range(30)], ["100.0%"] * 30])
    sections = [
        PageSection("", "Try `--skip -1` at -63°.", parts=[residues], anchor="residues"),
        PageSection("", parts=[passages, wide], anchor="passages"),
    ]
    return write_report(None, tmp_path_factory.mktemp("tables"), sections=sections).parent


def shown(page, section):
    return page.locator(f"#{section} .listing tbody th:visible").all_inner_texts()


def test_filters_take_numbers_and_pairs_and_survive_going_back(visit, tables_folder):
    page = visit(tables_folder)
    assert page.inner_html("#residues .note") == "Try <code>--skip -1</code> at −63°."
    for section, words, expected in [
        ("residues", "9", ["GLY9"]),
        ("residues", "-9", ["ALA2"]),
        ("residues", "−63", ["ALA8"]),
        ("residues", "val1", ["VAL1"]),
        ("passages", "1 to 2", ["state 1 to 2"]),
        ("passages", "2-1", ["state 2 to 1"]),
    ]:
        page.fill(f"#{section} input", words)
        assert shown(page, section) == expected
    page.goto("about:blank")
    page.go_back()
    expect(page.locator("#passages input")).to_have_value("2-1")
    expect(page.locator("#passages .listing tbody th:visible")).to_have_text(["state 2 to 1"])


def test_residues_sort_by_their_number(visit, tables_folder):
    page = visit(tables_folder)
    page.locator("thead button", has_text="residue").click(click_count=2)
    assert shown(page, "residues")[:3] == ["GLY15", "ALA14", "VAL13"]


def saved(page, button):
    with page.expect_download() as download:
        page.locator(button).first.click()
    return download.value.path()


def test_a_page_alone_saves_its_tables_and_figures(browser, tables_folder, one_folder, tmp_path):
    page = browser.new_page()
    page.goto(Path(shutil.copy(tables_folder / "report.html", tmp_path)).as_uri())
    rows = list(csv.reader(saved(page, "text=CSV").read_text("utf-8-sig").splitlines()))
    assert rows[0] == ["residue", "phi", "phi: number", "note"]
    assert rows[2] == ["ALA2", "-9", "-9", "'=1+1"]
    page.goto(Path(shutil.copy(one_folder / "report.html", tmp_path)).as_uri())
    picture = saved(page, "#surface button:text('PNG')").read_bytes()
    assert picture == (one_folder / "figures/surface.png").read_bytes()
    page.close()


def test_each_kind_of_torsion_has_its_own_charts_along_the_sequence(visit, two_basins, tmp_path):
    names = [f"RG{number}.{kind}" for number in (2, 3, 4) for kind in ("chi", "pucker")]
    frames = Frames(
        two_basins.values[:300].reshape(100, -1),
        Space.torus(names),
        blocks=tuple(Block(name, (i,)) for i, name in enumerate(names)),
    )
    page = visit(write_report(analyse(fit_surrogate(frames, bandwidth=0.4)), tmp_path).parent)
    expect(page.locator("#sequence h2")).to_contain_text("chi")
    expect(page.locator("#sequence-2 h2")).to_contain_text("pucker")
    with (tmp_path / "figures/sequence-2.csv").open() as file:
        assert {row["block"] for row in csv.DictReader(file)} == {"RG2", "RG3", "RG4"}
    chart = page.locator("#sequence-2 .track svg").first
    chart.hover()  # over the middle one
    expect(chart).to_have_attribute("data-block", "3")
    chart.click()
    expect(page.locator("#panel h3")).to_contain_text("RG3.pucker")
