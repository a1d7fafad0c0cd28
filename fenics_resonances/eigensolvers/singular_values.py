"""The smallest singular value of a matrix, as the inverse of the largest of its inverse, by SLEPc."""

from collections.abc import Callable
from typing import Self

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc
from slepc4py import SLEPc

from fenics_resonances.errors import SolverError
from fenics_resonances.parallel import in_step

Action = Callable[[np.ndarray], np.ndarray]

# A contour plot of the logarithm needs three digits.
ACCURACY = 1e-3
# So few Lanczos vectors give those, with at most `RESTARTS` restarts.
VECTORS = 8
RESTARTS = 200


class SmallestSingularValue:
    """A solver for many matrices with `rows` local rows. Use it in a `with` block. Collective."""

    def __init__(self, comm: MPI.Comm, rows: int) -> None:
        self._comm = comm
        self._actions: tuple[Action, ...] = ()
        self._shell = PETSc.Mat().createPython(((rows, PETSc.DECIDE),) * 2, self, comm=comm)
        self._solver = SLEPc.SVD().create(comm)
        self._solver.setOperators(self._shell)
        self._solver.setType(SLEPc.SVD.Type.TRLANCZOS)
        self._solver.setImplicitTranspose(True)
        self._solver.setDimensions(1, min(VECTORS, self._shell.getSize()[0]))
        self._solver.setTolerances(ACCURACY, RESTARTS)
        self._solver.setFromOptions()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, failure: BaseException | None, __: object) -> None:
        if in_step(self._comm, failure):
            self._solver.destroy()
            self._shell.destroy()

    def mult(self, _: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        y.array[:] = self._actions[0](x.array_r)

    def multTranspose(self, _: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        y.array[:] = self._actions[1](x.array_r)

    def __call__(self, solve: Action, solve_transposed: Action) -> float:
        """For the matrix whose inverse, and its plain transpose, act so on this rank's rows."""
        self._actions = (solve, solve_transposed)
        self._solver.setOperators(self._shell)
        self._solver.solve()
        if not self._solver.getConverged():
            raise SolverError("the singular value didn't converge; try -svd_ncv 30")
        return 1 / self._solver.getValue(0)
