"""F(ω) as a linear operator, shifted and inverted.

For an eigenpair, 0 = F(λ)u = F(σ)u + (λ - σ) F[σ, λ]u, with the divided difference

    F[σ, λ] = Σ B (c₁ + c₂(σ + λ) - Σ r / ((σ - p)(λ - p)))

of terms f = c₀ + c₁λ + c₂λ² + Σ r/(λ - p). So u/(λ - σ) = -F(σ)⁻¹ F[σ, λ]u, and the right side is linear in the vector

    x = (u, uλ/σ, u(σ - p)/(λ - p), ...).

That has a block for each pole p, on the rows that the pole's matrix touches. Each block equals u at λ = σ.
"""

from typing import NamedTuple

import numpy as np

from fenics_resonances.eigensolvers.factorisation import Factorisation
from fenics_resonances.eigensolvers.operator import Term
from fenics_resonances.eigensolvers.pairs import Eigenpairs

# A value 1/(λ - σ) below this share of the largest is rounding of zero, and its λ is infinite.
INFINITE = 1e-12


class _PoleBlocks(NamedTuple):
    """Where the blocks of one term's poles stand in x."""

    term: Term
    place: slice

    def of(self, x: np.ndarray) -> np.ndarray:
        """A view by (pole, row)."""
        return x[self.place].reshape(len(self.term.function.poles), len(self.term.support))


class Linearisation:
    """The linear operator with the eigenvalues 1/(λ - σ) and the eigenvectors x.

    Attributes:
        length: This rank's part of x.
    """

    def __init__(self, inverse: Factorisation) -> None:
        self.inverse = inverse
        self.operator = inverse.operator
        self.shift = inverse.shift
        self._pole_blocks = []
        start = 2 * self.operator.rows
        for term in self.operator.rational_terms:
            stop = start + len(term.support) * len(term.function.poles)
            self._pole_blocks.append(_PoleBlocks(term, slice(start, stop)))
            start = stop
        self.length = start

    def lift(self, value: complex, u: np.ndarray) -> np.ndarray:
        """x for an eigenpair of F."""
        blocks = [u, u * value / self.shift]
        for term, _ in self._pole_blocks:
            poles = term.function.poles
            factors = (self.shift - poles) / (value - poles)
            blocks.append(np.outer(factors, u[term.support]).ravel())
        return np.concatenate(blocks)

    def _divided_difference(self, x: np.ndarray) -> np.ndarray:
        """F[σ, λ]u, if x is an eigenvector."""
        rows = self.operator.rows
        u = x[:rows]
        # (σ + λ)u
        of_square = self.shift * (u + x[rows : 2 * rows])
        result = np.zeros(rows, complex)
        for term in self.operator.terms:
            _, linear, quadratic = term.function.polynomial
            if term.is_polynomial and (linear or quadratic):
                result += term.times_vector(linear * u + quadratic * of_square)
        for blocks in self._pole_blocks:
            term = blocks.term
            _, linear, quadratic = term.function.polynomial
            weights = term.function.residues / (self.shift - term.function.poles) ** 2
            weighted = linear * u + quadratic * of_square
            weighted[term.support] -= weights @ blocks.of(x)
            result += term.times_vector(weighted)
        return result

    def __call__(self, x: np.ndarray) -> np.ndarray:
        """For an eigenvector this is x/(λ - σ). The other blocks follow from the first by partial fractions."""
        rows = self.operator.rows
        first = -self.inverse.solve(self._divided_difference(x))
        y = np.empty_like(x)
        y[:rows] = first
        y[rows : 2 * rows] = first + x[:rows] / self.shift
        for blocks in self._pole_blocks:
            distances = self.shift - blocks.term.function.poles
            blocks.of(y)[:] = first[blocks.term.support] - blocks.of(x) / distances[:, None]
        return y

    def all_eigenpairs(self) -> Eigenpairs:
        """From the dense matrix, for an operator that is too small to hold a Krylov space. Collective."""
        comm = self.operator.comm
        first = comm.exscan(self.length) or 0
        identity = np.eye(comm.allreduce(self.length), dtype=complex)
        units = identity[:, first : first + self.length]
        own_rows = np.column_stack([self(unit) for unit in units])
        matrix = np.vstack(comm.allgather(own_rows))
        inverted, vectors = comm.bcast(np.linalg.eig(matrix))
        is_finite = abs(inverted) > INFINITE * abs(inverted).max()
        block = vectors[first : first + self.operator.rows, is_finite]
        return Eigenpairs.converged(self.shift + 1 / inverted[is_finite], block)
