import json

import mdtraj
import numpy as np
import pytest

from bkt_md.analysis.couplings.agreement import match_observed
from bkt_md.analysis.couplings.karplus import mean_couplings
from bkt_md.analysis.results import analyse
from bkt_md.errors import InputError
from bkt_md.frames import Block, Frames
from bkt_md.loaders import load
from bkt_md.loaders.datasets import demo_files
from bkt_md.space import Space
from bkt_md.spectrum.surrogate import fit_surrogate


def chain(*residues, phi=-120.0):
    """Rigid residues. At phi = -120, HN-HA is 8.4 + 1.36 + 0.33 = 10.09 Hz."""
    space = Space.torus(f"{residue}.{kind}" for residue in residues for kind in ("phi", "psi"))
    blocks = [Block(name, (2 * i, 2 * i + 1)) for i, name in enumerate(residues)]
    return Frames(np.radians(np.tile([phi, 130], (20, len(residues)))), space, blocks=blocks)


def test_couplings_are_the_means_of_mdtrajs():
    path, top = demo_files()
    trajectory = mdtraj.load(path, top=top)
    ours = mean_couplings(load(trajectory))
    for name, kind in {"HN-HA": "HN_HA", "HN-C'": "HN_C", "HN-CB": "HN_CB"}.items():
        theirs = getattr(mdtraj, f"compute_J3_{kind}")(trajectory)[1].mean(dtype=float)
        assert ours[name].low < ours[name].value == pytest.approx(theirs, abs=1e-5)
        assert ours[name].high > theirs


def test_a_residue_has_only_the_couplings_of_its_atoms():
    assert list(mean_couplings(chain("PRO2"))) == []
    assert list(mean_couplings(chain("B:GLY3"))) == ["HN-HA", "HN-C'"]
    assert mean_couplings(Frames(np.zeros((20, 1)), Space.torus(["chi1"]))) == {}
    assert mean_couplings(chain("DAL2", phi=120))["HN-HA"].value == pytest.approx(10.09)


def test_the_chi2_counts_every_error_and_the_rest_is_listed(tmp_path):
    path = tmp_path / "j.dat"
    path.write_text("H2 9.49 0.48\n3 5\nALA4 7\n9 7\n2 9\n5 10.45\n")
    results = analyse(fit_surrogate(chain("HIE2", "PRO3", "SER4", "ALA5")), observed=path)
    record = json.loads(json.dumps(results.to_json(), allow_nan=False))["observed"]
    assert [pair["z"] for pair in record["pairs"]] == pytest.approx([1, -1])
    assert (record["chi2"], record["rmsd"]) == pytest.approx((2, np.hypot(0.6, 0.36) / 2**0.5))
    assert [each["line"] for each in record["unused"]] == [2, 3, 4, 5]
    assert results.warnings[-1].code == "observed-mismatch"


def test_sampling_error_enters_the_chi2(staying, tmp_path):
    (tmp_path / "j.dat").write_text("2 6.0\n")
    frames = staying([("PPII", 50), ("beta", 50)] * 5)
    results = analyse(fit_surrogate(frames), observed=tmp_path / "j.dat")
    sampling = results.blocks[0].couplings["HN-HA"].error
    assert sampling > 0.1
    assert results.observed.pairs[0].error == pytest.approx(np.hypot(sampling, 0.36))


def test_a_number_that_two_chains_share_needs_its_chain(tmp_path):
    path, frames = tmp_path / "j.dat", chain("A:ALA2", "B:ALA2")
    path.write_text("2 7\n")
    with pytest.raises(InputError, match="write it as A:2"):
        match_observed(frames, path)
    path.write_text("B:2 7\n")
    assert list(match_observed(frames, path).matched) == [(1, "HN-HA")]


def test_the_real_table_of_ala5(real_data):
    frames = chain("ALA2", "ALA3", "ALA4", "ALA5")
    found = match_observed(frames, real_data / "nmr" / "ala5-scalar-couplings.dat")
    assert [found.matched[i, "HN-HA"].value for i in range(4)] == [5.59, 5.74, 5.98, 6.54]
    assert (len(found.matched), len(found.unused)) == (11, 16)
