"""The power that leaves a chain in a uniform background. exteriors/exterior.py describes the methods.

An open order leaves on the cone of the wavevectors K = (κ, q cos φ, q sin φ). So a *direction* here is a row with κ on
the chain's axis, and a unit vector across it. If one cell's sources alone have the far field f, the sum over the cells
of the period a picks out those cones, and each cell radiates

    Σ (2π/a) ∮ |f(K/k)|² dφ.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fenics_resonances.errors import InputError
from fenics_resonances.exteriors.free_waves import circle_rule, highest_radiated_order
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.formulations.sources import Sources
from fenics_resonances.geometries.domains import AIR
from fenics_resonances.geometries.periods import order_spacing, periodic_axes
from fenics_resonances.scaled.diffraction import UPPER, HalfSpace, Orders
from fenics_resonances.scaled.structure import ScaledStructure


def across_chain(structure: ScaledStructure, along: np.ndarray, omega: np.ndarray | complex) -> np.ndarray:
    """q in the background, continued from the real axis straight down. The values of κ broadcast against ω."""
    return HalfSpace(UPPER, structure.media[AIR]).normal_wavenumber(abs(along), omega + 0j)


@dataclass(frozen=True)
class ChainFarField:
    """It serves only the energy balance. With layers, it does so only where no wave leaves."""

    structure: ScaledStructure
    half_spaces = ()
    reaches_all_sources = True

    @property
    def takes_all_power(self) -> bool:
        return not self.structure.slabs or self._is_below_light_lines

    @property
    def _is_below_light_lines(self) -> bool:
        """Whether the layers are lossless and bear no plasmon, and all orders are closed in each of them."""
        least = Orders.up_to(self.structure, 0).moduli[0]
        highest = self.structure.window.box.right
        for region in self.structure.reference.regions:
            medium = self.structure.media[region]
            if medium.may_absorb:
                return False
            if medium.is_wall:
                continue
            rho, eta = np.real(medium.uniform(highest))
            if min(rho, eta) <= 0 or highest**2 * eta / rho >= least**2:
                return False
        return True

    @property
    def _is_along(self) -> np.ndarray:
        """Which coordinate runs along the chain."""
        return periodic_axes(self.structure.frame.periods)

    def directions(self, given: np.ndarray) -> np.ndarray:
        raise InputError(
            "lattice: the far field isn't offered for a chain in 3D, which radiates on cones round its axis"
        )

    def is_open(self, directions: np.ndarray) -> np.ndarray:
        return np.zeros(directions.shape[:-1], bool)

    def direction_rule(self, wavenumber: float, sector: Sector) -> tuple[np.ndarray, np.ndarray]:
        if self.structure.slabs:
            assert self._is_below_light_lines
            return np.empty((0, 3)), np.empty(0)
        # All the orders that are open anywhere near the window.
        largest = self.structure.window.surroundings.right
        orders = Orders.up_to(self.structure, largest)
        circle, arcs = circle_rule(highest_radiated_order(largest))
        directions = np.repeat(orders.lateral[:, None], len(circle), axis=1)
        directions[..., ~self._is_along] = circle
        return directions.reshape(-1, 3), np.tile(arcs, len(orders))

    def shares_of_mesh(self, directions: np.ndarray) -> np.ndarray:
        # An order may lie in a mirror plane.
        return np.full(len(directions), 1 / self.structure.frame.copies)

    def highest_order(self, wavenumber: float) -> int:
        return 0

    def amplitudes(
        self, pieces: Iterable[Sources], omega: complex, directions: np.ndarray, sector: Sector
    ) -> np.ndarray:
        # Σ exp(-iK·y)(s - iK·d), or for light the part across K of Σ exp(-iK·y)(s + iK × d).
        across = across_chain(self.structure, directions[:, self._is_along], omega)
        wavevectors = np.where(self._is_along, directions, across * directions)
        is_vector = self.structure.physics.is_vector
        sums = np.zeros(wavevectors.shape if is_vector else len(wavevectors), complex)
        for sources in pieces:
            points, monopoles, dipoles = sources.flat()
            phases = np.exp(-1j * wavevectors @ points.T)
            if monopoles is not None:
                sums += phases @ monopoles[..., 0]
            if dipoles is not None:
                moments = phases @ dipoles[..., 0]
                sums += 1j * np.cross(wavevectors, moments) if is_vector else -1j * (wavevectors * moments).sum(axis=1)
        if not is_vector:
            return sums
        along = (wavevectors * sums).sum(axis=1) / omega**2
        return sums - along[:, None] * wavevectors

    def factor(self, omega: np.ndarray | complex, directions: np.ndarray) -> np.ndarray:
        return np.full(np.shape(omega) + (len(directions),), 1 / (4 * np.pi))

    def admittance(self, omega: np.ndarray | float, directions: np.ndarray) -> np.ndarray:
        is_open = np.greater.outer(omega, abs(directions @ self._is_along))
        return is_open * order_spacing(self.structure.frame.periods)
