"""The one operator of every case: F(ω) = A₀ + ωA₁ + ω²A₂ + Σ f_m(ω) B_m, under a constraint.

It measures whether it is complex symmetric. If not, its left vectors are the right ones of `transposed`.
A *block* holds this rank's rows of some vectors as columns.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from mpi4py import MPI

import numpy as np
import scipy.sparse

from fenics_resonances.complex_plane.rational import LINEAR, ONE, SQUARE, Rational
from fenics_resonances.eigensolvers.constraint import Constraint
from fenics_resonances.eigensolvers.pattern import CellTerms
from fenics_resonances.eigensolvers.rows import DistributedRows, LocalPattern
from fenics_resonances.eigenvectors import Eigenvectors
from fenics_resonances.parallel import in_step, total

# The relative error of a matrix entry, which is a sum of many rounded terms.
ENTRY_ERROR = 10 * np.finfo(float).eps
# A matrix is symmetric if Bx and Bᵀx agree to this share. That is far above rounding, and near the tightest tolerance.
ASYMMETRY_OF_ROUNDING = 1e-13
# Picking out a term's rows pays if they are under this share of all.
FEW_ROWS = 0.5


@dataclass(frozen=True)
class Term:
    """f(ω) B.

    Attributes:
        support: The local unknowns whose rows or columns of B aren't zero.
        diagonal: The moduli of B's diagonal.
        is_transposed: Whether B is the transpose of `matrix`.
    """

    function: Rational
    matrix: DistributedRows
    support: np.ndarray
    diagonal: np.ndarray
    is_symmetric: bool = True
    is_transposed: bool = False

    @property
    def is_polynomial(self) -> bool:
        return not len(self.function.poles)

    def transposed(self) -> "Term":
        if self.is_symmetric:
            return self
        return replace(self, is_transposed=not self.is_transposed)

    def times(self, block: np.ndarray) -> np.ndarray:
        """B times a block. Collective."""
        if self.is_transposed:
            return self.matrix.transposed_times(block)
        return self.matrix.times(block)

    def times_vector(self, x: np.ndarray) -> np.ndarray:
        """Collective."""
        return self.times(x[:, None])[:, 0]


class Product(NamedTuple):
    """A term's B times a block: its f, the local rows that can be nonzero, and the entries of those."""

    function: Rational
    rows: np.ndarray | slice
    entries: np.ndarray


class Operator:
    """Distributed matrices with their scalar functions. All methods are collective.

    Use it in a `with` block, which frees the matrices. No two are ever added. They keep all their rows and columns:
    the constraint enters only where F is inverted.

    Args:
        polynomial: This rank's rows of some parts of A₀, A₁ and perhaps A₂, with global column numbers.
        rational: Some f_m, each with this rank's rows of its B_m.
        cells: The other terms, which are symmetric. Their pattern may end before the last rank's last rows.
        constraint: By default, all the unknowns are free.

    Attributes:
        rows: How many unknowns this rank owns, from the global number `first_row` on.
        size: How many all ranks own.
        added: The terms that aren't the cells', as they were given.
        is_symmetric: Whether all the terms and the constraint are.
    """

    def __init__(
        self,
        comm: MPI.Comm,
        polynomial: Sequence[scipy.sparse.csr_array],
        rational: Sequence[tuple[Rational, scipy.sparse.csr_array]] = (),
        cells: CellTerms | None = None,
        constraint: Constraint | None = None,
    ) -> None:
        self.comm = comm
        self.rows, self.size = polynomial[0].shape
        self.first_row = comm.exscan(self.rows) or 0
        self.cells = cells or CellTerms.none(self.rows)
        self.constraint = constraint or Constraint(comm, np.zeros(self.rows, bool))
        self._patterns: list[LocalPattern] = []

        self.added = []
        self.terms = []
        for function, rows in [*zip((ONE, LINEAR, SQUARE), polynomial), *rational]:
            if comm.allreduce(rows.nnz):
                self.added.append((function, rows))
                self.terms.append(self._added_term(function, rows))
        if self.cells.terms:
            pattern = self.cells.pattern
            shared = self._local(pattern.columns, pattern.pointers_for(self.rows))
            for function, entries in self.cells.terms:
                self.terms.append(self._term_of_cells(function, shared, entries))

        has_symmetric_terms = all(term.is_symmetric for term in self.terms)
        self.is_symmetric = has_symmetric_terms and self.constraint.is_symmetric

    @property
    def transposed(self) -> "Operator":
        """Fᵀ, for products. It shares the matrices, and is factored through `Factorisation.transposed`."""
        if self.is_symmetric:
            return self
        view = copy(self)
        view.terms = [term.transposed() for term in self.terms]
        view.constraint = self.constraint.transposed()
        return view

    def _local(self, columns: np.ndarray, pointers: np.ndarray) -> LocalPattern:
        self._patterns.append(LocalPattern(self.comm, columns, pointers))
        return self._patterns[-1]

    def _added_term(self, function: Rational, rows: scipy.sparse.csr_array) -> Term:
        """It has a pattern of its own, and a random vector shows whether it is symmetric."""
        rows.sum_duplicates()
        matrix = DistributedRows(self._local(rows.indices, rows.indptr), rows.data)
        x = self._random_entries()[:, None]
        plain = matrix.times(x)[:, 0]
        transposed = matrix.transposed_times(x)[:, 0]
        is_symmetric = self.norm(plain - transposed) <= ASYMMETRY_OF_ROUNDING * self.norm(plain)
        has_row = np.diff(rows.indptr) > 0
        support = np.flatnonzero(has_row | (transposed != 0))
        return Term(function, matrix, support, abs(matrix.diagonal()), is_symmetric)

    def _term_of_cells(self, function: Rational, shared: LocalPattern, entries: np.ndarray) -> Term:
        """A material that fills a small part of the mesh gets a matrix of its own rows, for quicker products."""
        matrix = DistributedRows(shared, entries)
        diagonal = abs(matrix.diagonal())
        support = np.flatnonzero(diagonal)
        is_material = len(function.poles) > 0
        if not is_material or self.comm.allreduce(len(support)) > FEW_ROWS * self.size:
            return Term(function, matrix, support, diagonal)
        matrix.destroy()
        own = self.cells.pattern.matrix(entries, (self.rows, self.size))[support]
        lengths = np.zeros(self.rows + 1, np.int32)
        lengths[support + 1] = np.diff(own.indptr)
        pattern = self._local(own.indices, np.cumsum(lengths))
        return Term(function, DistributedRows(pattern, own.data), support, diagonal)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, failure: BaseException | None, __: object) -> None:
        if in_step(self.comm, failure):
            for term in self.terms:
                term.matrix.destroy()
            for pattern in self._patterns:
                pattern.destroy()

    @property
    def rational_terms(self) -> list[Term]:
        return [term for term in self.terms if not term.is_polynomial]

    def products(self, block: np.ndarray) -> list[Product]:
        """Each term's matrix times a block."""
        found = []
        for term in self.terms:
            has_few_rows = len(term.support) < FEW_ROWS * self.rows
            rows = term.support if has_few_rows else slice(None)
            found.append(Product(term.function, rows, term.times(block)[rows]))
        return found

    def residuals(self, values: np.ndarray, block: np.ndarray) -> np.ndarray:
        """The block of F(λⱼ)uⱼ, without the constraint."""
        residuals = np.zeros_like(block, complex)
        for function, rows, entries in self.products(block):
            residuals[rows] += function(values) * entries
        return residuals

    def apply(self, z: complex, x: np.ndarray) -> np.ndarray:
        """F(z) times one vector, without the constraint."""
        return self.residuals(np.array([z]), x[:, None])[:, 0]

    def norm(self, x: np.ndarray) -> float:
        """The Euclidean norm of a vector."""
        return float(np.sqrt(self.comm.allreduce(np.vdot(x, x).real)))

    def _random_entries(self, *seed: int) -> np.ndarray:
        generator = np.random.default_rng([*seed, self.first_row])
        parts = generator.normal(scale=0.5**0.5, size=2 * self.rows)
        return parts.view(complex)

    def random_vector(self, *seed: int) -> np.ndarray:
        """Complex normal entries of variance 1 at the free unknowns, which depend on the seed and the rank alone."""
        return self._random_entries(*seed) * self.constraint.is_free

    def rounding_errors(self, values: np.ndarray, vectors: Eigenvectors) -> np.ndarray:
        """The relative change in eigenvalues that rounding the matrices can cause, for vᵀF'u = 1.

        That is about ε Σ |f(λ)| Σᵢ |vᵢ Bᵢᵢ uᵢ| / |λ|, for the error ε of an entry.
        """
        products = abs(vectors.left * vectors.right)
        scale = np.zeros(len(values))
        for term in self.terms:
            scale += abs(term.function(values)) * (term.diagonal @ products)
        return ENTRY_ERROR * total(self.comm, scale) / abs(values)
