import csv
import io
import re

import numpy as np
import pytest
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure

from bkt_md.analysis.results import analyse
from bkt_md.errors import InputError
from bkt_md.frames import Block, Frames
from bkt_md.report import chart_data, charts, layout, maps, style
from bkt_md.report.drawn_values import write_drawn
from bkt_md.report.page import write_report
from bkt_md.report.populations import tables
from bkt_md.report.populations.figures import pooled_ramachandran
from bkt_md.report.populations.sections import population_sections
from bkt_md.space import Space
from bkt_md.spectrum.surrogate import fit_surrogate

OF_A_BLOCK = [
    maps.plot_surface,
    maps.plot_eigenfunction,
    maps.plot_marginal,
    charts.plot_populations,
    charts.plot_running_masses,
]


def test_each_plot_draws_on_the_axes_given_and_takes_names_as_text(medley):
    figure = Figure()
    jobs = [(plot, medley.blocks[3]) for plot in OF_A_BLOCK] + [(charts.plot_dependence, medley)]
    jobs += [
        (plot, medley.blocks)
        for plot in (charts.plot_spectrum, charts.plot_flow, charts.plot_sequence)
    ]
    for (plot, subject), ax in zip(jobs, figure.subplots(3, 3).flat, strict=True):
        assert plot(subject, ax) is ax
        assert ax.has_data()
    assert len(figure.axes) == 9
    figure.savefig(io.BytesIO(), dpi=30)  # `$r^$` is no valid formula, and would fail here


def test_figures_are_legible_at_a_journals_width(legible_figures, two_basins, tmp_path):
    """Long names and a corner plot. `visit` checks the figures of every other kind of page."""
    names = [f"RC5_1{chain}.epsilon" for chain in "ABCDEFGHI"]
    blocks = (
        Block("RC5_1.epsilon,zeta,gamma", (0, 1, 2)),
        *(Block(name, (place,)) for place, name in enumerate(names[3:], 3)),
    )
    frames = Frames(two_basins.values[:900].reshape(200, 9), Space.torus(names), blocks=blocks)
    results = analyse(fit_surrogate(frames, dictionary="fourier", degree=2, bandwidth=0.4))
    write_report(results, tmp_path, details=[blocks[0].name])
    assert set(legible_figures) == {path.stem for path in tmp_path.glob("figures/*.pdf")}
    assert any(name.endswith("corner") for name in legible_figures)
    millimetres = {
        round(float(re.search(rb"MediaBox \[ 0 0 (\S+)", path.read_bytes())[1]) / 72 * 25.4)
        for path in tmp_path.glob("figures/*.pdf")
    }
    assert millimetres == {85, 175}


def test_samples_are_drawn_in_degrees_with_phi_across(one_residue):
    (block,) = one_residue.blocks
    ax = maps.plot_surface(block, dots="samples")
    assert (ax.get_xlabel(), ax.get_xlim()) == ("phi (degrees)", (-180, 180))
    assert ax.lines[0].get_xydata() == pytest.approx(np.degrees(block.samples.dots))


def test_running_masses_end_at_the_populations(medley):
    block = medley.blocks[0]
    counts, masses = chart_data.running_masses(block)
    assert counts[-1] == 600
    assert masses[-1] == pytest.approx([basin.mass for basin in block.populations.basins])


def test_what_is_not_there_is_refused(one_residue):
    with pytest.raises(InputError, match="no mode 7"):
        maps.plot_eigenfunction(one_residue.blocks[0], mode=7)
    with pytest.raises(InputError, match="one block"):
        charts.plot_dependence(one_residue)


def test_the_pooled_plot_counts_the_residues_of_each_kind():
    names = ["ALA2", "SER3", "LYS4", "GLY5"]
    space = Space.torus([f"{name}.{angle}" for name in names for angle in ("phi", "psi")])
    blocks = tuple(Block(name, (2 * i, 2 * i + 1)) for i, name in enumerate(names))
    frames = Frames(np.random.default_rng(0).normal(size=(50, 8)), space, blocks=blocks)
    titles = [ax.get_title() for ax in pooled_ramachandran(frames).axes]
    assert titles[:2] == ["All others: 3 residues", "Glycine: 1 residue"]


def test_a_map_saves_its_grid_of_free_energies(tmp_path):
    # A Gaussian well 0.2 rad wide, which the smoothing of 0.1 rad widens to a variance of 0.05.
    angles = np.random.default_rng(0).normal(np.radians([-60, 120]), 0.2, (50_000, 2))
    write_drawn(pooled_ramachandran(Frames(angles, Space.torus(["phi", "psi"]))), tmp_path / "a")
    rows = list(csv.DictReader((tmp_path / "a").read_text("utf-8").splitlines()))
    assert "x: phi (degrees); y: psi (degrees); value: free energy (kT)" in rows[0]["about"]
    grid = {(row["x"], row["y"]): float(row["value"]) for row in rows if row["series"] == "map"}
    assert grid["-60", "120"] == pytest.approx(0, abs=0.02)
    assert grid["-42", "120"] == pytest.approx(np.radians(18) ** 2 / 0.1, abs=0.1)


def test_figures_and_tables_keep_their_unrounded_values(one_residue, medley):
    (block,) = one_residue.blocks
    masses = [basin.mass for basin in block.populations.basins]
    header, *rows = tables.basins(block, 300).cells
    column = [cell.text for cell in header].index("Population")
    assert [row[column].values[0] for row in rows] == masses

    sections = population_sections(medley, {}) + population_sections(one_residue, {block.name: ""})
    figures = [figure for section in sections for figure in section.all_figures]
    values = {figure.name: figure.values for figure in figures if figure.values}
    assert [point["mass"] for point in values["populations"]] == masses
    assert list(values["running-masses"][-1].values())[1:] == pytest.approx(masses)
    lowest = min(values["surface"], key=lambda point: point["free_energy_kt"])
    density = block.surface.target.density([np.radians([lowest[name]]) for name in ("phi", "psi")])
    assert density.item() == pytest.approx(block.surface.target.density(block.surface.lines).max())
    heights = sum(bar["top"] - bar["bottom"] for bar in values["sequence"])
    assert heights == pytest.approx(len(medley.blocks))


def test_the_pages_maps_have_the_colours_of_the_figures():
    on_page = to_rgba_array(style.energy_colours(np.arange(5.0)))
    assert on_page == pytest.approx(layout.ENERGY([0.125, 0.375, 0.625, 0.875, 1.0]), abs=0.01)
