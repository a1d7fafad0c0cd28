"""The one operator of every case: F(ω) = A₀ + ωA₁ + ω²A₂ + Σ f_m(ω) B_m, complex symmetric."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from mpi4py import MPI

import numpy as np
import scipy.sparse

from fenics_resonances.complex_plane.rational import LINEAR, ONE, SQUARE, Rational
from fenics_resonances.eigensolvers.pattern import CellTerms
from fenics_resonances.eigensolvers.rows import DistributedRows, LocalPattern
from fenics_resonances.parallel import in_step, total

# The relative error of a matrix entry, which is a sum of many rounded terms.
ENTRY_ERROR = 10 * np.finfo(float).eps


@dataclass(frozen=True)
class Term:
    """f(ω) B, with the local rows in which B isn't zero, and the moduli of its diagonal."""

    function: Rational
    matrix: DistributedRows
    support: np.ndarray
    diagonal: np.ndarray

    @property
    def is_polynomial(self) -> bool:
        return not len(self.function.poles)


class Operator:
    """Distributed matrices with their scalar functions. All methods are collective.

    Use it in a `with` block, which frees the matrices. No two are ever added. A fixed unknown
    keeps its row and column, and is zero in every vector that a factorisation gives.

    Args:
        polynomial: This rank's rows of some parts of A₀, A₁ and perhaps A₂, with global column numbers.
        rational: Some f_m, each with this rank's rows of its B_m.
        cells: The other terms. Their pattern may end before the last rank's last rows.
        is_fixed: Which of this rank's unknowns are held at zero.

    Attributes:
        added: The terms that aren't the cells', as they were given.
    """

    def __init__(
        self,
        comm: MPI.Comm,
        polynomial: Sequence[scipy.sparse.csr_array],
        rational: Sequence[tuple[Rational, scipy.sparse.csr_array]] = (),
        cells: CellTerms | None = None,
        is_fixed: np.ndarray | None = None,
    ) -> None:
        self.comm = comm
        self.rows, self.size = polynomial[0].shape
        self.first_row = comm.exscan(self.rows) or 0
        self.cells = cells or CellTerms.none(self.rows)
        self.is_fixed = np.zeros(self.rows, bool) if is_fixed is None else is_fixed
        given = [*zip((ONE, LINEAR, SQUARE), polynomial), *rational]
        self.added = [(function, rows) for function, rows in given if comm.allreduce(rows.nnz)]
        self._patterns: list[LocalPattern] = []
        self.terms = [self._term_of_rows(function, rows) for function, rows in self.added]
        if self.cells.terms:
            pattern = self.cells.pattern
            shared = self._local(pattern.columns, pattern.pointers_for(self.rows))
            self.terms += [self._term_of_cells(function, shared, entries) for function, entries in self.cells.terms]

    def _local(self, columns: np.ndarray, pointers: np.ndarray) -> LocalPattern:
        self._patterns.append(LocalPattern(self.comm, columns, pointers))
        return self._patterns[-1]

    def _term_of_rows(self, function: Rational, rows: scipy.sparse.csr_array) -> Term:
        """With a pattern of its own."""
        rows.sum_duplicates()
        matrix = DistributedRows(self._local(rows.indices, rows.indptr), rows.data)
        return Term(function, matrix, np.flatnonzero(np.diff(rows.indptr)), abs(matrix.diagonal()))

    def _term_of_cells(self, function: Rational, shared: LocalPattern, entries: np.ndarray) -> Term:
        """A material that fills a small part of the mesh gets a matrix of its own rows, for quicker products."""
        matrix = DistributedRows(shared, entries)
        diagonal = abs(matrix.diagonal())
        support = np.flatnonzero(diagonal)
        if not len(function.poles) or 2 * self.comm.allreduce(len(support)) > self.size:
            return Term(function, matrix, support, diagonal)
        matrix.destroy()
        own = self.cells.pattern.matrix(entries, (self.rows, self.size))[support]
        lengths = np.zeros(self.rows + 1, np.int32)
        lengths[support + 1] = np.diff(own.indptr)
        compact = DistributedRows(self._local(own.indices, np.cumsum(lengths)), own.data)
        return Term(function, compact, support, diagonal)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, failure: BaseException | None, __: object) -> None:
        if in_step(self.comm, failure):
            for term in self.terms:
                term.matrix.destroy()
            for pattern in self._patterns:
                pattern.destroy()

    @property
    def functions(self) -> list[Rational]:
        return [term.function for term in self.terms]

    @property
    def rational_terms(self) -> list[Term]:
        return [term for term in self.terms if not term.is_polynomial]

    def product(self, term: Term, x: np.ndarray) -> np.ndarray:
        """Its matrix times one vector."""
        return term.matrix.times(x[:, None])[:, 0]

    def products(self, block: np.ndarray) -> list[tuple[np.ndarray | slice, np.ndarray]]:
        """Each matrix times a block of vectors, as the rows that can be nonzero and their entries."""
        found = []
        for term in self.terms:
            rows = term.support if 2 * len(term.support) < self.rows else slice(None)
            found.append((rows, term.matrix.times(block)[rows]))
        return found

    def apply(self, z: complex, x: np.ndarray) -> np.ndarray:
        """F(z) times one vector."""
        return np.sum([term.function(z) * self.product(term, x) for term in self.terms], axis=0)

    def random_vector(self, *seed: int) -> np.ndarray:
        """Complex normal entries of variance 1, which depend on the seed and the rank alone; 0 where they are fixed."""
        generator = np.random.default_rng([*seed, self.first_row])
        return generator.normal(scale=0.5**0.5, size=2 * self.rows).view(complex) * ~self.is_fixed

    def rounding_errors(self, values: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        """The relative change in eigenvalues that rounding the matrices can cause, for uᵀF'u = 1."""
        scale, squares = np.zeros(len(values)), abs(vectors) ** 2
        for term in self.terms:
            scale += abs(term.function(values)) * (term.diagonal @ squares)
        return ENTRY_ERROR * total(self.comm, scale) / abs(values)
