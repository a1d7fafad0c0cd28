"""What a truncation of the open domain gives to the operator."""

from typing import Protocol

import numpy as np
import scipy.sparse

from fenics_resonances.assembly.matrices import Assembler


class Boundary(Protocol):
    """A truncation on one space. It may add unknowns, which follow the last rank's own."""

    @property
    def extra(self) -> int:
        """The number of added unknowns."""

    def close(self, terms: list[scipy.sparse.csr_array]) -> list[scipy.sparse.csr_array]:
        """A₀, A₁ and A₂ with the truncation, from those of the interior with empty added rows. Collective."""

    def extend(self, omega: np.ndarray, block: np.ndarray) -> np.ndarray:
        """Eigenvectors with their added unknowns, from the fields' owned rows. Collective."""

    def errors(self, omega: np.ndarray, block: np.ndarray) -> np.ndarray:
        """The relative error that the truncation causes in eigenvalues, for uᵀF'u = 1. Collective."""


class Truncation(Protocol):
    """The settings of a truncation, in scaled lengths. They don't depend on the degree."""

    @property
    def radius(self) -> float:
        """Of the physical domain."""

    def on(self, assembler: Assembler) -> Boundary:
        """Collective."""
