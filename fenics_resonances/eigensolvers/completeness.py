"""A check, independent of the search, that a tile holds no eigenvalue but the known ones.

Arnoldi's method runs on a shift-inverted linearisation with the known modes deflated, from a fresh
random unit vector v. Its basis vectors are polynomials p_k of the operator applied to v. If θ is an
eigenvalue with the unit left eigenvector w, then Bessel's inequality gives

    |wᴴv|² Σ |p_k(θ)|² ≤ 1.

In N dimensions, |wᴴv|² < δ/N has the probability δ. So once Σ|p_k|² exceeds N/δ all over the tile,
a mode can be hiding there only with that probability.
"""

import numpy as np

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.complex_plane.tiles import Tile
from fenics_resonances.eigensolvers.basis import OrthonormalBasis
from fenics_resonances.eigensolvers.factorisation import Factorisation
from fenics_resonances.eigensolvers.linearisation import Linearisation
from fenics_resonances.eigensolvers.pairs import Eigenpairs

MISS_PROBABILITY = 1e-6
MAX_STEPS = 160
# A known pair outside the box is deflated too, if it is this accurate and within so many radii of the shift.
ACCURATE, NEIGHBOURING = 1e-4, 1.6
# A Ritz value in the box is a missing eigenvalue once its relative residual is below this.
RITZ_RESIDUAL = 1e-5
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


def _arnoldi_finds_nothing(linear: Linearisation, basis: OrthonormalBasis, steps: int, box: FrequencyBox) -> bool:
    """Go on from the basis's last vector, with the others deflated, until the box is shown to be empty or not."""
    comm = linear.operator.comm
    shift = linear.shift
    deflated = basis.count - 1
    size = comm.allreduce(linear.length)
    hessenberg = np.zeros((steps + 1, steps), complex)
    boundary = box.boundary(POINTS_PER_SIDE)
    for k in range(1, steps + 1):
        hessenberg[: k + 1, k - 1] = basis.append(linear(basis.last))[deflated:]
        is_due = k >= FIRST_TEST and k % (2 + k // STEPS_PER_LONGER_PAUSE) == 0
        if k < steps and not is_due:
            continue
        inverted, vectors = np.linalg.eig(hessenberg[:k, :k])
        ritz = shift + 1 / inverted
        found = box.contains(ritz) & (abs(hessenberg[k, k - 1] * vectors[-1] / inverted) < RITZ_RESIDUAL)
        # The sum dips at Ritz values, so the nearest points of the box are tested too.
        points = 1 / (np.append(boundary, box.nearest(ritz)) - shift)
        clear = _least_growth(hessenberg[: k + 1, :k], points) > size / MISS_PROBABILITY
        missing, clear = comm.bcast((bool(found.any()), clear))
        if missing or clear:
            return not missing
    return False


def is_complete(inverse: Factorisation, tile: Tile, known: Eigenpairs, seed: int) -> bool:
    """Whether the tile's box is shown to hold no eigenvalue but the known ones. Collective."""
    linear, comm = Linearisation(inverse), inverse.operator.comm
    accurate = (known.errors < ACCURATE) & (abs(known.values - inverse.shift) < NEIGHBOURING * tile.box.radius)
    near = known[accurate | tile.box.contains(known.values)]
    steps = min(MAX_STEPS, comm.allreduce(linear.length) - len(near))
    basis = OrthonormalBasis(comm, linear.length, len(near) + steps + 1)
    for value, vector in zip(near.values, near.vectors.T):
        basis.append(linear.lift(value, vector))
    basis.append(np.random.default_rng([seed, comm.rank, 1]).normal(size=2 * linear.length).view(complex))
    return _arnoldi_finds_nothing(linear, basis, steps, tile.box)
