from dataclasses import replace

import numpy as np
import pytest

from bkt_md.analysis.choice import BasinChoice
from bkt_md.analysis.regions import Box
from bkt_md.analysis.results import analyse
from bkt_md.frames import Block, Frames, Origin
from bkt_md.report.html.sections import PageSection
from bkt_md.report.page import write_report
from bkt_md.resampling import sample
from bkt_md.space import Axis, Space
from bkt_md.spectrum.surrogate import fit_surrogate

SCRIPT = "</script><script>alert(1)</script>"


@pytest.fixture(scope="session")
def one_residue(two_basins):
    surrogate = fit_surrogate(replace(two_basins, temperature=300, time_step=2))
    return analyse(surrogate, sample(surrogate, 1000, seed=0))


@pytest.fixture(scope="session")
def medley(two_basins):
    """Weighted runs with every kind of flat block, under names that could pass for code."""
    rng = np.random.default_rng(0)
    angles = two_basins.values[rng.choice(len(two_basins), 600)]
    distance = rng.normal(1 + 0.3 * (angles[:, 1] > 1), 0.03)
    values = np.column_stack(
        [angles, np.full((600, 2), -1.0), angles[:, 1], angles[:, 0], distance]
    )
    names = ["A2.phi", "A2.psi", "P3.phi", "P3.psi", SCRIPT, "=1+1"]
    space = Space((*Space.torus(names).axes, Axis.around("$r^$", distance)))
    blocks = {"=1+1": (0, 1), "[/red]P3": (2, 3), SCRIPT: (4,), "../$r^$": (5, 6)}
    frames = Frames(
        values,
        space,
        runs=(400, 200),
        blocks=tuple(Block(*each) for each in blocks.items()),
        log_weights=rng.normal(size=600),
        origin=Origin((SCRIPT,), np.zeros(600, int), np.arange(600)),
        inferred={"columns": SCRIPT},
    )
    surrogate = fit_surrogate(frames)
    choice = BasinChoice(regions=(Box("@$x^$<b>", {"$r^$": (0, 1.15)}),))
    return analyse(surrogate, sample(surrogate, 300, seed=0), basins=choice)


@pytest.fixture(scope="session")
def one_folder(one_residue, tmp_path_factory):
    return write_report(one_residue, tmp_path_factory.mktemp("one")).parent


@pytest.fixture(scope="session")
def medley_folder(medley, tmp_path_factory):
    return write_report(
        medley,
        tmp_path_factory.mktemp("medley"),
        provenance={"Settings": {"files": [SCRIPT]}},
        details=[SCRIPT, "../$r^$"],
        comparison=[PageSection(SCRIPT, SCRIPT, [[SCRIPT], [SCRIPT]])],
    ).parent
