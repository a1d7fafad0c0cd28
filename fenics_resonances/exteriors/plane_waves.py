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
from fenics_resonances.geometries.frame import Frame
from fenics_resonances.geometries.meridian import Meridian

# From this order on, Bessel functions are slow and meshes large, so a cubic spline stands in for them.
SPLINE_FROM = 20
# The spline follows them to a relative 1e-9 with so many knots for each radian and each order.
KNOTS_PER_RADIAN = 40
# Sums over points go in blocks of so many terms, which stay in the processor's cache. That halves their time.
TERMS_PER_BLOCK = 6000
# With fewer points in a block, adding up the blocks would cost more than that saves.
FEWEST_POINTS = 8
# Arguments of Bessel functions that agree to so many decimals share one evaluation.
DECIMALS_OF_ARGUMENTS = 15
# Directions whose sin θ agree to so many decimals share their Bessel functions.
DECIMALS_OF_SINES = 14
# Directions whose θ agree to so many decimals share their sum over the sources.
DECIMALS_OF_ANGLES = 13


class PlaneWaves(Protocol):
    """Plane waves in Cartesian coordinates, and their transpose."""

    def wave(
        self, omega: complex, direction: np.ndarray, points: np.ndarray, amplitude: np.ndarray, kind: Kind
    ) -> np.ndarray:
        """a exp(iω x̂·y).

        Args:
            omega: The frequency.
            direction: The unit vector x̂.
            points: y, by (point, coordinate).
            amplitude: a, by component.
            kind: What a mirror does to a.

        Returns:
            The wave by (point, component).
        """

    def transform(
        self, omega: complex, directions: np.ndarray, points: np.ndarray, sources: np.ndarray, kind: Kind
    ) -> np.ndarray:
        """Σ exp(-iω x̂·y) s(y) over the points.

        Args:
            omega: The frequency.
            directions: The unit vectors x̂, by (direction, coordinate).
            points: y, by (point, coordinate).
            sources: s, by (point, component).
            kind: What a mirror does to s.

        Returns:
            The sums by (direction, component).
        """


def exponential(rate: complex, x: np.ndarray) -> np.ndarray:
    """exp(rate · x) for real x. NumPy's real functions are vectorised, and its complex ones aren't.

    With t = tan(φ/2), exp(iφ) = (1 - t² + 2it) / (1 + t²).
    """
    tangent = np.tan(rate.imag / 2 * x)
    scale = np.exp(rate.real * x) / (1 + tangent**2)
    result = np.empty(x.shape, complex)
    result.real = scale * (1 - tangent**2)
    result.imag = 2 * scale * tangent
    return result


class WholeWaves:
    """`PlaneWaves` where there is no axis of revolution."""

    def wave(
        self, omega: complex, direction: np.ndarray, points: np.ndarray, amplitude: np.ndarray, kind: Kind
    ) -> np.ndarray:
        phases = exponential(1j * omega, points @ direction)
        return phases[:, None] * amplitude

    def transform(
        self, omega: complex, directions: np.ndarray, points: np.ndarray, sources: np.ndarray, kind: Kind
    ) -> np.ndarray:
        sums = np.zeros((len(directions), sources.shape[1]), complex)
        terms_per_point = max(len(directions), 1)
        step = max(TERMS_PER_BLOCK // terms_per_point, FEWEST_POINTS)
        for first in range(0, len(points), step):
            block = slice(first, first + step)
            phases = exponential(-1j * omega, directions @ points[block].T)
            sums += phases @ sources[block]
        return sums


def _exact_bessels(order: int, z: np.ndarray) -> np.ndarray:
    """J(z) by (order m - 1, m or m + 1, argument)."""
    orders = order + np.arange(-1, 2)
    return scipy.special.jv(orders[:, None], z)


@lru_cache(maxsize=4)
def _bessel_spline(order: int, omega: complex, reach: float) -> Callable[[np.ndarray], np.ndarray]:
    """A spline of `_bessels` for t from 0 to the reach."""
    from scipy.interpolate import CubicSpline

    count = int(KNOTS_PER_RADIAN * (order + abs(omega) * reach))
    knots = np.linspace(0, reach, count)
    return CubicSpline(knots, _exact_bessels(order, omega * knots), axis=1)


def _bessels(order: int, omega: complex, t: np.ndarray) -> np.ndarray:
    """J(ωt) of the orders m - 1, m and m + 1, along a new first axis, for t ≥ 0."""
    if order >= SPLINE_FROM:
        # A whole number, so that many calls share one spline.
        reach = max(float(np.ceil(t.max())), 1.0)
        spline = _bessel_spline(order, complex(omega), reach)
        return spline(t)
    distinct, which = np.unique(t.round(DECIMALS_OF_ARGUMENTS), return_inverse=True)
    return _exact_bessels(order, omega * distinct)[:, which]


def ring_couplings(order: int, bessels: np.ndarray) -> np.ndarray:
    """What the integral of exp(iβr cos φ) round a ring makes of an amplitude of the azimuthal order m.

    It follows from ∫ exp(iβr cos φ) cos nφ dφ = 2π iⁿ Jₙ(βr). The Cartesian components of a vector along r or φ have
    the orders n = m ± 1.

    Args:
        order: m.
        bessels: J(βr) of the orders m - 1, m and m + 1, along the first axis.

    Returns:
        Three factors along the first axis: for an amplitude along r or φ to stay so, for it to become the other, and
        for a scalar or an amplitude along z.
    """
    below, own, above = bessels
    same = (below - above) / 2
    other = -(below + above) / 2
    factor = 2 * np.pi * 1j ** ((order - 1) % 4)
    return factor * np.array([same, other, 1j * own])


def coupled(couplings: np.ndarray, given: np.ndarray) -> np.ndarray:
    """Apply three matrices of `ring_couplings` to a scalar or to the amplitudes along r, φ and z, which are rows."""
    same, other, plain = couplings
    if len(given) == 1:
        return (plain @ given[0])[None]
    radial, azimuthal, axial = given
    along_r = same @ radial + other @ azimuthal
    along_phi = other @ radial + same @ azimuthal
    return np.array([along_r, along_phi, plain @ axial])


@dataclass(frozen=True)
class RingWaves:
    """The part of `PlaneWaves` in one sector round an axis.

    The integral round the axis is done exactly, by Bessel functions. So a source stands for its whole ring.
    """

    meridian: Meridian
    sector: Sector

    def _couplings(self, omega: complex, directions: np.ndarray, points: np.ndarray) -> np.ndarray:
        """`ring_couplings` times exp(iωz cos θ), by (factor, direction, point), for directions and points (r, z)."""
        m = self.sector.order
        sines, cosines = directions.T
        r, z = points.T
        distinct, which = np.unique(sines.round(DECIMALS_OF_SINES), return_inverse=True)
        bessels = _bessels(m, omega, np.outer(distinct, r))
        sideways = ring_couplings(m, bessels)
        return sideways[:, which] * exponential(1j * omega, np.outer(cosines, z))

    def wave(
        self, omega: complex, direction: np.ndarray, points: np.ndarray, amplitude: np.ndarray, kind: Kind
    ) -> np.ndarray:
        direction_in_plane, azimuth = self.meridian.from_space(direction)
        points_in_plane, azimuths = self.meridian.from_space(points)
        given = amplitude @ self.sector.turn(self.meridian, azimuth, kind)
        couplings = self._couplings(omega, direction_in_plane[None], points_in_plane)
        amplitudes = coupled(couplings.mT, given[:, None])
        to_cartesian = self.sector.turn(self.meridian, azimuths, kind)
        return np.einsum("pxk,kp->px", to_cartesian, amplitudes)

    def transform(
        self, omega: complex, directions: np.ndarray, points: np.ndarray, sources: np.ndarray, kind: Kind
    ) -> np.ndarray:
        directions_in_plane, azimuths = self.meridian.from_space(directions)
        points_in_plane, azimuths_of_points = self.meridian.from_space(points)
        at_points = self.sector.turn(self.meridian, azimuths_of_points, kind)
        given = np.einsum("pxk,px->kp", at_points, sources)

        # Directions that differ only in their azimuth share all the work.
        polar = np.arctan2(*directions_in_plane.T).round(DECIMALS_OF_ANGLES)
        _, first, which = np.unique(polar, return_index=True, return_inverse=True)
        couplings = self._couplings(-omega, directions_in_plane[first], points_in_plane)
        amplitudes = coupled(couplings, given)
        to_cartesian = self.sector.turn(self.meridian, azimuths, kind)
        return np.einsum("dxk,kd->dx", to_cartesian, amplitudes[:, which])


def plane_waves_of(frame: Frame, sector: Sector) -> PlaneWaves:
    """Whole waves, or round an axis only their part in the sector."""
    if frame.meridian:
        return RingWaves(frame.meridian, sector)
    return WholeWaves()
