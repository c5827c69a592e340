"""Eigensolvers for gEDMD: the slowest modes, or the few modes that one set of particles needs."""

import numpy as np
from scipy import linalg

from bkt_md.errors import InputError
from bkt_md.numerics.arrays import Array
from bkt_md.spectrum.gedmd.pencil import SINGULAR, Pencil
from bkt_md.spectrum.modes import FROZEN_RATE

RESIDUAL = 1e-4  # relative, at which a mode has converged. Its rate is off by the square.
_SHIFTS = (1000.0, 30.0, 1.0, 0.01)  # in the surrogate's rate, where a basin relaxes at about 10
_DEEPER_SHIFTS = (1e-4, 1e-6)  # used only when some mode is that slow
_SOLVES_PER_SHIFT = 10  # More change the samples by less than the steps' own error.
_FIRST_CHECK = 36  # vectors. Eight modes do not converge with fewer, and a check costs two steps.
_LEAST_MASS = 1e-28  # of a new direction, beside what cancelled from it. Less is round-off.


def slowest_modes(pencil: Pencil, rank: int, residual: float = RESIDUAL) -> tuple[Array, Array]:
    """Solve `D v = lambda G v` for the `rank` smallest rates, by the block Lanczos method.

    It works on `G v = mu (D + G) v`, so the Gram matrix G may be singular. `residual` is the
    relative residual at which a mode has converged. It returns the rates, and the modes as columns
    of coefficients in the dictionary.
    """
    if not 0 < rank < pencil.size:
        raise InputError(
            f"The rank is {rank}, and this dictionary has {pencil.size - 1} modes on these frames. "
            "Lower the rank, or use more functions."
        )
    factor = pencil.factorise(1.0)
    constant = factor.forward((pencil.gram @ pencil.constant)[:, None])
    width = int(np.clip(rank // 2, 4, 32))  # Blocks find rates that symmetry repeats.
    # Any generic start converges to the same modes; a fixed one makes their last digits repeat.
    start = np.random.default_rng(0).standard_normal((pencil.size, width))
    most = min(pencil.size, 1 + width * ((20 * rank + 1000) // width))
    # Column by column in memory, so that only the pages in use are ever touched.
    basis, projected = np.empty((pencil.size, most), order="F"), np.zeros((0, 0))
    basis[:, :1] = constant / np.linalg.norm(constant)
    block = _outside(factor.forward(pencil.gram @ start), basis[:, :1])
    count, next_check = 1, max(3.3 * rank, _FIRST_CHECK)
    while True:
        block = _orthonormal(block[:, : most - count], basis[:, :count])
        new = slice(count, count + block.shape[1])
        basis[:, new], count = block, new.stop
        block = factor.forward(pencil.gram @ factor.backward(block))
        recent = slice(max(new.start - width, 1), count)  # It is orthogonal to all earlier blocks.
        if count > len(projected):
            projected = np.pad(projected, (0, min(2 * count + 64, most) - len(projected)))
        projected[recent, new] = basis[:, recent].T @ block
        block -= basis[:, recent] @ projected[recent, new]
        if count >= next_check or count == most:
            rest = _outside(block, basis[:, :count])
            mixtures, converged = _largest(projected[1:count, 1:count], rest, rank, residual)
            if converged or count == pencil.size:
                break
            if count == most:
                raise InputError(
                    f"The slowest {rank} modes do not converge: the frames barely determine this "
                    "dictionary. Raise the bandwidth, or use fewer functions."
                )
            next_check = count + max(2 * width, count // 6)
    vectors = factor.backward(basis[:, 1:count] @ mixtures)
    weighted = pencil.gram @ vectors
    masses = np.einsum("ij,ij->j", vectors, weighted)
    if masses.min() < 1e-10:
        raise InputError(
            f"The frames determine only {(masses >= 1e-10).sum()} modes of this dictionary, and "
            f"the rank is {rank}. Lower the rank, or raise the bandwidth."
        )
    return _ritz(pencil, vectors / np.sqrt(masses), weighted / np.sqrt(masses))


def adapted_modes(pencil: Pencil, source: Array) -> tuple[Array, Array]:
    """Find a few approximate eigenpairs that describe how one starting distribution relaxes.

    `source` holds the mean of each basis function over the particles. A transport needs the time
    evolution of that one vector, and not the whole spectrum, so these are the Ritz pairs of a
    rational Krylov space that starts from it. The slow ones are true eigenpairs, and the others
    stand in for all faster modes.
    """
    capacity = 1 + _SOLVES_PER_SHIFT * (len(_SHIFTS) + len(_DEEPER_SHIFTS))
    basis, weighted = np.empty((2, capacity, pencil.size))  # vectors, and G times them
    basis[0] = pencil.constant / np.sqrt(pencil.constant @ (pencil.gram @ pencil.constant))
    weighted[0] = pencil.gram @ basis[0]
    found: tuple[Array, Array] | None = None
    count, right = 1, source - (source @ basis[0]) * weighted[0]
    for shift in _SHIFTS + _DEEPER_SHIFTS:
        if shift in _DEEPER_SHIFTS:  # Solve with the vectors so far, to see if this one is needed.
            found = found or _ritz(pencil, basis[1:count].T, weighted[1:count].T)
            if not ((found[0] < 3 * shift) & (found[0] > FROZEN_RATE / 1000)).any():
                continue
            found = None
        factor = pencil.factorise(shift)
        for _ in range(min(_SOLVES_PER_SHIFT, pencil.size - count)):
            vector = factor.solve(right[:, None])[:, 0]
            if not vector.any():  # The source is the target already: any modes will do.
                vector = np.cos(np.arange(pencil.size) * count)
            before = np.square(weighted[:count] @ vector).sum()
            for _ in range(3):  # Gram-Schmidt, repeated since most of the vector cancels
                vector -= (weighted[:count] @ vector) @ basis[:count]
            image = pencil.gram @ vector
            if not vector @ image > _LEAST_MASS * before:  # The frames determine no more.
                break
            norm = np.sqrt(vector @ image)
            basis[count], weighted[count] = vector / norm, image / norm
            count, right = count + 1, weighted[count]
    return found or _ritz(pencil, basis[1:count].T, weighted[1:count].T)


def _outside(block: Array, known: Array) -> Array:
    """Remove from the columns of `block` their components along the orthonormal columns `known`."""
    return np.asarray(block - known @ (known.T @ block))


def _orthonormal(block: Array, known: Array) -> Array:
    """Make the columns of `block` orthonormal, and orthogonal to the columns `known`."""
    block, lengths = _qr(_outside(_qr(block)[0], known))
    if lengths.min() < 0.5:  # Much cancelled, so round-off has grown.
        block = _qr(_outside(block, known))[0]
    return block


def _qr(block: Array) -> tuple[Array, Array]:
    """Return Q and the absolute diagonal of R, of a QR decomposition.

    LAPACK is called directly, since the checks in `linalg.qr` take longer than a small block does.
    """
    reflections, scales, *_ = linalg.lapack.dgeqrf(block)
    return linalg.lapack.dorgqr(reflections, scales)[0], np.abs(reflections.diagonal())


def _largest(upper: Array, rest: Array, rank: int, residual: float) -> tuple[Array, bool]:
    """Return the leading eigenvectors of the Lanczos matrix, and whether they have converged.

    `rest` is what remains of the last block after orthogonalisation. It gives the residuals.
    """
    values, mixtures = np.linalg.eigh(upper, "U")
    values, mixtures = values[-rank:], mixtures[:, -rank:]
    residuals = np.linalg.norm(rest @ mixtures[-rest.shape[1] :], axis=0)
    return mixtures, bool((residuals < residual * values + 1e-13).all())


def _ritz(pencil: Pencil, vectors: Array, weighted: Array) -> tuple[Array, Array]:
    """Solve the eigenproblem within the span of `vectors` (Rayleigh-Ritz). `weighted` is G v."""
    energies, masses = vectors.T @ (pencil.dirichlet @ vectors), vectors.T @ weighted
    try:
        rates, mixtures = linalg.eigh(energies, masses)
    except linalg.LinAlgError:
        raise InputError(SINGULAR) from None
    # Parts that never meet have a rate of zero, which round-off may turn negative.
    return np.maximum(rates, np.finfo(float).eps), pencil.basis @ (vectors @ mixtures)
