"""Plane waves, and the Fourier transform of point sources: whole, or only their part in one sector round an axis.

Quantities have a last axis of one component or three, and points and directions are rows.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np
import scipy.special

from fenics_resonances.fields.sectors import Kind, Sector
from fenics_resonances.geometries.meridian import Meridian

# From this order on, Bessel functions are slow and meshes large. A cubic spline then follows them to a relative 1e-9,
# with so many knots for each radian and each order.
SPLINE_FROM, KNOTS_PER_RADIAN = 20, 40
# Sums over points go in blocks of so many terms, which stay in the processor's cache. That halves their time.
TERMS_PER_BLOCK = 6000
# With fewer points in a block, adding up the blocks would cost more than that saves.
FEWEST_POINTS = 8


class PlaneWaves(Protocol):
    def wave(
        self, omega: complex, direction: np.ndarray, points: np.ndarray, amplitude: np.ndarray, kind: Kind
    ) -> np.ndarray:
        """amplitude · exp(iω direction·y) at the points."""

    def transform(
        self, omega: complex, directions: np.ndarray, points: np.ndarray, sources: np.ndarray, kind: Kind
    ) -> np.ndarray:
        """Σ exp(-iω x̂·y) s(y) for each direction x̂."""


def exponential(rate: complex, x: np.ndarray) -> np.ndarray:
    """exp(rate · x) for real x. NumPy's real functions are vectorised, and its complex ones aren't."""
    tangent = np.tan(rate.imag / 2 * x)
    scale = np.exp(rate.real * x) / (1 + tangent**2)
    result = np.empty(x.shape, complex)
    result.real, result.imag = scale * (1 - tangent**2), 2 * scale * tangent
    return result


class WholeWaves:
    def wave(
        self, omega: complex, direction: np.ndarray, points: np.ndarray, amplitude: np.ndarray, kind: Kind
    ) -> np.ndarray:
        return exponential(1j * omega, points @ direction)[:, None] * amplitude

    def transform(
        self, omega: complex, directions: np.ndarray, points: np.ndarray, sources: np.ndarray, kind: Kind
    ) -> np.ndarray:
        sums = np.zeros((len(directions), sources.shape[1]), complex)
        step = max(TERMS_PER_BLOCK // max(len(directions), 1), FEWEST_POINTS)
        for first in range(0, len(points), step):
            block = slice(first, first + step)
            sums += exponential(-1j * omega, directions @ points[block].T) @ sources[block]
        return sums


@lru_cache(maxsize=4)
def _bessel_spline(order: int, omega: complex, reach: float) -> Callable[[np.ndarray], np.ndarray]:
    from scipy.interpolate import CubicSpline

    grid = np.linspace(0, reach, int(KNOTS_PER_RADIAN * (order + abs(omega) * reach)))
    return CubicSpline(grid, scipy.special.jv(order + np.arange(-1, 2)[:, None], omega * grid), axis=1)


def _bessel(order: int, omega: complex, t: np.ndarray) -> np.ndarray:
    """J(ωt) of the orders m - 1, m and m + 1, along a new first axis, for t ≥ 0."""
    if order >= SPLINE_FROM:
        return _bessel_spline(order, complex(omega), max(float(np.ceil(t.max())), 1.0))(t)
    values, which = np.unique(t.round(15), return_inverse=True)
    return scipy.special.jv(order + np.arange(-1, 2)[:, None], omega * values)[:, which]


def ring_couplings(order: int, bessels: np.ndarray) -> np.ndarray:
    """What ∫ exp(iβr cos φ) dφ makes of an amplitude, from J(βr) of the orders m - 1, m and m + 1.

    The three are for that along r or φ to stay so, to become the other, and for a scalar or that along z.
    """
    below, own, above = bessels
    return 2 * np.pi * 1j ** ((order - 1) % 4) * np.array([(below - above) / 2, -(below + above) / 2, 1j * own])


def coupled(couplings: np.ndarray, given: np.ndarray) -> np.ndarray:
    """Three such matrices, applied to a scalar or to the amplitudes along r, φ and z, which are rows."""
    same, other, plain = couplings
    if len(given) == 1:
        return (plain @ given[0])[None]
    return np.array([same @ given[0] + other @ given[1], other @ given[0] + same @ given[1], plain @ given[2]])


@dataclass(frozen=True)
class RingWaves:
    """The integral round the axis is done exactly, by Bessel functions. So a source stands for its whole ring."""

    meridian: Meridian
    sector: Sector

    def _couplings(self, omega: complex, directions: np.ndarray, points: np.ndarray) -> np.ndarray:
        """For directions and points (r, z), by (kind, direction, point)."""
        m = self.sector.order
        sines, which = np.unique(directions[:, 0].round(14), return_inverse=True)
        sideways = ring_couplings(m, _bessel(m, omega, np.outer(sines, points[:, 0])))
        return sideways[:, which] * exponential(1j * omega, np.outer(directions[:, 1], points[:, 1]))

    def wave(
        self, omega: complex, direction: np.ndarray, points: np.ndarray, amplitude: np.ndarray, kind: Kind
    ) -> np.ndarray:
        heading, bearing = self.meridian.from_space(direction)
        places, azimuths = self.meridian.from_space(points)
        given = amplitude @ self.sector.turn(self.meridian, bearing, kind)
        parts = coupled(self._couplings(omega, heading[None], places).mT, given[:, None])
        return np.einsum("pxk,kp->px", self.sector.turn(self.meridian, azimuths, kind), parts)

    def transform(
        self, omega: complex, directions: np.ndarray, points: np.ndarray, sources: np.ndarray, kind: Kind
    ) -> np.ndarray:
        headings, bearings = self.meridian.from_space(directions)
        places, azimuths = self.meridian.from_space(points)
        given = np.einsum("pxk,px->kp", self.sector.turn(self.meridian, azimuths, kind), sources)
        # Directions that differ only in their azimuth share all the work.
        _, first, which = np.unique(np.arctan2(*headings.T).round(13), return_index=True, return_inverse=True)
        parts = coupled(self._couplings(-omega, headings[first], places), given)
        return np.einsum("dxk,kd->dx", self.sector.turn(self.meridian, bearings, kind), parts[:, which])
