"""The far field of scalar sources in a uniform medium."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import scipy.special

from fenics_resonances.errors import InputError
from fenics_resonances.exteriors.free_waves import FreeWaves, highest_radiated_order
from fenics_resonances.exteriors.plane_waves import plane_waves_of
from fenics_resonances.fields.sectors import Kind, Sector
from fenics_resonances.fields.symmetry import Symmetry
from fenics_resonances.formulations.sources import Sources
from fenics_resonances.geometries.frame import Frame
from fenics_resonances.geometries.meridian import Meridian

# A rule round an axis has so many polar angles beyond those that the orders of the far field need.
SPARE_DIRECTIONS = 4


def _rule_round_axis(meridian: Meridian, wavenumber: float, sector: Sector) -> tuple[np.ndarray, np.ndarray]:
    """Directions and weights for the intensity of one azimuthal order m.

    That is sin²⁽ᵐ⁻¹⁾θ times a polynomial in cos θ, which Gegenbauer's rule integrates.
    """
    power = max(sector.order - 1, 0)
    orders = max(highest_radiated_order(wavenumber) - sector.order, 0)
    count = orders + SPARE_DIRECTIONS
    # An even number of angles has none on the equator, which may be a mirror.
    count += count % 2
    cosines, weights = scipy.special.roots_gegenbauer(count, power + 0.5)
    squared_sines = 1 - cosines**2
    # The intensity brings the power of sin θ that Gegenbauer's weights include.
    polar_weights = weights / squared_sines**power

    azimuths, arcs = sector.azimuth_rule()
    in_plane = np.column_stack([np.sqrt(squared_sines), cosines])
    directions = meridian.to_space(in_plane[:, None], azimuths)
    return directions.reshape(-1, 3), np.outer(polar_weights, arcs).ravel()


@dataclass(frozen=True)
class UniformFarField:
    """A `FarField` that is open in every direction."""

    waves: FreeWaves
    frame: Frame
    half_spaces = ()
    takes_all_power = True
    reaches_all_sources = True

    def directions(self, given: np.ndarray) -> np.ndarray:
        vectors = self.waves.vectors(given)
        has_shape = vectors.shape[-1:] == (self.waves.dimension,)
        if not (has_shape and np.isfinite(vectors).all() and vectors.any(axis=-1).all()):
            raise InputError("directions: give ±1 in 1D, angles in radians in 2D, and vectors that aren't zero in 3D")
        return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)

    def is_open(self, directions: np.ndarray) -> np.ndarray:
        return np.ones(directions.shape[:-1], bool)

    def direction_rule(self, wavenumber: float, sector: Sector) -> tuple[np.ndarray, np.ndarray]:
        if self.frame.meridian:
            return _rule_round_axis(self.frame.meridian, wavenumber, sector)
        return self.waves.direction_rule(wavenumber)

    def shares_of_mesh(self, directions: np.ndarray) -> np.ndarray:
        return Symmetry.of(self.frame).is_on_meshed_side(directions).astype(float)

    def highest_order(self, wavenumber: float) -> int:
        return highest_radiated_order(wavenumber)

    def amplitudes(
        self, pieces: Iterable[Sources], omega: complex, directions: np.ndarray, sector: Sector
    ) -> np.ndarray:
        # A(x̂) = ∫ exp(-iωx̂·y)(s - iωx̂·d) dy
        transform = plane_waves_of(self.frame, sector).transform
        amplitudes = np.zeros(len(directions), complex)
        for sources in pieces:
            points, monopoles, dipoles = sources.flat()
            if monopoles is not None:
                s = transform(omega, directions, points, monopoles, Kind.SCALAR)
                amplitudes += s[:, 0]
            if dipoles is not None:
                d = transform(omega, directions, points, dipoles[..., 0], Kind.POLAR)
                amplitudes -= 1j * omega * (directions * d).sum(axis=1)
        return amplitudes

    def factor(self, omega: np.ndarray | complex, directions: np.ndarray) -> np.ndarray:
        return np.multiply.outer(self.waves.far_factor(omega), np.ones(len(directions)))

    def admittance(self, omega: np.ndarray | float, directions: np.ndarray) -> np.ndarray:
        return np.multiply.outer(omega, np.ones(len(directions)))
