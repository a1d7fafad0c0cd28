"""The operator and its factorisation as SLEPc takes them: known only by what they do to a vector.

So SLEPc neither adds the matrices up nor factors them for itself. It sees QᵀBP for each matrix B. An unknown that
isn't free has only a 1 on the diagonal of A₀, and so adds no finite eigenvalue.
"""

from collections.abc import Sequence

import numpy as np
from petsc4py import PETSc

from fenics_resonances.eigensolvers.factorisation import Factorisation
from fenics_resonances.eigensolvers.operator import Operator, Term


class _WeightedSum:
    """The methods of a Python matrix of PETSc's, which SLEPc gets only as its transpose."""

    def __init__(self, operator: Operator, terms: Sequence[tuple[complex, Term]], diagonal: float) -> None:
        self._operator = operator
        self._terms = terms
        self._diagonal = diagonal

    def matrix(self) -> PETSc.Mat:
        sizes = (self._operator.rows, self._operator.size)
        return PETSc.Mat().createPython((sizes, sizes), self, comm=self._operator.comm).setUp()

    def multTranspose(self, _: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        constraint = self._operator.constraint
        u = constraint.expand(x.array_r)
        product = np.zeros_like(u)
        for weight, term in self._terms:
            product += weight * term.times_vector(u)
        product = constraint.restrict(product)
        y.array[:] = np.where(constraint.is_free, product, self._diagonal * x.array_r)

    def duplicate(self, *_: object) -> PETSc.Mat:
        return self.matrix()

    def copy(self, *_: object) -> None:
        """A duplicate has the same action already."""


def weighted_sum(operator: Operator, terms: Sequence[tuple[complex, Term]], diagonal: float = 0) -> PETSc.Mat:
    """Qᵀ(Σ wB)P. NLEIGS forms F(shift), which PETSc does lazily for a transpose of a Python matrix.

    Args:
        terms: Some of the operator's, each after its weight w.
        diagonal: The entry of an unknown that isn't free.
    """
    present = [(weight, term) for weight, term in terms if weight]
    inner = _WeightedSum(operator, present, diagonal).matrix()
    matrix = PETSc.Mat().createTranspose(inner)
    inner.destroy()
    return matrix


def coefficient(operator: Operator, power: int) -> PETSc.Mat:
    """A₀, A₁ or A₂."""
    terms = []
    for term in operator.terms:
        if term.is_polynomial:
            terms.append((term.function.polynomial[power], term))
    return weighted_sum(operator, terms, diagonal=1 if power == 0 else 0)


class _Inverse:
    """The methods of a Python preconditioner of PETSc's."""

    def __init__(self, inverse: Factorisation) -> None:
        self._inverse = inverse

    def apply(self, _: PETSc.PC, x: PETSc.Vec, y: PETSc.Vec) -> None:
        is_free = self._inverse.operator.constraint.is_free
        solution = self._inverse.solve(x.array_r * is_free)
        y.array[:] = np.where(is_free, solution, x.array_r)

    def view(self, _: PETSc.PC, viewer: PETSc.Viewer) -> None:
        self._inverse.sparse.ksp.view(viewer)


def solve_by(inverse: Factorisation, ksp: PETSc.KSP) -> None:
    """Have one of SLEPc's linear solvers use a factorisation."""
    ksp.setType("preonly")
    ksp.getPC().setType("python")
    ksp.getPC().setPythonContext(_Inverse(inverse))
