"""Sets of eigenpairs."""

from dataclasses import dataclass
from typing import Any

from mpi4py import MPI

import numpy as np

from fenics_resonances.parallel import total

# Two values are the same within this relative distance, plus this multiple of the new one's error. The new vector
# then counts if this share of it is outside the span of the others.
SAME_VALUE, ERRORS_APART, NEW_DIRECTION = 1e-5, 10, 1e-2
# An ill-conditioned value can differ between two runs far more than its vector does. So a pair within this distance
# is a copy if under this share of it is new.
NEAR_VALUE, COPY = 1e-2, 1e-6


@dataclass(frozen=True)
class Eigenpairs:
    """Eigenvalues, the same on all ranks, and this rank's rows of their vectors.

    Attributes:
        vectors: One column for each value.
        errors: The relative error that the eigensolver has left in each value.
    """

    values: np.ndarray
    vectors: np.ndarray
    errors: np.ndarray

    @classmethod
    def none(cls, rows: int) -> "Eigenpairs":
        return cls(np.empty(0, complex), np.empty((rows, 0), complex), np.empty(0))

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, which: Any) -> "Eigenpairs":
        return Eigenpairs(self.values[which], self.vectors[:, which], self.errors[which])

    def __add__(self, other: "Eigenpairs") -> "Eigenpairs":
        return Eigenpairs(
            np.append(self.values, other.values),
            np.hstack([self.vectors, other.vectors]),
            np.append(self.errors, other.errors),
        )


def merge(comm: MPI.Comm, kept: Eigenpairs, more: Eigenpairs) -> Eigenpairs:
    """`kept`, and those of `more` that it lacks. Collective.

    A pair is new unless its vector lies in the span of those with the same value. So a multiple
    eigenvalue that two tiles found comes out with its multiplicity, no more and no less.
    """
    both = kept + more
    old = np.arange(len(both)) < len(kept)
    keep = old.copy()

    def outside_span(j: int, others: np.ndarray) -> float:
        """The squared sine of the angle between a vector and the span of others, if one of those is old."""
        if not (others & old).any():
            return 1.0
        block = both.vectors[:, [*np.flatnonzero(others & keep), j]]
        gram = total(comm, block.conj().T @ block)
        return 1 - (gram[-1, :-1] @ np.linalg.solve(gram[:-1, :-1], gram[:-1, -1])).real / gram[-1, -1].real

    for j in range(len(kept), len(both)):
        gap = abs(both.values / both.values[j] - 1)
        same_value = gap < SAME_VALUE + ERRORS_APART * both.errors[j]
        keep[j] = outside_span(j, same_value) > NEW_DIRECTION and outside_span(j, gap < NEAR_VALUE) > COPY
    return both[keep]
