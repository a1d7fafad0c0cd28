"""The `FarField` of a stack of layers. exteriors/exterior.py describes the methods."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fenics_resonances.exteriors.exterior import FarField
from fenics_resonances.exteriors.free_waves import FREE_WAVES, highest_radiated_order
from fenics_resonances.exteriors.layered.half_spaces import HalfSpaces, sides_of
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.formulations.sources import Sources
from fenics_resonances.scaled.medium import Medium
from fenics_resonances.scaled.structure import ScaledStructure


@dataclass(frozen=True)
class LayeredFarField:
    """The waves that leave through the transparent half-spaces.

    Attributes:
        free: The far field of the background without the layers.
    """

    structure: ScaledStructure
    ends: HalfSpaces
    free: FarField
    half_spaces = ("up", "down")
    reaches_all_sources = False

    @property
    def _media(self) -> list[Medium]:
        return [self.structure.media[region] for region in self.structure.reference.regions]

    @property
    def takes_all_power(self) -> bool:
        """Only a slab guides waves, and only a lossy medium or a metal absorbs them."""
        if any(medium.may_absorb for medium in self._media):
            return False
        open_slabs = sum(not medium.is_wall for medium in self._media)
        return open_slabs == len(self.ends.transparent)

    def directions(self, given: np.ndarray) -> np.ndarray:
        directions = self.free.directions(given)
        self.ends.check("directions", directions)
        return directions

    def is_open(self, directions: np.ndarray) -> np.ndarray:
        return np.isin(sides_of(directions), self.ends.transparent)

    def direction_rule(self, wavenumber: float, sector: Sector) -> tuple[np.ndarray, np.ndarray]:
        # The images of the sources lie twice as far as the planes.
        images = 2 * np.abs(self.structure.reference.planes)
        size = float(images.max(initial=1))
        return self.ends.direction_rule(wavenumber * size, sector)

    def shares_of_mesh(self, directions: np.ndarray) -> np.ndarray:
        return self.free.shares_of_mesh(directions)

    def highest_order(self, wavenumber: float) -> int:
        """Guided waves count too, and none is shorter than the waves of the densest slab."""
        largest_index = 1.0
        for medium in self._media:
            if not medium.is_wall:
                rho, eta = medium.uniform(self.structure.window.box.right)
                largest_index = max(largest_index, np.sqrt(eta / rho).real)
        return highest_radiated_order(wavenumber * largest_index)

    def amplitudes(
        self, pieces: Iterable[Sources], omega: complex, directions: np.ndarray, sector: Sector
    ) -> np.ndarray:
        is_vector = self.structure.physics.is_vector
        pieces = list(pieces)
        sides = sides_of(directions)
        amplitudes = np.zeros((len(directions), 3 if is_vector else 1), complex)
        for side in np.unique(sides).tolist():
            waves = self.ends.waves_from(side, omega, directions[sides == side])
            amplitudes[sides == side] = waves.amplitudes(pieces, sector)
        return amplitudes if is_vector else amplitudes[:, 0]

    def _far_away(self, omega: np.ndarray | complex, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """ρ and k, by ([frequency,] direction)."""
        omega = np.asarray(omega)
        heights = sides_of(directions) * np.inf
        coefficients = self.structure.reference_at(heights[:, None], omega)
        rho, eta = np.moveaxis(coefficients, 1, -1)
        return rho, omega[..., None] * np.sqrt(eta / rho)

    def factor(self, omega: np.ndarray | complex, directions: np.ndarray) -> np.ndarray:
        rho, k = self._far_away(omega, directions)
        return FREE_WAVES[self.structure.dimension].far_factor(k) / rho

    def admittance(self, omega: np.ndarray | float, directions: np.ndarray) -> np.ndarray:
        rho, k = self._far_away(omega, directions)
        return (rho * k).real
