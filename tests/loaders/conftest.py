import re
from contextlib import contextmanager

import mdtraj
import numpy as np
import pytest

from bkt_md.errors import InputError


@pytest.fixture(scope="session")
def refused():
    """Expect a refusal, and match its words as the command prints them."""

    @contextmanager
    def refused(pattern):
        with pytest.raises(InputError) as caught:
            yield caught
        assert re.search(pattern, caught.value.with_flags), caught.value.with_flags

    return refused


@pytest.fixture
def write(tmp_path):
    def write(name, content, encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


@pytest.fixture(scope="session")
def degrees():
    """Thirty (phi, psi) with two decimals."""
    return np.random.default_rng(0).uniform(-179, 179, (30, 2)).round(2)


@pytest.fixture(scope="session")
def rows():
    def rows(*columns, separator=" ", form="{:.4f}"):
        table = np.column_stack(columns)
        return "".join(separator.join(map(form.format, row)) + "\n" for row in table)

    return rows


@pytest.fixture(scope="session")
def codes():
    return lambda frames: [warning.code for warning in frames.warnings]


def place(a, b, c, length, torsion):
    """The atom bonded to c, at 115 degrees to b and at `torsion` to a; one for each frame."""
    along = (c - b) / np.linalg.norm(c - b, axis=1, keepdims=True)
    normal = np.cross(b - a, along)
    normal /= np.linalg.norm(normal, axis=1, keepdims=True)
    across = np.cos(torsion)[:, None] * np.cross(normal, along) + np.sin(torsion)[:, None] * normal
    return c + length * (np.cos(np.radians(65)) * along + np.sin(np.radians(65)) * across)


@pytest.fixture(scope="session")
def peptide():
    def peptide(frames=40, residues=5, seed=0):
        """Serines built from their angles: the trajectory, and (frames, residues) of each kind."""
        rng = np.random.default_rng(seed)
        kinds = ("phi", "psi", "omega", "chi1")
        angles = {kind: rng.uniform(-3.1, 3.1, (frames, residues)) for kind in kinds}
        topology = mdtraj.Topology()
        chain = topology.add_chain()
        a, b, c = (np.tile(x, (frames, 1)) for x in ([0.0, 0.1, 0], [0.0, 0, 0], [0.15, 0, 0]))
        xyz = []
        for i in range(residues):
            residue = topology.add_residue("SER", chain, resSeq=i + 1)
            n = place(a, b, c, 0.133, angles["psi"][:, i - 1])
            ca = place(b, c, n, 0.146, angles["omega"][:, i - 1])
            carbon = place(c, n, ca, 0.152, angles["phi"][:, i])
            cb = place(c, n, ca, 0.153, angles["phi"][:, i] - 2.1)
            og = place(n, ca, cb, 0.142, angles["chi1"][:, i])
            for name, position in {"N": n, "CA": ca, "C": carbon, "CB": cb, "OG": og}.items():
                topology.add_atom(name, mdtraj.element.get_by_symbol(name[0]), residue)
                xyz.append(position)
            a, b, c = n, ca, carbon
        topology.create_standard_bonds()
        return mdtraj.Trajectory(np.stack(xyz, axis=1), topology, 2.0 * np.arange(frames)), angles

    return peptide
