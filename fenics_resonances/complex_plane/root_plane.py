"""The plane of t = √(ω² - ω₀²) round a branch point ω₀, in which both sheets of that root lie side by side.

The eigensolvers measure errors relative to the eigenvalue, so their unknown here is z = ω₀ + t.
"""

from dataclasses import dataclass

import numpy as np

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.complex_plane.fitting import Fit, fit_rational
from fenics_resonances.complex_plane.rational import Rational
from fenics_resonances.complex_plane.tiles import MARGIN, Tile

# Functions are fitted on so many points of a circle round the tile's zone.
SAMPLES = 60
# The fits need only place each eigenvalue well within the margin of the smallest tile in ω.
ACCURACY = 1e-8
# A fit that is this many times worse has failed.
FAILED = 100


@dataclass(frozen=True)
class RootPlane:
    """The square with |Re t| and |Im t| up to `half_side`."""

    branch_point: complex
    half_side: float

    @classmethod
    def holding(cls, branch_point: complex, distance: float) -> "RootPlane":
        """One that holds all frequencies within a distance of the branch point."""
        return cls(branch_point, (distance * (2 * abs(branch_point) + distance)) ** 0.5)

    def root(self, z: np.ndarray) -> np.ndarray:
        """t."""
        return z - self.branch_point

    def frequency(self, z: np.ndarray) -> np.ndarray:
        return np.sqrt(self.branch_point**2 + self.root(z) ** 2)

    def holds(self, box: FrequencyBox) -> bool:
        """Whether a box of frequencies lies in the square, on both sheets."""
        corners = box.boundary(1)
        return bool((abs(corners**2 - self.branch_point**2) <= self.half_side**2).all())

    def tile(self, expected: float) -> Tile:
        """The square in z, with so many eigenvalues expected."""
        box = FrequencyBox.around(self.branch_point, self.half_side)
        margin = MARGIN * self.half_side
        return Tile(box, box.grown(margin), expected, margin)

    @property
    def samples(self) -> np.ndarray:
        """The values of z that `fitted` needs."""
        turns = np.exp(2j * np.pi * (np.arange(SAMPLES) + 0.5) / SAMPLES)
        return self.branch_point + self.tile(0).zone.radius * turns

    def fitted(self, values: np.ndarray) -> Rational | None:
        """The function of z with these values at the samples, or None if it has a singularity other than a pole."""
        fit: Fit = fit_rational(self.samples, values, ACCURACY)
        return fit.function if fit.error <= FAILED * ACCURACY else None

    def of_frequency(self, function: Rational) -> Rational | None:
        """A function of ω as one of z. That is exact for c₀ + c₂ω², as ω² = ω₀² + (z - ω₀)²."""
        constant, linear, quadratic = function.polynomial
        if linear or len(function.poles):
            return self.fitted(function(self.frequency(self.samples)))
        center = self.branch_point
        return Rational((constant + 2 * quadratic * center**2, -2 * quadratic * center, quadratic))
