"""Plane waves exp(iβ e·x + iK(z - z₀)) whose β and K are complex: whole, or only their part in a sector round z.

Quantities have a last axis of one component or three, and points are rows.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
import scipy.special
from numpy.polynomial import chebyshev

from fenics_resonances.exteriors.plane_waves import coupled, ring_couplings
from fenics_resonances.fields.patch import real_product
from fenics_resonances.fields.sectors import Kind, Sector
from fenics_resonances.geometries.meridian import Meridian

# Bessel functions are interpolated in r from at least so many Chebyshev points.
FEWEST_NODES = 16
# Each radian of βr takes so many more.
NODES_PER_RADIAN = 0.7
# The power rᵐ takes so many times √m more.
NODES_FOR_POWER = 4
# Points whose r and z agree to so many digits lie on one ring.
SAME_RING_DIGITS = 13


def lagrange_basis(x: np.ndarray, count: int) -> np.ndarray:
    """Lagrange's polynomials of so many Chebyshev nodes, at points of [-1, 1], by (point, node)."""
    at_nodes = chebyshev.chebvander(chebyshev.chebpts1(count), count - 1)
    return chebyshev.chebvander(x, count - 1) @ np.linalg.inv(at_nodes)


@dataclass(frozen=True)
class AngularSpectrum:
    """Some plane waves, given by the parts βe of their wavevectors that lie along the layers.

    Attributes:
        lateral: The different values of β.
        lateral_index: For each wave, the number of its β.
        bearings: For each wave, the real unit vector e. In 1D it is zero.
    """

    lateral: np.ndarray
    lateral_index: np.ndarray
    bearings: np.ndarray

    @classmethod
    def of_all_pairs(cls, lateral: np.ndarray, bearings: np.ndarray) -> "AngularSpectrum":
        """A wave for each β and each bearing, with the bearings running faster."""
        index = np.repeat(np.arange(len(lateral)), len(bearings))
        return cls(lateral, index, np.tile(bearings, (len(lateral), 1)))

    def reversed(self) -> "AngularSpectrum":
        """The waves with the opposite bearings."""
        return AngularSpectrum(self.lateral, self.lateral_index, -self.bearings)

    @property
    def along_layers(self) -> np.ndarray:
        """βe by (wave, coordinate)."""
        return self.lateral[self.lateral_index, None] * self.bearings

    def wavevectors(self, normal: np.ndarray) -> np.ndarray:
        """βe + Kẑ by (wave, coordinate), from K for each β."""
        vectors = self.along_layers + 0j
        vectors[:, -1] = normal[self.lateral_index]
        return vectors


class Propagator(NamedTuple):
    """The factor exp(iK(z - z₀)) of an angular spectrum's waves: K for each β, and the height z₀."""

    normal: np.ndarray
    height: float

    def at(self, heights: np.ndarray) -> np.ndarray:
        """Its values by (β, height)."""
        return np.exp(1j * np.outer(self.normal, heights - self.height))


class WaveTests(Protocol):
    """An angular spectrum's waves at the places of some sources."""

    def tested(self, propagator: Propagator, sources: Iterable[tuple[np.ndarray, Kind]]) -> list[np.ndarray]:
        """For each array of sources, their sum times each wave, by (wave, component)."""


class WavesAtPoints(WaveTests, Protocol):
    """An angular spectrum's waves at some points. Sources are by (point, component)."""

    def summed(self, propagator: Propagator, amplitudes: np.ndarray, kind: Kind) -> np.ndarray:
        """The field by (point, component). This is the transpose of `tested`.

        Args:
            propagator: How the waves vary with z.
            amplitudes: By (wave, component).
            kind: That of the field.
        """


class WholeWavesAtPoints:
    """`WavesAtPoints` without an axis."""

    def __init__(self, spectrum: AngularSpectrum, points: np.ndarray) -> None:
        self._index = spectrum.lateral_index
        self._heights = points[:, -1]
        distances = spectrum.bearings @ points.T
        self._sideways = np.exp(1j * spectrum.lateral[self._index, None] * distances)

    def _waves(self, propagator: Propagator) -> np.ndarray:
        """By (wave, point)."""
        return self._sideways * propagator.at(self._heights)[self._index]

    def summed(self, propagator: Propagator, amplitudes: np.ndarray, kind: Kind) -> np.ndarray:
        return self._waves(propagator).T @ amplitudes

    def tested(self, propagator: Propagator, sources: Iterable[tuple[np.ndarray, Kind]]) -> list[np.ndarray]:
        waves = self._waves(propagator)
        return [waves @ values for values, _ in sources]


class RingWavesAtPoints:
    """`WavesAtPoints` in one sector round an axis. As in `RingWaves`, a source stands for its whole ring."""

    def __init__(self, spectrum: AngularSpectrum, points: np.ndarray, meridian: Meridian, sector: Sector) -> None:
        self._spectrum = spectrum
        self._meridian = meridian
        self._sector = sector
        places, self._point_azimuths = meridian.from_space(points)
        _, self._wave_azimuths = meridian.from_space(spectrum.bearings)
        # The points of one ring share all the work. Its r + iz identifies it.
        keys = (places @ (1, 1j)).round(SAME_RING_DIGITS)
        rings, self._ring_of = np.unique(keys, return_inverse=True)
        self._radii = rings.real
        self._heights = rings.imag

    @cached_property
    def _sideways(self) -> np.ndarray:
        """The `ring_couplings` by (coupling, β, ring)."""
        order = self._sector.order
        lateral = self._spectrum.lateral
        width = np.ptp(self._radii)
        for_phase = NODES_PER_RADIAN * abs(lateral).max() * width
        count = FEWEST_NODES + int(for_phase + NODES_FOR_POWER * order**0.5)

        middle = (self._radii.max() + self._radii.min()) / 2
        # All the rings may have one radius.
        half = width / 2 + 1e-300
        nodes = middle + half * chebyshev.chebpts1(count)
        orders = order + np.arange(-1, 2)
        bessels = scipy.special.jv(orders[:, None, None], np.outer(nodes, lateral))
        places = np.clip((self._radii - middle) / half, -1, 1)
        return real_product(lagrange_basis(places, count), ring_couplings(order, bessels)).mT

    def _turns(self, kind: Kind) -> tuple[np.ndarray, np.ndarray]:
        """The matrices of `Sector.turn` for each wave, and for each point."""
        of_waves = self._sector.turn(self._meridian, self._wave_azimuths, kind)
        of_points = self._sector.turn(self._meridian, self._point_azimuths, kind)
        return of_waves, of_points

    def summed(self, propagator: Propagator, amplitudes: np.ndarray, kind: Kind) -> np.ndarray:
        of_waves, of_points = self._turns(kind)
        by_lateral = self._sideways * propagator.at(self._heights)
        couplings = by_lateral[:, self._spectrum.lateral_index]
        cylindrical = np.einsum("nxk,nx->kn", of_waves, amplitudes)
        on_rings = coupled(couplings.mT, cylindrical)
        return np.einsum("pxk,kp->px", of_points, on_rings[:, self._ring_of])

    def tested(self, propagator: Propagator, sources: Iterable[tuple[np.ndarray, Kind]]) -> list[np.ndarray]:
        couplings = self._sideways * propagator.at(self._heights)
        sums = []
        for values, kind in sources:
            of_waves, of_points = self._turns(kind)
            cylindrical = np.einsum("pxk,px->pk", of_points, values)
            on_rings = np.zeros((len(self._radii), cylindrical.shape[1]), complex)
            np.add.at(on_rings, self._ring_of, cylindrical)
            by_wave = coupled(couplings, on_rings.T)[:, self._spectrum.lateral_index]
            sums.append(np.einsum("nxk,kn->nx", of_waves, by_wave))
        return sums
