"""An orthonormal basis that grows one vector at a time, in a SLEPc BV."""

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc
from slepc4py import SLEPc

# A BV fills all its memory at once, and most checks end after a few dozen steps. So it grows by this many columns.
GROWTH = 32
# Stands for the norm where nothing is left, so that one may still divide by it.
LEAST_NORM = 1e-100


class OrthonormalBasis:
    """Distributed vectors, of which this rank holds `length` entries each. All is collective, and `destroy` too."""

    def __init__(self, comm: MPI.Comm, length: int, expected: int) -> None:
        self._columns = SLEPc.BV().create(comm)
        self._columns.setSizes((length, PETSc.DETERMINE), expected + GROWTH)
        self._columns.setType(SLEPc.BV.Type.MAT)
        self._vector = self._columns.createVec()
        self.count = 0

    def destroy(self) -> None:
        self._vector.destroy()
        self._columns.destroy()

    @property
    def last(self) -> np.ndarray:
        self._columns.copyVec(self.count - 1, self._vector)
        return self._vector.array_r.copy()

    def append(self, x: np.ndarray) -> np.ndarray:
        """Add the part of x that is new, and give x's coefficients in the enlarged basis."""
        _, capacity = self._columns.getSizes()
        if self.count == capacity:
            self._columns.resize(capacity + max(GROWTH, capacity // 2))
        self._vector.array = x
        self._columns.insertVec(self.count, self._vector)
        overlaps = self._columns.dotColumn(self.count)[: self.count] if self.count else []
        norm, _ = self._columns.orthonormalizeColumn(self.count)
        self.count += 1
        return np.append(overlaps, max(norm, LEAST_NORM))
