"""What a sweep and a pseudospectrum found, as plain data."""

from dataclasses import dataclass

import numpy as np

# Far above rounding, and far below the factor of two or more by which a bound on Q lies under -Re ω / (2 Im ω).
SAME_DECAY = 1e-6


def are_lower_bounds(frequencies: np.ndarray, q_factors: np.ndarray) -> np.ndarray:
    """Which Q factors don't follow from their complex frequencies."""
    decay_of_q = frequencies.real / (2 * q_factors)
    follows = np.isclose(decay_of_q, -frequencies.imag, rtol=SAME_DECAY, atol=0)
    return np.isfinite(frequencies) & ~follows


@dataclass(frozen=True)
class Tracks:
    """Resonances by (value, track). A track is one mode, and is NaN where that is outside the window.

    Attributes:
        frequencies: Complex, in `unit`.
        q_factors: -Re ω / (2 Im ω), or the least that Q can be where `q_is_lower_bound`.
        error_estimates: Relative.
        shortfalls: For each value, those of its spectrum.
        label: The parameter in words, with its unit.
    """

    parameter: str
    values: np.ndarray
    frequencies: np.ndarray
    q_factors: np.ndarray
    error_estimates: np.ndarray
    shortfalls: list[list[str]]
    unit: str | None
    label: str = ""

    @property
    def converged(self) -> bool:
        return not any(self.shortfalls)

    @property
    def q_is_lower_bound(self) -> np.ndarray:
        """Where Im ω is too small to tell from its error, so that `q_factors` doesn't follow from it."""
        return are_lower_bounds(self.frequencies, self.q_factors)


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
