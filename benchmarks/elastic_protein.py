"""A long run of a folded protein, from an elastic network on the backbone of cobrotoxin."""

import mdtraj
import numpy as np
from MDAnalysisTests.datafiles import PDB_sub_dry
from scipy.signal import lfilter

_CONTACT, _BONDED = 0.7, 0.27  # nm; the second takes in bond angles
_CONTACT_SPRING, _BOND_SPRING = 4e3, 4e5  # kT / nm²; softer linear modes would break bonds
_SLOWEST = 200  # frames; a mode's time falls with its stiffness
_CHUNK = 10_000


def write_run(path, frames, residues=62, copies=1):
    """Write an XTC file, and beside it a PDB file. Copies are further chains that move apart."""
    source = mdtraj.load(PDB_sub_dry)
    source = source.atom_slice(source.topology.select("protein and name N CA C O"))
    stiffness, modes = _normal_modes(source.xyz[0].astype(float))
    kept = source.topology.select(f"resid < {residues}")
    shapes = (modes / np.sqrt(stiffness)).T.reshape(len(stiffness), -1, 3)[:, kept]
    shapes = shapes.reshape(len(stiffness), -1).astype(np.float32)
    whole = one = source.atom_slice(kept)
    for _ in range(copies - 1):
        whole = whole.stack(mdtraj.Trajectory(one.xyz + 4 * whole.n_chains, one.topology))
    whole.unitcell_vectors = None
    whole.save(str(path.with_suffix(".pdb")))
    memory = np.exp(-stiffness / stiffness[0] / _SLOWEST)
    rng = np.random.default_rng(0)
    last = rng.standard_normal((len(stiffness), copies, 1))
    with mdtraj.formats.XTCTrajectoryFile(str(path), "w") as file:
        for start in range(0, frames, _CHUNK // copies):
            count = min(_CHUNK // copies, frames - start)
            amplitudes = rng.standard_normal((len(stiffness), copies, count), np.float32)
            for mode in np.flatnonzero(memory > 0.05):
                keep = memory[mode]
                terms = [np.sqrt(1 - keep**2)], [1, -keep], amplitudes[mode]
                amplitudes[mode], last[mode] = lfilter(*terms, zi=last[mode])
            moves = (amplitudes.reshape(len(stiffness), -1).T @ shapes).reshape(copies, count, -1)
            xyz = whole.xyz + moves.swapaxes(0, 1).reshape(count, -1, 3)
            file.write(xyz, time=np.arange(start, start + count, dtype=np.float32))
    return path, path.with_suffix(".pdb")


def _normal_modes(positions):
    """The stiffnesses, ascending, and the modes as columns, without those of the rigid body."""
    offsets = positions[:, None] - positions
    lengths = np.linalg.norm(offsets, axis=2) + np.diag(np.full(len(positions), np.inf))
    springs = np.select([lengths < _BONDED, lengths < _CONTACT], [_BOND_SPRING, _CONTACT_SPRING])
    blocks = -np.einsum("ij,ija,ijb->ijab", springs / lengths**2, offsets, offsets)
    blocks[np.diag_indices(len(positions))] = -blocks.sum(axis=1)
    stiffness, modes = np.linalg.eigh(blocks.swapaxes(1, 2).reshape(positions.size, -1))
    return stiffness[6:], modes[:, 6:]
