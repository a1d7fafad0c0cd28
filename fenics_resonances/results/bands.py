"""The bands of a lattice along a path through its Brillouin zone, as plain data."""

from dataclasses import dataclass

import numpy as np

from fenics_resonances.results.studies import are_lower_bounds


@dataclass(frozen=True)
class ZonePath:
    """Bloch vectors along straight legs.

    Attributes:
        fractions: Of the reciprocal vectors, by (point, vector).
        distances: Each point's along the path, in radians per length unit.
        ticks: The distances of the corners.
        tick_names: Their names, or their fractions as text.
    """

    fractions: np.ndarray
    distances: np.ndarray
    ticks: np.ndarray
    tick_names: list[str]


@dataclass(frozen=True)
class LightLine:
    """The threshold of one diffraction order in one half-space. Above it, the order carries power away.

    Attributes:
        side: "upper" or "lower".
        order: The multiples of the reciprocal vectors that are added to the Bloch vector.
        frequencies: Its real part at each point of the path.
    """

    side: str
    order: tuple[int, ...]
    frequencies: np.ndarray


@dataclass(frozen=True)
class BandValues(ZonePath):
    """Resonances by (point, band). A band is one mode, and is NaN where that is outside the window.

    Attributes:
        frequencies: Complex, in `unit`.
        q_factors: -Re ω / (2 Im ω), or the least that Q can be where `q_is_lower_bound`.
        error_estimates: Relative.
        shortfalls: For each point, those of its spectrum.
        light_lines: Those that come near the window. A crystal has none.
        frequency_range: The ends of the window's real part.
    """

    frequencies: np.ndarray
    q_factors: np.ndarray
    error_estimates: np.ndarray
    shortfalls: list[list[str]]
    light_lines: list[LightLine]
    frequency_range: tuple[float, float]
    unit: str | None

    @property
    def converged(self) -> bool:
        return not any(self.shortfalls)

    @property
    def q_is_lower_bound(self) -> np.ndarray:
        """Where Im ω is too small to tell from its error, so that `q_factors` doesn't follow from it."""
        return are_lower_bounds(self.frequencies, self.q_factors)


def place_in_words(fractions: np.ndarray) -> str:
    """A Bloch vector as in a problem file, such as "bloch = [0.25, 0]"."""
    numbers = ", ".join(f"{fraction:.6g}" for fraction in fractions)
    return f"bloch = [{numbers}]"
