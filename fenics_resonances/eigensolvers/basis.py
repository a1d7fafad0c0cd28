"""An orthonormal basis that grows one vector at a time.

SLEPc's BV fills all its memory at the start, and most checks use a fraction of it (`make libraries`).
"""

from mpi4py import MPI

import numpy as np

from fenics_resonances.parallel import total

# Gram-Schmidt is repeated if no more than this share of the norm is left, as that has lost digits.
HEAVY_CANCELLATION = 0.1
# Stands for the norm where nothing is left, so that one may still divide by it.
LEAST_NORM = 1e-100


class OrthonormalBasis:
    """Room for `capacity` distributed vectors, of which this rank holds `length` entries each."""

    def __init__(self, comm: MPI.Comm, length: int, capacity: int) -> None:
        self._comm = comm
        self._vectors = np.empty((capacity, length), complex)
        self.count = 0

    @property
    def last(self) -> np.ndarray:
        return self._vectors[self.count - 1]

    def _norm(self, x: np.ndarray) -> float:
        return float(np.sqrt(self._comm.allreduce(np.vdot(x, x).real)))

    def append(self, x: np.ndarray) -> np.ndarray:
        """Add the part of x that is new, and give x's coefficients in the enlarged basis. Collective."""
        earlier = self._vectors[: self.count]
        coefficients = np.zeros(self.count + 1, complex)
        norm = self._norm(x)
        for _ in range(2):
            overlaps = total(self._comm, earlier @ x.conj()).conj()
            x = x - overlaps @ earlier
            coefficients[:-1] += overlaps
            before, norm = norm, self._norm(x)
            if norm > HEAVY_CANCELLATION * before:
                break
        coefficients[-1] = max(norm, LEAST_NORM)
        self._vectors[self.count] = x / coefficients[-1]
        self.count += 1
        return coefficients
