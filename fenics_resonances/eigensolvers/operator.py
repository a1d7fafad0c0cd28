"""The one operator of every case: F(ω) = A₀ + ωA₁ + ω²A₂ + Σ f_m(ω) B_m, complex symmetric."""

from collections.abc import Callable, Sequence
from typing import Any, Self

from mpi4py import MPI

import numpy as np
import scipy.sparse
from petsc4py import PETSc

from fenics_resonances.complex_plane.rational import LINEAR, ONE, SQUARE, Rational
from fenics_resonances.parallel import in_step, total

# The relative error of a matrix entry, which is a sum of many rounded terms.
ENTRY_ERROR = 10 * np.finfo(float).eps
# Keeps an entry in a pattern, where SciPy would drop a true zero.
NEARLY_ZERO = 1e-300


def holding_pattern(rows: scipy.sparse.csr_array) -> scipy.sparse.csr_array:
    """A matrix that adds nothing but the pattern of another."""
    return scipy.sparse.csr_array((np.full(rows.nnz, NEARLY_ZERO), rows.indices, rows.indptr), rows.shape)


def apply_to_block(action: Callable[[PETSc.Mat, PETSc.Mat], Any], layout: PETSc.Mat, block: np.ndarray) -> np.ndarray:
    """The output of a method of dense PETSc matrices, such as `matMult`, for this rank's rows of a block."""
    sizes = (layout.getSizes()[0], (PETSc.DECIDE, block.shape[1]))
    arrays = (np.asfortranarray(block, dtype=complex), np.empty(block.shape, complex, order="F"))
    wrapped = [PETSc.Mat().createDense(sizes, array=x.ravel(order="F"), comm=layout.comm) for x in arrays]
    for dense in wrapped:
        dense.assemble()
    action(*wrapped)
    for dense in wrapped:
        dense.destroy()
    return arrays[1]


class Operator:
    """Distributed PETSc matrices with their scalar functions. All methods are collective.

    Use it in a `with` block, which frees the matrices. `supports` has the local rows that each one touches.

    Args:
        polynomial: This rank's rows of A₀, A₁ and A₂, with global column numbers.
        rational: Each f_m with this rank's rows of its B_m.
        is_nested: Whether every term's pattern already lies inside that of A₀, which makes their sums quick.
    """

    def __init__(
        self,
        comm: MPI.Comm,
        polynomial: Sequence[scipy.sparse.csr_array],
        rational: Sequence[tuple[Rational, scipy.sparse.csr_array]] = (),
        is_nested: bool = False,
    ) -> None:
        self.comm = comm
        self.rows, self.size = polynomial[0].shape
        self.first_row = comm.exscan(self.rows) or 0
        self.functions = [ONE, LINEAR, SQUARE, *(function for function, _ in rational)]
        terms = [*polynomial, *(rows for _, rows in rational)]
        for rows in () if is_nested else terms[1:]:
            terms[0] = terms[0] + holding_pattern(rows)
        self.matrices = [self._distribute(rows) for rows in terms]
        self.supports = [np.flatnonzero(np.diff(rows.indptr)) for rows in terms]
        self._input, self._output = self.matrices[0].createVecs()

    def _distribute(self, rows: scipy.sparse.csr_array) -> PETSc.Mat:
        rows.sum_duplicates()
        csr = (
            np.asarray(rows.indptr, PETSc.IntType),
            np.asarray(rows.indices, PETSc.IntType),
            np.asarray(rows.data, complex),
        )
        matrix = PETSc.Mat().createAIJ(((self.rows, self.size),) * 2, csr=csr, comm=self.comm)
        matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        matrix.setOption(PETSc.Mat.Option.SYMMETRY_ETERNAL, True)
        return matrix

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, failure: BaseException | None, __: object) -> None:
        if in_step(self.comm, failure):
            for item in (*self.matrices, self._input, self._output):
                item.destroy()

    @property
    def rational_terms(self) -> list[tuple[Rational, PETSc.Mat, np.ndarray]]:
        """Each f_m, its B_m and that one's support."""
        return list(zip(self.functions, self.matrices, self.supports))[len((ONE, LINEAR, SQUARE)) :]

    @property
    def is_polynomial(self) -> bool:
        return not self.rational_terms

    def through(self, action: Callable[[PETSc.Vec, PETSc.Vec], Any], x: np.ndarray) -> np.ndarray:
        """The output of a PETSc method, such as `mult`, for one vector."""
        self._input.array[:] = x
        action(self._input, self._output)
        return self._output.array_r.copy()

    def products(self, block: np.ndarray) -> list[tuple[np.ndarray | slice, np.ndarray]]:
        """Each matrix times a block of vectors, as the rows that can be nonzero and their entries."""
        supports = [rows if 2 * len(rows) < self.rows else slice(None) for rows in self.supports]
        return [(rows, apply_to_block(m.matMult, m, block)[rows]) for rows, m in zip(supports, self.matrices)]

    def matrix_at(self, z: complex, reuse: PETSc.Mat | None = None) -> PETSc.Mat:
        """F(z), in a new matrix or in one that an earlier call gave."""
        result = self.matrices[0].copy(reuse, PETSc.Mat.Structure.SAME)
        for function, matrix in zip(self.functions[1:], self.matrices[1:]):
            result.axpy(complex(function(z)), matrix, PETSc.Mat.Structure.SUBSET)
        result.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        return result

    def random_vector(self, *seed: int) -> np.ndarray:
        """Complex normal entries of variance 1, which depend on the seed and the rank alone."""
        generator = np.random.default_rng([*seed, self.first_row])
        return generator.normal(scale=0.5**0.5, size=2 * self.rows).view(complex)

    def rounding_errors(self, values: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        """The relative change in eigenvalues that rounding the matrices can cause, for uᵀF'u = 1."""
        scale = np.zeros(len(values))
        for function, matrix in zip(self.functions, self.matrices):
            diagonal = matrix.getDiagonal(self._output).array_r
            scale += abs(function(values)) * (abs(diagonal) @ abs(vectors) ** 2)
        return ENTRY_ERROR * total(self.comm, scale) / abs(values)
