"""A check, independent of the search, that a tile holds no eigenvalue but the known ones.

Arnoldi's method runs on a shift-inverted linearisation with the known modes deflated, from a fresh
random unit vector v. Its basis vectors are polynomials p_k of the operator applied to v. If θ is an
eigenvalue with the unit left eigenvector w, then Bessel's inequality gives

    |wᴴv|² Σ |p_k(θ)|² ≤ 1.

In N dimensions, |wᴴv|² < δ/N has the probability δ. So once Σ|p_k|² exceeds N/δ all over the tile,
a mode can be hiding there only with that probability.
"""

import numpy as np

from fenics_resonances.eigensolvers.factorisation import Factorisation
from fenics_resonances.eigensolvers.pairs import Eigenpairs
from fenics_resonances.eigensolvers.tiles import Tile
from fenics_resonances.parallel import total

MISS_PROBABILITY = 1e-6
MAX_STEPS = 160


class _Linearisation:
    """The linear operator with eigenvalues 1/(λ - σ) and eigenvectors (u, λu, u/(λ - p), ...).

    There is a block for each pole p, on the rows that its matrix touches. Each block is scaled to
    equal u at λ = σ.
    """

    def __init__(self, inverse: Factorisation) -> None:
        self.inverse, self.operator, self.shift = inverse, inverse.operator, inverse.shift
        self.poles = []
        start = 2 * self.operator.rows
        for function, matrix, rows in list(
            zip(self.operator.functions, self.operator.matrices, self.operator.supports)
        )[3:]:
            self.poles.append(
                (function, matrix, rows, slice(start, start := start + len(rows) * len(function.poles)))
            )
        self.length = start

    def lift(self, value: complex, u: np.ndarray) -> np.ndarray:
        fractions = (
            np.outer((self.shift - f.poles) / (value - f.poles), u[rows]) for f, _, rows, _ in self.poles
        )
        return np.concatenate([u, u * value / self.shift, *(block.ravel() for block in fractions)])

    def __call__(self, x: np.ndarray) -> np.ndarray:
        operator, shift, n = self.operator, self.shift, self.operator.rows
        u, square = x[:n], shift * (x[:n] + x[n : 2 * n])
        # For an eigenvector, this is the divided difference F[σ, λ] applied to u.
        right = operator.through(operator.matrices[1].mult, u) + operator.through(
            operator.matrices[2].mult, square
        )
        for f, matrix, rows, part in self.poles:
            weighted = f.polynomial[1] * u + f.polynomial[2] * square
            weighted[rows] -= (f.residues / (shift - f.poles) ** 2) @ x[part].reshape(len(f.poles), len(rows))
            right += operator.through(matrix.mult, weighted)
        y = np.empty_like(x)
        y[:n] = -self.inverse.solve(right)
        y[n : 2 * n] = y[:n] + u / shift
        for f, _, rows, part in self.poles:
            y[part] = (
                y[rows] - x[part].reshape(len(f.poles), len(rows)) / (shift - f.poles)[:, None]
            ).ravel()
        return y


def _least_growth(hessenberg: np.ndarray, points: np.ndarray) -> float:
    """The smallest Σ|p_k|² over the points, by the Arnoldi recurrence."""
    values = np.ones((len(hessenberg), len(points)), complex)
    with np.errstate(over="ignore", invalid="ignore"):
        for k, column in enumerate(hessenberg.T):
            values[k + 1] = (points * values[k] - column[: k + 1] @ values[: k + 1]) / column[k + 1]
        return float(np.nansum(abs(values) ** 2, axis=0).min())


def is_complete(inverse: Factorisation, tile: Tile, known: Eigenpairs, seed: int) -> bool:
    """Whether the tile's box is shown to hold no eigenvalue but the known ones. Collective."""
    linear, comm, shift = _Linearisation(inverse), inverse.operator.comm, inverse.shift
    accurate = (known.errors < 1e-4) & (abs(known.values - shift) < 1.6 * tile.box.radius)
    near = known[accurate | tile.box.contains(known.values)]
    size = comm.allreduce(linear.length)
    steps = min(MAX_STEPS, size - len(near))
    basis = np.empty((len(near) + steps + 1, linear.length), complex)

    def append(count: int, x: np.ndarray) -> np.ndarray:
        """Orthonormalise x into row `count`, and give its coefficients."""
        coefficients = np.zeros(count + 1, complex)
        for _ in range(2):
            step = total(comm, basis[:count] @ x.conj()).conj()
            x = x - step @ basis[:count]
            coefficients[:count] += step
        coefficients[count] = max(np.sqrt(comm.allreduce(np.vdot(x, x).real)), 1e-100)
        basis[count] = x / coefficients[count]
        return coefficients

    for i, value in enumerate(near.values):
        append(i, linear.lift(value, near.vectors[:, i]))
    generator = np.random.default_rng([seed, comm.rank, 1])
    append(len(near), generator.normal(size=2 * linear.length).view(complex))
    hessenberg = np.zeros((steps + 1, steps), complex)
    boundary = tile.box.boundary(24)
    for k in range(1, steps + 1):
        row = len(near) + k
        hessenberg[: k + 1, k - 1] = append(row, linear(basis[row - 1]))[len(near) :]
        if k < steps and (k < 6 or k % (2 + k // 16)):
            continue
        inverted, vectors = np.linalg.eig(hessenberg[:k, :k])
        ritz = shift + 1 / inverted
        found = tile.box.contains(ritz) & (abs(hessenberg[k, k - 1] * vectors[-1] / inverted) < 1e-5)
        # The sum dips at Ritz values, so the nearest points of the box are tested too.
        points = 1 / (np.append(boundary, tile.box.nearest(ritz)) - shift)
        clear = _least_growth(hessenberg[: k + 1, :k], points) > size / MISS_PROBABILITY
        missing, clear = comm.bcast((bool(found.any()), clear))
        if missing or clear:
            return not missing
    return False
