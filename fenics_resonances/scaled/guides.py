"""Waves φ(z) exp(iβx) of the layers alone, where -(ρφ')' + ρβ²φ - ω²ηφ = 0.

Light in 3D has two kinds: φ is the part of E, or of H, that lies across the plane of incidence.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.complex_plane.roots import windings
from fenics_resonances.scaled.medium import Medium
from fenics_resonances.scaled.structure import ScaledStructure

# Each side of a contour has so many points for each radian across the layers, within these bounds.
POINTS_PER_RADIAN, FEWEST_POINTS, MOST_POINTS = 4, 100, 5000
# A film of the thickness t has no plasmon beyond βt = 6, unless its ε is within 1% of minus its neighbour's.
# A mesh couldn't follow a larger β than the second value in any case. The search goes down from there in such steps.
MOST_PHASE_ACROSS_FILM, SHORTEST_PLASMON, STEP = 6.0, 300.0, 1.4


def normal_wavenumber(squared: np.ndarray, lateral: np.ndarray, stretch: complex) -> np.ndarray:
    """√(k² - β²), with the sign that decays along a coordinate that is stretched by a complex factor."""
    return 1j * np.sqrt((lateral**2 - squared) * stretch**2 + 0j) / stretch


@dataclass(frozen=True)
class Guide:
    """One kind of wave in adjacent slabs. The first and the last are each a half-space or a wall.

    Attributes:
        planes: Between the slabs, ascending.
        is_magnetic: Whether φ is H of light in 3D.
    """

    media: tuple[Medium, ...]
    planes: tuple[float, ...]
    is_magnetic: bool

    @property
    def half_spaces(self) -> list[Medium]:
        return [medium for medium in (self.media[0], self.media[-1]) if not medium.is_wall]

    def vanishes_at(self, wall: Medium) -> bool:
        """Whether φ does. Otherwise its slope does."""
        return wall.is_essential_wall and not self.is_magnetic

    def coefficients(self, medium: Medium, omega: np.ndarray | complex) -> tuple[np.ndarray, np.ndarray]:
        """ρ and k²."""
        rho, eta = medium.uniform(omega)
        return 1 / eta if self.is_magnetic else rho, omega**2 * eta / rho

    def _outgoing(self, medium: Medium, omega: np.ndarray, lateral: np.ndarray, stretch: complex) -> list[np.ndarray]:
        """φ and its outward flux ρφ' at an end."""
        if medium.is_wall:
            return [np.zeros(1), np.ones(1)][:: 1 if self.vanishes_at(medium) else -1]
        rho, squared = self.coefficients(medium, omega)
        return [np.ones(1), 1j * rho * normal_wavenumber(squared, lateral, stretch)]

    def relation(self, omega: np.ndarray, lateral: np.ndarray, stretch: complex) -> np.ndarray:
        """Zero where a wave needs no source. It is analytic, but for a positive factor against overflow."""
        value, flux = self._outgoing(self.media[0], omega, lateral, stretch)
        flux = -flux
        for medium, thickness in zip(self.media[1:-1], np.diff(self.planes)):
            rho, squared = self.coefficients(medium, omega)
            k = normal_wavenumber(squared, lateral, 1) + 1e-100
            # With Im k ≥ 0, these are cos kd and sin kd over exp(Im kd).
            turn = np.exp(-1j * k.real * thickness)
            change = np.expm1(2j * k * thickness)
            cos, sin = turn * (1 + change / 2), turn * change / 2j
            value, flux = cos * value + sin * flux / (rho * k), cos * flux - sin * rho * k * value
            size = abs(value) + abs(flux)
            value, flux = value / size, flux / size
        end_value, end_flux = self._outgoing(self.media[-1], omega, lateral, stretch)
        return flux * end_value - value * end_flux

    def points_per_side(self, wavenumber: float) -> int:
        """Enough to follow `relation` along a contour on which wavenumbers change by this much."""
        phase = wavenumber * (self.planes[-1] - self.planes[0]) if self.planes else 0
        return int(np.clip(POINTS_PER_RADIAN * phase, FEWEST_POINTS, MOST_POINTS))

    def count(self, omega: np.ndarray, corners: np.ndarray, stretch: complex) -> np.ndarray:
        """For each frequency, the number of waves whose β lies in a polygon. Its corners run anticlockwise."""
        steps = self.points_per_side(float(abs(corners).max()))
        contour = np.linspace(corners, np.roll(corners, -1), steps, endpoint=False).T.ravel()
        return windings(self.relation(omega[:, None], contour, stretch))

    def film_plasmon(self, omega: np.ndarray) -> float:
        """A bound on the β of plasmons on films and in gaps, at real ω; 0 if none is shorter than light."""
        media = [medium for medium in self.media if not medium.is_wall]
        rho, squared = np.array([self.coefficients(medium, omega) for medium in media]).swapaxes(0, 1)
        if len(self.planes) < 2 or (rho.real > 0).all():
            return 0.0
        of_light = max(np.sqrt(squared).real.max(), omega.max())
        bound = min(MOST_PHASE_ACROSS_FILM / np.diff(self.planes).min() + STEP * of_light, SHORTEST_PLASMON)
        while bound > STEP * of_light:
            box = FrequencyBox(bound / STEP, bound, -bound / 3, bound / 3)
            if self.count(omega, box.boundary(1), 1).any():
                return float(bound)
            bound /= STEP
        return 0.0


def guides(structure: ScaledStructure) -> list[Guide]:
    """Those of the reference medium, from below. Walls part them."""
    media = tuple(structure.media[r] for r in structure.reference.regions)
    planes = structure.reference.planes
    ends = sorted({0, len(planes), *(slab for slab, medium in enumerate(media) if medium.is_wall)})
    runs = [(first, last) for first, last in pairwise(ends)] or [(0, 0)]
    return [
        Guide(media[first : last + 1], planes[first:last], is_magnetic)
        for first, last in runs
        if not all(medium.is_wall for medium in media[first : last + 1])
        for is_magnetic in ((False, True) if structure.physics.is_vector else (False,))
    ]
