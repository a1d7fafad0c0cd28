"""Sets of eigenpairs."""

from dataclasses import dataclass
from typing import Any

from mpi4py import MPI

import numpy as np

from fenics_resonances.parallel import total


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


def clusters(values: np.ndarray, relative_gap: Any) -> list[np.ndarray]:
    """Groups of indices whose values are linked by steps smaller than the gap, which may differ by value."""
    reach = relative_gap * abs(values)
    label = np.arange(len(values))
    for i, j in np.argwhere(np.triu(abs(values[:, None] - values) <= np.minimum(reach[:, None], reach), 1)):
        label[label == label[j]] = label[i]
    return [np.flatnonzero(label == one) for one in np.unique(label)]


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
        # An ill-conditioned value can differ between two runs far more than its vector does.
        keep[j] = outside_span(j, gap < 1e-5 + 10 * both.errors[j]) > 1e-2 and outside_span(j, gap < 1e-2) > 1e-6
    return both[keep]


def match(values: np.ndarray, others: np.ndarray) -> np.ndarray:
    """For each value the index of its own partner among the others, closest pairs first, or -1."""
    distance = abs(values[:, None] - others)
    partner = np.full(len(values), -1)
    while (partner >= 0).sum() < min(distance.shape):
        best = distance.argmin(axis=1)
        mutual = (distance.argmin(axis=0)[best] == np.arange(len(values))) & (partner < 0)
        partner[mutual] = best[mutual]
        distance[mutual] = distance[:, best[mutual]] = np.inf
    return partner


def distances(values: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The relative distance from each value to its partner, or infinity."""
    return abs(values - np.append(others, np.inf)[match(values, others)]) / abs(values)
