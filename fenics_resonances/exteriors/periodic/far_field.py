"""The waves that leave a lattice. exteriors/exterior.py describes the methods.

They are its open diffraction orders. So a *direction* here is a row with the κ of an order, and 1 or -1 for the
half-space in place of the last coordinate. Over a cell of the area S, the lattice's Green function is

    Φ(x, y) = Σ i/(2ρβS) exp(iK·(x - y)),    K = (κ, ±β).

The sources are those of the equivalence surface. Each half-space has its own part of that, so the layers don't enter.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fenics_resonances.errors import InputError
from fenics_resonances.exteriors.periodic.harmonics import FaceHarmonics
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.formulations.sources import Sources
from fenics_resonances.geometries.periods import cross_section
from fenics_resonances.scaled.diffraction import POINTS_PER_SIDE, UPPER, HalfSpace, half_spaces
from fenics_resonances.scaled.structure import ScaledStructure

# A wave with less than this share of any of a sector's harmonics is one that its parities forbid.
FORBIDDEN = 1e-9


def moduli_of(directions: np.ndarray) -> np.ndarray:
    """|κ|."""
    return np.linalg.norm(directions[:, :-1], axis=1)


@dataclass(frozen=True)
class LatticeFarField:
    structure: ScaledStructure
    half_spaces = ("up", "down")
    reaches_all_sources = False

    @property
    def takes_all_power(self) -> bool:
        box = self.structure.window.box
        frequencies = np.linspace(box.left, box.right, POINTS_PER_SIDE)
        for region in self.structure.reference.regions:
            medium = self.structure.media[region]
            # A model with no damping, such as Sellmeier's, is real all along the real axis.
            if medium.may_absorb and np.imag(np.broadcast_arrays(*medium.uniform(frequencies))).any():
                return False
        return True

    def directions(self, given: np.ndarray) -> np.ndarray:
        raise InputError("lattice: it radiates only into its diffraction orders; use mode.orders in place of far_field")

    def is_open(self, directions: np.ndarray) -> np.ndarray:
        return np.zeros(directions.shape[:-1], bool)

    def direction_rule(self, wavenumber: float, sector: Sector) -> tuple[np.ndarray, np.ndarray]:
        # All the orders that are open anywhere near the window, but for those that the sector's parities forbid.
        rows = [np.empty((0, self.structure.dimension))]
        for half_space in half_spaces(self.structure):
            largest = half_space.largest_wavenumber(self.structure.window.surroundings)
            face = FaceHarmonics.of(self.structure, half_space, largest, sector.parities)
            is_allowed = (abs(face.combinations) > FORBIDDEN).any(axis=1)
            own = np.unique(face.lateral[is_allowed], axis=0)
            own[:, -1] = half_space.side
            rows.append(own)
        directions = np.concatenate(rows)
        return directions, np.ones(len(directions))

    def shares_of_mesh(self, directions: np.ndarray) -> np.ndarray:
        # An order may lie in a mirror plane.
        return np.full(len(directions), 1 / self.structure.frame.copies)

    def highest_order(self, wavenumber: float) -> int:
        return 0

    def _sources_of(self, half_space: HalfSpace, points: np.ndarray) -> np.ndarray:
        """Which points lie in a half-space."""
        slabs = self.structure.reference
        return slabs.index_at(points) == (len(slabs.planes) if half_space.side == UPPER else 0)

    def _amplitudes_in(
        self, half_space: HalfSpace, sources: Sources, omega: complex, directions: np.ndarray
    ) -> np.ndarray:
        """Σ exp(-iK·y)(s - iK·d), or for light the part across K of Σ exp(-iK·y)(s + iK × d)."""
        wavevectors = directions.astype(complex)
        wavevectors[:, -1] *= half_space.normal_wavenumber(moduli_of(directions), omega)
        points, monopoles, dipoles = sources.flat()
        is_own = self._sources_of(half_space, points)
        phases = np.exp(-1j * wavevectors @ points[is_own].T)
        is_vector = self.structure.physics.is_vector
        sums = np.zeros(wavevectors.shape if is_vector else len(wavevectors), complex)
        if monopoles is not None:
            sums += phases @ monopoles[is_own, ..., 0]
        if dipoles is not None:
            moments = phases @ dipoles[is_own, :, 0]
            sums += 1j * np.cross(wavevectors, moments) if is_vector else -1j * (wavevectors * moments).sum(axis=1)
        if not is_vector:
            return sums
        along = (wavevectors * sums).sum(axis=1) / (omega**2 * half_space.squared_index(omega))
        return sums - along[:, None] * wavevectors

    def amplitudes(
        self, pieces: Iterable[Sources], omega: complex, directions: np.ndarray, sector: Sector
    ) -> np.ndarray:
        shape = directions.shape if self.structure.physics.is_vector else (len(directions),)
        amplitudes = np.zeros(shape, complex)
        for sources in pieces:
            for half_space in half_spaces(self.structure):
                is_own = directions[:, -1] == half_space.side
                amplitudes[is_own] += self._amplitudes_in(half_space, sources, omega, directions[is_own])
        return amplitudes

    def _normal_flux(self, omega: np.ndarray | complex, directions: np.ndarray) -> np.ndarray:
        """ρβS, by ([frequency,] direction)."""
        frequencies = np.asarray(omega)[..., None]
        fluxes = np.zeros(np.shape(omega) + (len(directions),), complex)
        for half_space in half_spaces(self.structure):
            is_own = directions[:, -1] == half_space.side
            rho = half_space.medium.uniform(frequencies)[0]
            fluxes[..., is_own] = rho * half_space.normal_wavenumber(moduli_of(directions[is_own]), frequencies)
        return fluxes * cross_section(self.structure.frame.periods)

    def factor(self, omega: np.ndarray | complex, directions: np.ndarray) -> np.ndarray:
        return 0.5j / self._normal_flux(omega, directions)

    def admittance(self, omega: np.ndarray | float, directions: np.ndarray) -> np.ndarray:
        return self._normal_flux(omega, directions).real
