"""The scalar field outside the unit ball of many sources inside it, for many modes at once.

For each mode the kernel is a smooth function of distance there. In a Chebyshev basis of distance, one matrix product
for each target serves all the modes.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from fenics_resonances.exteriors.free_waves import FreeWaves
from fenics_resonances.fields.patch import real_product
from fenics_resonances.formulations.sources import Sources

# The number of Chebyshev terms at the lowest frequencies.
FEWEST_TERMS = 8
# The further terms for each radian of the longest distance. The series needs half a term for each.
TERMS_PER_RADIAN = 0.55
# A singular kernel needs this multiple of √(longest/shortest distance) more.
TERMS_NEAR_SINGULARITY = 2
# Curved cells may reach a little beyond the unit ball, so the series begins at this share of the least distance to it.
BELOW_SHORTEST = 0.9
# For the same reason it ends at this multiple of the greatest distance.
BEYOND_LONGEST = 1.02


@dataclass(frozen=True)
class _Basis:
    """The first Chebyshev polynomials on an interval of distances."""

    shortest: float
    longest: float
    terms: int

    @classmethod
    def for_targets(cls, waves: FreeWaves, omega: np.ndarray, targets: np.ndarray) -> "_Basis":
        """A basis that holds the kernels from anywhere in the unit ball to any target."""
        radii = np.linalg.norm(targets, axis=1)
        shortest = BELOW_SHORTEST * (radii.min() - 1)
        longest = BEYOND_LONGEST * (radii.max() + 1)
        terms = FEWEST_TERMS + TERMS_PER_RADIAN * abs(omega).max() * longest
        if waves.is_singular:
            terms += TERMS_NEAR_SINGULARITY * np.sqrt(longest / shortest)
        return cls(shortest, longest, int(terms))

    @property
    def nodes(self) -> np.ndarray:
        """The distances at which a series interpolates."""
        width = self.longest - self.shortest
        return self.shortest + width * (chebyshev.chebpts1(self.terms) + 1) / 2

    def series(self, at_nodes: np.ndarray) -> np.ndarray:
        """The coefficients by (term, mode), from values by (node, mode)."""
        vandermonde = chebyshev.chebvander(chebyshev.chebpts1(self.terms), self.terms - 1)
        return np.linalg.inv(vandermonde) @ at_nodes

    def at(self, distances: np.ndarray) -> np.ndarray:
        """The polynomials by (term, distance)."""
        width = self.longest - self.shortest
        x = 2 * (distances - self.shortest) / width - 1
        return chebyshev.chebvander(x, self.terms - 1).T


def sum_outside_unit_ball(
    waves: FreeWaves, pieces: Iterable[Sources], omega: np.ndarray, targets: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Σ Φ s + ∇Φ·d over sources in the unit ball.

    Args:
        waves: They give Φ.
        pieces: The sources, with one field for each mode.
        omega: Each mode's frequency.
        targets: Points outside the unit ball, as rows.

    Returns:
        The field by (target, mode), and each mode's strength: the sum of its sources' moduli, each times the least
        modulus of its kernel.
    """
    basis = _Basis.for_targets(waves, omega, targets)
    nodes = basis.nodes[:, None]
    green = waves.green(omega, nodes)
    slope = waves.green_slope(omega, nodes)
    green_series = basis.series(green)
    slope_series = basis.series(slope)

    field = np.zeros((len(targets), len(omega)), complex)
    strength = np.zeros(len(omega))
    for sources in pieces:
        points, monopoles, dipoles = sources.flat()
        if monopoles is not None:
            strength += abs(monopoles).sum(axis=0) * abs(green).min(axis=0)
        if dipoles is not None:
            strength += abs(dipoles).sum(axis=(0, 1)) * abs(slope).min(axis=0)
        for i, target in enumerate(targets):
            offsets = points - target
            distances = np.sqrt(np.einsum("pi,pi->p", offsets, offsets))
            polynomials = basis.at(distances)
            if monopoles is not None:
                moments = real_product(polynomials, monopoles)
                field[i] += (green_series * moments).sum(axis=0)
            if dipoles is not None:
                units = offsets / distances[:, None]
                radial = real_product(units[:, None], dipoles)[:, 0]
                moments = real_product(polynomials, radial)
                field[i] += (slope_series * moments).sum(axis=0)
    return field, strength
