"""A check, independent of the search, that a tile holds no eigenvalue but the known ones.

Arnoldi's method runs on a shift-inverted linearisation with the known modes deflated, from a fresh
random unit vector v. Its basis vectors are polynomials p_k of the operator applied to v. If θ is an
eigenvalue with the unit left eigenvector w, then Bessel's inequality gives

    |wᴴv|² Σ |p_k(θ)|² ≤ 1.

In N dimensions, |wᴴv|² < δ/N has the probability δ. So once Σ|p_k|² exceeds N/δ all over the tile,
a mode can be hiding there only with that probability.
"""

import numpy as np

from fenics_resonances.complex_plane.tiles import Tile
from fenics_resonances.eigensolvers.factorisation import Factorisation
from fenics_resonances.eigensolvers.linearisation import Linearisation
from fenics_resonances.eigensolvers.pairs import Eigenpairs
from fenics_resonances.parallel import total

MISS_PROBABILITY = 1e-6
MAX_STEPS = 160
# A known pair outside the box is deflated too, if it is this accurate and within so many radii of the shift.
ACCURATE, NEIGHBOURING = 1e-4, 1.6
# A Ritz value in the box is a missing eigenvalue once its relative residual is below this.
RITZ_RESIDUAL = 1e-5
# Gram-Schmidt is repeated if it has left less than this share of a vector.
HEAVY_CANCELLATION = 0.1
# The Ritz values cost k³, so they are first taken after so many steps, and less often after each so many more.
FIRST_TEST, STEPS_PER_LONGER_PAUSE = 6, 16
POINTS_PER_SIDE = 24


def _least_growth(hessenberg: np.ndarray, points: np.ndarray) -> float:
    """The smallest Σ|p_k|² over the points, by the Arnoldi recurrence."""
    values = np.ones((len(hessenberg), len(points)), complex)
    with np.errstate(over="ignore", invalid="ignore"):
        for k, column in enumerate(hessenberg.T):
            values[k + 1] = (points * values[k] - column[: k + 1] @ values[: k + 1]) / column[k + 1]
        return float(np.nansum(abs(values) ** 2, axis=0).min())


def is_complete(inverse: Factorisation, tile: Tile, known: Eigenpairs, seed: int) -> bool:
    """Whether the tile's box is shown to hold no eigenvalue but the known ones. Collective."""
    linear, comm, shift = Linearisation(inverse), inverse.operator.comm, inverse.shift
    accurate = (known.errors < ACCURATE) & (abs(known.values - shift) < NEIGHBOURING * tile.box.radius)
    near = known[accurate | tile.box.contains(known.values)]
    size = comm.allreduce(linear.length)
    steps = min(MAX_STEPS, size - len(near))
    basis = np.empty((len(near) + steps + 1, linear.length), complex)

    def append(count: int, x: np.ndarray) -> np.ndarray:
        """Orthonormalise x into row `count`, and give its coefficients."""
        coefficients = np.zeros(count + 1, complex)
        norm = np.sqrt(comm.allreduce(np.vdot(x, x).real))
        for _ in range(2):
            step = total(comm, basis[:count] @ x.conj()).conj()
            x, before = x - step @ basis[:count], norm
            coefficients[:count] += step
            if (norm := np.sqrt(comm.allreduce(np.vdot(x, x).real))) > HEAVY_CANCELLATION * before:
                break
        coefficients[count] = max(norm, 1e-100)
        basis[count] = x / coefficients[count]
        return coefficients

    for i, value in enumerate(near.values):
        append(i, linear.lift(value, near.vectors[:, i]))
    generator = np.random.default_rng([seed, comm.rank, 1])
    append(len(near), generator.normal(size=2 * linear.length).view(complex))
    hessenberg = np.zeros((steps + 1, steps), complex)
    boundary = tile.box.boundary(POINTS_PER_SIDE)
    for k in range(1, steps + 1):
        row = len(near) + k
        hessenberg[: k + 1, k - 1] = append(row, linear(basis[row - 1]))[len(near) :]
        is_due = k >= FIRST_TEST and k % (2 + k // STEPS_PER_LONGER_PAUSE) == 0
        if k < steps and not is_due:
            continue
        inverted, vectors = np.linalg.eig(hessenberg[:k, :k])
        ritz = shift + 1 / inverted
        found = tile.box.contains(ritz) & (abs(hessenberg[k, k - 1] * vectors[-1] / inverted) < RITZ_RESIDUAL)
        # The sum dips at Ritz values, so the nearest points of the box are tested too.
        points = 1 / (np.append(boundary, tile.box.nearest(ritz)) - shift)
        clear = _least_growth(hessenberg[: k + 1, :k], points) > size / MISS_PROBABILITY
        missing, clear = comm.bcast((bool(found.any()), clear))
        if missing or clear:
            return not missing
    return False
