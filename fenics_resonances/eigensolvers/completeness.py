"""A check, independent of the search, that a tile holds no eigenvalue but the known ones.

Arnoldi's method runs on a shift-inverted linearisation with the known modes deflated, from a fresh
random unit vector v. Its basis vectors are polynomials p_k of the operator applied to v. If θ is an
eigenvalue with the unit left eigenvector w, then Bessel's inequality gives

    |wᴴv|² Σ |p_k(θ)|² ≤ 1.

In N dimensions, |wᴴv|² < δ/N has the probability δ. So once Σ|p_k|² exceeds N/δ all over the tile,
a mode can be hiding there only with that probability. None of this needs a symmetric or a normal operator.
"""

import numpy as np

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.complex_plane.tiles import Tile
from fenics_resonances.eigensolvers.basis import OrthonormalBasis
from fenics_resonances.eigensolvers.factorisation import Factorisation
from fenics_resonances.eigensolvers.linearisation import Linearisation
from fenics_resonances.eigensolvers.pairs import Eigenpairs

# δ.
MISS_PROBABILITY = 1e-6
# A tile that so many steps of Arnoldi's method don't settle counts as incomplete.
MAX_STEPS = 160
# A known pair outside the box is deflated too, if it is this accurate and within `NEIGHBOURING` radii of the shift.
ACCURATE = 1e-4
NEIGHBOURING = 1.6
# A Ritz value in the box is a missing eigenvalue once its relative residual is below this.
RITZ_RESIDUAL = 1e-5
# The Ritz values cost k³, so they are first taken after so many steps.
FIRST_TEST = 6
# The pause between two tests grows by one after each so many steps.
STEPS_PER_LONGER_PAUSE = 16
# The sum is tested at so many points on each side of the box.
POINTS_PER_SIDE = 24


def _least_growth(hessenberg: np.ndarray, points: np.ndarray) -> float:
    """The smallest Σ|p_k|² over the points, by Arnoldi's recurrence h_{k+1,k} p_{k+1} = θp_k - Σ h_{jk} p_j."""
    polynomials = np.ones((len(hessenberg), len(points)), complex)
    with np.errstate(over="ignore", invalid="ignore"):
        for k, column in enumerate(hessenberg.T):
            projection = column[: k + 1] @ polynomials[: k + 1]
            polynomials[k + 1] = (points * polynomials[k] - projection) / column[k + 1]
        return float(np.nansum(abs(polynomials) ** 2, axis=0).min())


def _is_empty(hessenberg: np.ndarray, shift: complex, box: FrequencyBox, size: int) -> bool | None:
    """Whether the steps so far show the box to be empty, or to hold a mode. None if they show neither."""
    inverted, vectors = np.linalg.eig(hessenberg[:-1])
    ritz_values = shift + 1 / inverted
    residuals = abs(hessenberg[-1, -1] * vectors[-1] / inverted)
    if (box.contains(ritz_values) & (residuals < RITZ_RESIDUAL)).any():
        return False
    # The sum dips at Ritz values, so the nearest points of the box are tested too.
    points = np.append(box.boundary(POINTS_PER_SIDE), box.nearest(ritz_values))
    if _least_growth(hessenberg, 1 / (points - shift)) > size / MISS_PROBABILITY:
        return True
    return None


def _is_test_due(step: int) -> bool:
    pause = 2 + step // STEPS_PER_LONGER_PAUSE
    return step >= FIRST_TEST and step % pause == 0


def _arnoldi_finds_nothing(linear: Linearisation, basis: OrthonormalBasis, steps: int, box: FrequencyBox) -> bool:
    """Go on from the basis's last vector, with the others deflated, until the box is shown to be empty or not."""
    comm = linear.operator.comm
    deflated = basis.count - 1
    size = comm.allreduce(linear.length)
    hessenberg = np.zeros((steps + 1, steps), complex)
    for step in range(1, steps + 1):
        coefficients = basis.append(linear(basis.last))
        hessenberg[: step + 1, step - 1] = coefficients[deflated:]
        if step == steps or _is_test_due(step):
            # Rank 0 decides, so that rounding can't part the ranks.
            verdict = comm.bcast(_is_empty(hessenberg[: step + 1, :step], linear.shift, box, size))
            if verdict is not None:
                return verdict
    return False


def _to_deflate(known: Eigenpairs, tile: Tile, shift: complex) -> Eigenpairs:
    is_neighbour = abs(known.values - shift) < NEIGHBOURING * tile.box.radius
    is_accurate = known.errors < ACCURATE
    return known[tile.box.contains(known.values) | (is_neighbour & is_accurate)]


def is_complete(inverse: Factorisation, tile: Tile, known: Eigenpairs, seed: int) -> bool:
    """Whether the tile's box is shown to hold no eigenvalue but the known ones. Collective.

    Args:
        inverse: At the tile's shift.
        known: Pairs anywhere. Only their right vectors are used.
        seed: Of the random vector. Each check of a tile needs a new one.
    """
    comm = inverse.operator.comm
    linear = Linearisation(inverse)
    deflated = _to_deflate(known, tile, inverse.shift)
    steps = min(MAX_STEPS, comm.allreduce(linear.length) - len(deflated))
    generator = np.random.default_rng([seed, comm.rank, 1])
    basis = OrthonormalBasis(comm, linear.length, len(deflated))
    try:
        for value, vector in zip(deflated.values, deflated.vectors.right.T):
            basis.append(linear.lift(value, vector))
        basis.append(generator.normal(size=2 * linear.length).view(complex))
        return _arnoldi_finds_nothing(linear, basis, steps, tile.box)
    finally:
        basis.destroy()
