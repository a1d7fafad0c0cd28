"""F(ω) as a linear operator, shifted and inverted."""

import numpy as np

from fenics_resonances.eigensolvers.factorisation import Factorisation
from fenics_resonances.eigensolvers.pairs import Eigenpairs


class Linearisation:
    """The linear operator with eigenvalues 1/(λ - σ) and eigenvectors (u, λu, u/(λ - p), ...).

    There is a block for each pole p, on the rows that its matrix touches. Each block is scaled to
    equal u at λ = σ.
    """

    def __init__(self, inverse: Factorisation) -> None:
        self.inverse, self.operator, self.shift = inverse, inverse.operator, inverse.shift
        self.poles = []
        start = 2 * self.operator.rows
        for term in self.operator.rational_terms:
            stop = start + len(term.support) * len(term.function.poles)
            self.poles.append((term, slice(start, stop)))
            start = stop
        self.length = start

    def lift(self, value: complex, u: np.ndarray) -> np.ndarray:
        blocks = [u, u * value / self.shift]
        for term, _ in self.poles:
            poles = term.function.poles
            blocks.append(np.outer((self.shift - poles) / (value - poles), u[term.support]).ravel())
        return np.concatenate(blocks)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        operator, shift, n = self.operator, self.shift, self.operator.rows
        u, square = x[:n], shift * (x[:n] + x[n : 2 * n])
        # For an eigenvector, this is the divided difference F[σ, λ] applied to u.
        right = np.zeros(n, complex)
        for term in operator.terms:
            _, linear, quadratic = term.function.polynomial
            if term.is_polynomial and (linear or quadratic):
                right += operator.product(term, linear * u + quadratic * square)
        for term, part in self.poles:
            f, rows = term.function, term.support
            weighted = f.polynomial[1] * u + f.polynomial[2] * square
            weighted[rows] -= (f.residues / (shift - f.poles) ** 2) @ x[part].reshape(len(f.poles), len(rows))
            right += operator.product(term, weighted)
        y = np.empty_like(x)
        y[:n] = -self.inverse.solve(right)
        y[n : 2 * n] = y[:n] + u / shift
        for term, part in self.poles:
            poles, rows = term.function.poles, term.support
            y[part] = (y[rows] - x[part].reshape(len(poles), len(rows)) / (shift - poles)[:, None]).ravel()
        return y

    def all_eigenpairs(self) -> Eigenpairs:
        """From the dense matrix, for an operator that is too small to hold a Krylov space. Collective."""
        comm = self.operator.comm
        first = comm.exscan(self.length) or 0
        identity = np.eye(comm.allreduce(self.length), dtype=complex)[:, first : first + self.length]
        matrix = np.vstack(comm.allgather(np.column_stack([self(unit) for unit in identity])))
        inverted, vectors = comm.bcast(np.linalg.eig(matrix))
        finite = abs(inverted) > 1e-12 * abs(inverted).max()
        fields = vectors[first : first + self.operator.rows, finite]
        return Eigenpairs(self.shift + 1 / inverted[finite], fields, np.zeros(finite.sum()))
