"""The operator and its factorisation as SLEPc takes them: known only by what they do to a vector.

So SLEPc neither adds the matrices up nor factors them for itself. To SLEPc, a fixed unknown has only a 1 on the
diagonal of A₀, and so adds no finite eigenvalue.
"""

from collections.abc import Sequence

import numpy as np
from petsc4py import PETSc

from fenics_resonances.eigensolvers.factorisation import Factorisation
from fenics_resonances.eigensolvers.operator import Operator, Term


class _WeightedSum:
    """The methods of a symmetric Python matrix of PETSc's."""

    def __init__(self, operator: Operator, terms: Sequence[tuple[complex, Term]], at_fixed: float) -> None:
        self._operator, self._terms, self._at_fixed = operator, terms, at_fixed

    def matrix(self) -> PETSc.Mat:
        sizes = ((self._operator.rows, self._operator.size),) * 2
        return PETSc.Mat().createPython(sizes, self, comm=self._operator.comm).setUp()

    def mult(self, _: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        is_fixed = self._operator.is_fixed
        free = np.where(is_fixed, 0, x.array_r)
        total = sum(weight * self._operator.product(term, free) for weight, term in self._terms)
        y.array[:] = np.where(is_fixed, self._at_fixed * x.array_r, total)

    multTranspose = mult

    def duplicate(self, *_: object) -> PETSc.Mat:
        return self.matrix()

    def copy(self, *_: object) -> None:
        """A duplicate has the same action already."""


def weighted_sum(operator: Operator, terms: Sequence[tuple[complex, Term]], at_fixed: float = 0) -> PETSc.Mat:
    """Of some terms' matrices. NLEIGS forms F(shift), which PETSc does lazily for a transpose of a Python matrix."""
    plain = _WeightedSum(operator, [(weight, term) for weight, term in terms if weight], at_fixed).matrix()
    transposed = PETSc.Mat().createTranspose(plain)
    plain.destroy()
    return transposed


def coefficient(operator: Operator, power: int) -> PETSc.Mat:
    """A₀, A₁ or A₂."""
    terms = [(term.function.polynomial[power], term) for term in operator.terms if term.is_polynomial]
    return weighted_sum(operator, terms, at_fixed=1 if power == 0 else 0)


class _Inverse:
    """The methods of a Python preconditioner of PETSc's."""

    def __init__(self, inverse: Factorisation) -> None:
        self._inverse = inverse

    def apply(self, _: PETSc.PC, x: PETSc.Vec, y: PETSc.Vec) -> None:
        y.array[:] = np.where(self._inverse.operator.is_fixed, x.array_r, self._inverse.solve(x.array_r))

    def view(self, _: PETSc.PC, viewer: PETSc.Viewer) -> None:
        self._inverse.sparse.ksp.view(viewer)


def solve_by(inverse: Factorisation, ksp: PETSc.KSP) -> None:
    """Have one of SLEPc's linear solvers use a factorisation."""
    ksp.setType("preonly")
    ksp.getPC().setType("python")
    ksp.getPC().setPythonContext(_Inverse(inverse))
