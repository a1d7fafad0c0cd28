"""Sets of eigenpairs."""

from dataclasses import dataclass

from mpi4py import MPI

import numpy as np

from fenics_resonances.eigenvectors import Columns, Eigenvectors
from fenics_resonances.parallel import total

# Two values are the same within this relative distance, plus `ERRORS_APART` times the new one's error.
SAME_VALUE = 1e-5
ERRORS_APART = 10
# The new vector then counts if this share of its square is outside the span of the others.
NEW_DIRECTION = 1e-2
# An ill-conditioned value can differ between two runs far more than its vector does. So a pair within this relative
# distance is a copy too, if under the share `COPY` of its square is new.
NEAR_VALUE = 1e-2
COPY = 1e-6
# The error of a pair that no solver has seen yet.
UNKNOWN_ERROR = 1.0
# A Rayleigh-Ritz step mixes the pairs' errors, so one of this size may still be that guess.
LARGEST_MEASURED_ERROR = 0.9


@dataclass(frozen=True)
class Eigenpairs:
    """Eigenvalues, the same on all ranks, and this rank's rows of their vectors.

    Attributes:
        vectors: One column for each value.
        errors: The relative error that the eigensolver has left in each value.
    """

    values: np.ndarray
    vectors: Eigenvectors
    errors: np.ndarray

    @classmethod
    def none(cls, rows: int) -> "Eigenpairs":
        return cls.converged(np.empty(0, complex), np.empty((rows, 0), complex))

    @classmethod
    def converged(cls, values: np.ndarray, right: np.ndarray) -> "Eigenpairs":
        """Those that a solver has finished. If their matrix isn't symmetric, they still lack their left vectors."""
        return cls(values, Eigenvectors(right), np.zeros(len(values)))

    @classmethod
    def guessed(cls, values: np.ndarray, vectors: Eigenvectors) -> "Eigenpairs":
        """Those of another discretisation, as a start for polishing."""
        return cls(values, vectors, np.full(len(values), UNKNOWN_ERROR))

    @property
    def are_measured(self) -> np.ndarray:
        """Which errors are."""
        return self.errors < LARGEST_MEASURED_ERROR

    def copy(self) -> "Eigenpairs":
        """With arrays of its own, in which each vector is contiguous."""
        vectors = self.vectors.mapped(lambda block: np.array(block, order="F"))
        return Eigenpairs(self.values.copy(), vectors, self.errors.copy())

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, which: Columns) -> "Eigenpairs":
        return Eigenpairs(self.values[which], self.vectors[which], self.errors[which])

    def __setitem__(self, which: Columns, new: "Eigenpairs") -> None:
        self.values[which] = new.values
        self.vectors[which] = new.vectors
        self.errors[which] = new.errors

    def __add__(self, other: "Eigenpairs") -> "Eigenpairs":
        return Eigenpairs(
            np.append(self.values, other.values),
            Eigenvectors.joined([self.vectors, other.vectors]),
            np.append(self.errors, other.errors),
        )


def _share_outside_span(comm: MPI.Comm, block: np.ndarray) -> float:
    """The squared sine of the angle between the last column u and the span of the others U.

    It is 1 - uᴴU (UᴴU)⁻¹ Uᴴu / uᴴu.
    """
    gram = total(comm, block.conj().T @ block)
    coefficients = np.linalg.solve(gram[:-1, :-1], gram[:-1, -1])
    inside = gram[-1, :-1] @ coefficients
    return 1 - inside.real / gram[-1, -1].real


def merge(comm: MPI.Comm, kept: Eigenpairs, more: Eigenpairs) -> Eigenpairs:
    """One set with the pairs of another that it lacks. Collective.

    A pair is new unless its vector lies in the span of those with the same value. So a multiple
    eigenvalue that two tiles found comes out with its multiplicity, no more and no less.

    Args:
        kept: All of these stay.
        more: They are distinct among themselves.
    """
    both = kept + more
    is_old = np.arange(len(both)) < len(kept)
    is_kept = is_old.copy()

    def is_new(pair: int, is_neighbour: np.ndarray, least_share: float) -> bool:
        if not (is_neighbour & is_old).any():
            return True
        columns = [*np.flatnonzero(is_neighbour & is_kept), pair]
        return _share_outside_span(comm, both.vectors.right[:, columns]) > least_share

    for pair in range(len(kept), len(both)):
        gaps = abs(both.values / both.values[pair] - 1)
        is_same = gaps < SAME_VALUE + ERRORS_APART * both.errors[pair]
        is_near = gaps < NEAR_VALUE
        is_kept[pair] = is_new(pair, is_same, NEW_DIRECTION) and is_new(pair, is_near, COPY)
    return both[is_kept]
