"""What the rest of the program may ask of a truncation of the open domain."""

from typing import Any, Protocol

import numpy as np
import scipy.sparse

from fenics_resonances.assembly.matrices import Assembler
from fenics_resonances.problem.settings import Settings
from fenics_resonances.scaled.structure import ScaledStructure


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

    def shells(
        self, settings: Settings, length: float, omega: np.ndarray, degree: int, phase: float
    ) -> tuple[float, ...]:
        """The radii of the cells that it adds beyond the physical domain, if any.

        Args:
            length: The scaled unit of length, in that of the settings.
            omega: Samples of the searched frequencies.
            phase: The kh that a cell of this degree can hold.
        """

    def dense_unknowns(self, dimension: int) -> int:
        """How many added unknowns couple with all those of the boundary."""

    def weaknesses(self, structure: ScaledStructure, omega: np.ndarray) -> list[str]:
        """In words, where it is so poor among these frequencies that a resonance needn't appear at all."""

    def settings(self, length: float) -> dict[str, float]:
        """The keys of `[solver]` that describe it, for this unit of length."""

    def stored(self) -> dict[str, Any]:
        """JSON data, from which the exterior makes it again."""
