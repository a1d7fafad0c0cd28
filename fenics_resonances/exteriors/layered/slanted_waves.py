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

# Bessel functions are interpolated in r from so many Chebyshev points, and so many more for each radian. The power rᵐ
# takes so many times √m more.
FEWEST_NODES, NODES_PER_RADIAN, NODES_FOR_POWER = 16, 0.7, 4


@dataclass(frozen=True)
class Fan:
    """The parts β e of some wavevectors that lie along the layers.

    Attributes:
        lateral: The different values of β.
        which: For each wave, the number of its β.
        bearings: For each wave, the real unit vector e. In 1D it is zero.
    """

    lateral: np.ndarray
    which: np.ndarray
    bearings: np.ndarray

    @classmethod
    def of_all_pairs(cls, lateral: np.ndarray, bearings: np.ndarray) -> "Fan":
        """By (β, bearing)."""
        return cls(lateral, np.repeat(np.arange(len(lateral)), len(bearings)), np.tile(bearings, (len(lateral), 1)))

    def __neg__(self) -> "Fan":
        return Fan(self.lateral, self.which, -self.bearings)

    def wavevectors(self, normal: np.ndarray) -> np.ndarray:
        """From K for each β."""
        vectors = self.lateral[self.which, None] * self.bearings + 0j
        vectors[:, -1] = normal[self.which]
        return vectors


class Slope(NamedTuple):
    """K for each β of a fan, and the height z₀."""

    normal: np.ndarray
    height: float

    def phases(self, points: np.ndarray) -> np.ndarray:
        """By (β, point)."""
        return np.exp(1j * np.outer(self.normal, points[:, -1] - self.height))


class SlantedWaves(Protocol):
    """A fan's waves at some points."""

    def summed(self, slope: Slope, amplitudes: np.ndarray, kind: Kind) -> np.ndarray:
        """The field at each point, for an amplitude of each wave."""

    def tested(self, slope: Slope, sources: Iterable[tuple[np.ndarray, Kind]]) -> list[np.ndarray]:
        """The transpose: for each wave, its sum over the points with each of some sources."""


class WholeFan:
    def __init__(self, fan: Fan, points: np.ndarray) -> None:
        self._fan, self._points = fan, points
        self._sideways = np.exp(1j * fan.lateral[fan.which, None] * (fan.bearings @ points.T))

    def _phases(self, slope: Slope) -> np.ndarray:
        return self._sideways * slope.phases(self._points)[self._fan.which]

    def summed(self, slope: Slope, amplitudes: np.ndarray, kind: Kind) -> np.ndarray:
        return self._phases(slope).T @ amplitudes

    def tested(self, slope: Slope, sources: Iterable[tuple[np.ndarray, Kind]]) -> list[np.ndarray]:
        phases = self._phases(slope)
        return [phases @ values for values, _ in sources]


class RingFan:
    """As in `RingWaves`, a source stands for its whole ring."""

    def __init__(self, fan: Fan, points: np.ndarray, meridian: Meridian, sector: Sector) -> None:
        self._fan, self._meridian, self._sector = fan, meridian, sector
        places, self._azimuths = meridian.from_space(points)
        self._bearings = meridian.from_space(fan.bearings)[1]
        # The points of one ring share all the work.
        rings, self._ring_of = np.unique((places @ (1, 1j)).round(13), return_inverse=True)
        self._places = np.column_stack([rings.real, rings.imag])

    @cached_property
    def _sideways(self) -> np.ndarray:
        """As `ring_couplings`, by (kind, β, ring)."""
        order, lateral, r = self._sector.order, self._fan.lateral, self._places[:, 0]
        count = FEWEST_NODES + int(NODES_PER_RADIAN * abs(lateral).max() * np.ptp(r) + NODES_FOR_POWER * order**0.5)
        middle = (r.max() + r.min()) / 2
        half = np.ptp(r) / 2 + 1e-300
        nodes = chebyshev.chebpts1(count)
        bessels = scipy.special.jv(order + np.arange(-1, 2)[:, None, None], np.outer(middle + half * nodes, lateral))
        basis = chebyshev.chebvander(np.clip((r - middle) / half, -1, 1), count - 1)
        return real_product(
            basis @ np.linalg.inv(chebyshev.chebvander(nodes, count - 1)), ring_couplings(order, bessels)
        ).mT

    def _turns(self, kind: Kind) -> list[np.ndarray]:
        return [self._sector.turn(self._meridian, angles, kind) for angles in (self._bearings, self._azimuths)]

    def summed(self, slope: Slope, amplitudes: np.ndarray, kind: Kind) -> np.ndarray:
        of_waves, of_points = self._turns(kind)
        couplings = (self._sideways * slope.phases(self._places))[:, self._fan.which]
        on_rings = coupled(couplings.mT, np.einsum("nxk,nx->kn", of_waves, amplitudes))
        return np.einsum("pxk,kp->px", of_points, on_rings[:, self._ring_of])

    def tested(self, slope: Slope, sources: Iterable[tuple[np.ndarray, Kind]]) -> list[np.ndarray]:
        couplings, sums = self._sideways * slope.phases(self._places), []
        for values, kind in sources:
            of_waves, of_points = self._turns(kind)
            on_rings = np.zeros((len(self._places), of_points.shape[-1]), complex)
            np.add.at(on_rings, self._ring_of, np.einsum("pxk,px->pk", of_points, values))
            sums.append(np.einsum("nxk,kn->nx", of_waves, coupled(couplings, on_rings.T)[:, self._fan.which]))
        return sums
