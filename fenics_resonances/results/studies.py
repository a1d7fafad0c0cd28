"""What a sweep and a pseudospectrum found, as plain data."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Tracks:
    """Resonances by (value, track). A track is one mode, and is NaN where that is outside the window.

    Attributes:
        frequencies: Complex, in `unit`.
        error_estimates: Relative.
        shortfalls: For each value, those of its spectrum.
    """

    parameter: str
    values: np.ndarray
    frequencies: np.ndarray
    q_factors: np.ndarray
    error_estimates: np.ndarray
    shortfalls: list[list[str]]
    unit: str | None

    @property
    def converged(self) -> bool:
        return not any(self.shortfalls)


@dataclass(frozen=True)
class PseudospectrumValues:
    """The δ-pseudospectrum is where `values` is below δ.

    Attributes:
        frequencies: The grid, by (row, column), in `unit`.
        values: The smallest singular value there, of the matrix of the problem scaled to size one.
    """

    formulation: str
    frequencies: np.ndarray
    values: np.ndarray
    unit: str | None
