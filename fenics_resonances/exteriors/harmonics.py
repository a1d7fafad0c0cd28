"""Real harmonics on a circle or a sphere, of scalars and of tangential vectors."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from functools import partial

import numpy as np
import scipy.special

from fenics_resonances.geometries.frame import Frame
from fenics_resonances.geometries.layout import spread_points

# Polar angles keep this far from 0 and π, where the unit vectors along θ and φ aren't defined.
OFF_THE_POLES = 1e-12
# Among so many directions, one is near enough to the equator for a harmonic of any order to show its parity.
POINTS_FOR_PARITY = 30


class Family(Enum):
    """Of a multipole."""

    SCALAR, ELECTRIC, MAGNETIC = "scalar", "electric", "magnetic"


def lowest_order(is_vector: bool, azimuthal: int) -> int:
    """The harmonics of an azimuthal order begin at that order, and those of light at 1."""
    return max(azimuthal, 1) if is_vector else azimuthal


def harmonic_orders(dimension: int, highest: int) -> np.ndarray:
    """The order of each harmonic up to the highest, ascending."""
    orders = np.arange(highest + 1)
    return np.repeat(orders, np.minimum(orders + 1, 2) if dimension == 2 else 2 * orders + 1)


def real_harmonics(points: np.ndarray, highest: int) -> np.ndarray:
    """Their values in the directions of the points, by (point, harmonic); orthonormal on the unit sphere."""
    azimuth = np.arctan2(points[:, 1], points[:, 0])
    m = np.arange(-highest, highest + 1)[:, None]
    around = np.cos(m * azimuth - (m < 0) * np.pi / 2) * np.where(m, 2**0.5, 1)
    if points.shape[1] == 2:
        return around[np.argsort(abs(m[:, 0]), kind="stable")].T / np.sqrt(2 * np.pi)
    polar = np.arctan2(np.hypot(points[:, 0], points[:, 1]), points[:, 2])
    legendre = scipy.special.sph_legendre_p_all(highest, highest, polar)[0]
    return np.array([legendre[n, abs(k)] * around[highest + k] for n in range(highest + 1) for k in range(-n, n + 1)]).T


def _legendre(order: np.ndarray, azimuthal: np.ndarray | int, polar: np.ndarray) -> list[np.ndarray]:
    """Θ, dΘ/dθ and mΘ/sin θ, where Θ(θ) times a normalised function of φ is a harmonic."""
    polar = np.clip(polar, OFF_THE_POLES, np.pi - OFF_THE_POLES)
    value, slope = np.sqrt(2 * np.pi) * scipy.special.sph_legendre_p(order, azimuthal, polar, diff_n=1)
    return [value, slope, azimuthal * value / np.sin(polar)]


def meridian_harmonics(points: np.ndarray, azimuthal: int, orders: np.ndarray) -> np.ndarray:
    """Those in 3D of one azimuthal order, without their normalised factor in φ, in the directions of points (r, z)."""
    return _legendre(orders, azimuthal, np.arctan2(points[:, :1], points[:, 1:]))[0]


def meridian_vector_harmonics(points: np.ndarray, azimuthal: int, orders: np.ndarray) -> np.ndarray:
    """The amplitudes of U and X as `Sector.turn` takes those of E, by (point, amplitude, harmonic).

    U and X of each order follow each other. For m > 0, X is that of the other twin's Y.
    """
    polar = np.arctan2(points[:, :1], points[:, 1:])
    _, slope, across = _legendre(orders, azimuthal, polar) / np.sqrt(orders * (orders + 1))
    along_theta = np.stack([slope, -across], axis=-1)
    along_phi = np.stack([-across, slope], axis=-1)
    cos, sin = np.cos(polar)[..., None], np.sin(polar)[..., None]
    return np.stack([cos * along_theta, along_phi, -sin * along_theta], axis=1).reshape(len(points), 3, -1)


def vector_harmonics(points: np.ndarray, highest: int) -> np.ndarray:
    """U = ∇Y/√(l(l + 1)) and X = r̂ × U for each real harmonic from the order 1 on, by (point, coordinate, harmonic).

    They are tangential and orthonormal on the unit sphere. U is an electric multipole's E, and X a magnetic one's.
    """
    order = harmonic_orders(3, highest)[1:]
    m = np.concatenate([np.arange(-n, n + 1) for n in range(1, highest + 1)])
    azimuth = np.arctan2(points[:, 1:2], points[:, :1])
    polar = np.arctan2(np.hypot(*points[:, :2].T), points[:, 2])[:, None]
    _, slope, across = _legendre(order, abs(m), polar) / np.sqrt(order * (order + 1) * np.pi * np.where(m, 1, 2))
    phase = m * azimuth - (m < 0) * np.pi / 2
    along_theta = (slope * np.cos(phase))[:, None]
    along_phi = (-np.sign(m) * across * np.sin(phase))[:, None]
    theta = np.stack([np.cos(polar) * np.cos(azimuth), np.cos(polar) * np.sin(azimuth), -np.sin(polar)], axis=1)
    phi = np.stack([-np.sin(azimuth), np.cos(azimuth), 0 * azimuth], axis=1)
    pairs = [theta * along_theta + phi * along_phi, phi * along_theta - theta * along_phi]
    return np.stack(pairs, axis=-1).reshape(len(points), 3, -1)


@dataclass(frozen=True)
class Harmonics:
    """Those that some fields can have on a sphere.

    Attributes:
        orders: Of each, ascending.
        families: Of each.
        values: Gives them at points of the mesh, by (point, [component,] harmonic).
    """

    orders: np.ndarray
    families: list[Family]
    values: Callable[[np.ndarray], np.ndarray]

    @classmethod
    def of(cls, dimension: int, is_vector: bool, azimuthal: int | None, highest: int) -> "Harmonics":
        """Up to an order. With an azimuthal order, only its own, on a meridian plane."""
        lowest = lowest_order(is_vector, azimuthal or 0)
        if azimuthal is None:
            orders = harmonic_orders(dimension, highest)[lowest:]
            values = partial(vector_harmonics if is_vector else real_harmonics, highest=highest)
        else:
            orders = np.arange(lowest, highest + 1)
            values = partial(
                meridian_vector_harmonics if is_vector else meridian_harmonics, azimuthal=azimuthal, orders=orders
            )
        families = [Family.ELECTRIC, Family.MAGNETIC] if is_vector else [Family.SCALAR]
        return cls(np.repeat(orders, len(families)), families * len(orders), values)

    def of_parities(self, frame: Frame, parities: tuple[int, ...]) -> "Harmonics":
        """Those that are even or odd in each of the frame's mirrors, as a sector's fields are."""
        kept = self
        for mirror, parity in zip(frame.mirrors, parities):
            kept = kept._of_parity(frame.mesh_dimension, mirror.axis, parity)
        return kept

    def _of_parity(self, dimension: int, axis: int, parity: int) -> "Harmonics":
        """Those that a mirror across an axis of a mesh of this dimension multiplies by 1 or by -1."""
        points = spread_points(POINTS_FOR_PARITY, dimension)
        values = self.values(points)
        images = self.values(points * np.where(np.arange(dimension) == axis, -1, 1))
        if values.ndim > 2:
            # In a meridian plane, z is the second coordinate and the third component.
            images[:, axis + 3 - dimension] *= -1
        is_own = parity * (values * images).reshape(-1, len(self.orders)).sum(axis=0) > 0
        families = [family for family, is_kept in zip(self.families, is_own) if is_kept]
        return Harmonics(self.orders[is_own], families, lambda x: self.values(x)[..., is_own])
