"""The cumulant expansion of accelerated MD beside the exponential average: table, figure, files."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from bkt_md.analysis.cumulants import CumulantPopulation
from bkt_md.analysis.profiles.profile import Profile
from bkt_md.analysis.results import Results
from bkt_md.frames import Frames
from bkt_md.numerics.arrays import Array
from bkt_md.report import style, wording
from bkt_md.report.energy_unit import shown_unit
from bkt_md.report.file_names import file_stems
from bkt_md.report.html import PageFigure, PageSection, PageTable
from bkt_md.report.profiles.figures import panels, plot_profile
from bkt_md.storage import write_csv

Profiles = Sequence[tuple[Profile, Array]]  # each with its free energies by the expansion, in kT


def population_table(
    results: Results, populations: Mapping[str, Sequence[CumulantPopulation]]
) -> PageTable:
    """Tabulate each visited basin's population by both estimates."""
    noun = wording.block_noun(results.frames)
    rows = [[noun, "basin", "exponential average", "95% interval", "cumulant", "95% interval"]]
    for name, expanded in populations.items():
        for basin, own in zip(results[name].populations.basins, expanded, strict=True):
            both = (basin, replace(basin, mass=own.mass, low=own.low, high=own.high))
            cells = [text for each in both for text in (wording.mass(each), wording.interval(each))]
            if basin.status != "not visited":
                rows.append([name, basin.name, *cells])
    return PageTable(rows, "Populations by both estimates")


def section(frames: Frames, table: PageTable, profiles: Profiles) -> PageSection:
    """Make the section of the page that compares the two estimates."""
    assert frames.log_weights is not None
    text = (
        f"The boost has a mean of {frames.log_weights.mean():.3g} kT and a standard deviation of "
        f"{frames.log_weights.std():.2g} kT. The rest of this report uses its exponential average, "
        "which is exact in the limit, but rests on few frames if the boost varies by several kT. "
        "The cumulant expansion to second order is less noisy, but is right only if the boost is "
        "Gaussian at each place. Its intervals do not allow for that error."
    )
    caption = (
        "The band is that of the exponential average. The numbers are in the folder cumulants."
    )
    figure = PageFigure("cumulants", partial(_figure, profiles), "Profiles", caption)
    return PageSection("Cumulant expansion", text, parts=[table, figure] if profiles else [table])


def write_profiles(profiles: Profiles, folder: Path) -> None:
    """Write `cumulants/NAME.csv` for each variable, with the free energy by both estimates."""
    stems = file_stems(profile.axis.name for profile, _ in profiles)
    for (profile, curve), stem in zip(profiles, stems, strict=True):
        (folder / "cumulants").mkdir(exist_ok=True)
        columns = profile.columns()["position"], profile.free_energy, curve, profile.counts
        rows = zip(*(line.tolist() for line in columns), strict=True)
        header = ["position", "exponential_kt", "cumulant_kt", "frames"]
        write_csv(folder / "cumulants" / f"{stem}.csv", [header, *rows])


def _figure(profiles: Profiles) -> Figure:
    """Draw each profile by both estimates, in a panel of its own."""
    figure, axes = panels(len(profiles), 45)
    for (profile, curve), ax in zip(profiles, axes, strict=True):
        plot_profile(profile, ax).lines[-1].set_label("exponential average")
        unit = shown_unit().at(profile.temperature).kt
        x = style.shown(profile.axis, profile.positions)
        ax.plot(x, curve * unit, "--", color=style.SIDES[1], lw=1.4, label="cumulant expansion")
    axes[0].legend()
    return figure
