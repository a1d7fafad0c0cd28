"""Real harmonics on a circle or a sphere, of scalars and of tangential vectors.

A harmonic has an order l and an azimuthal order m. It varies as cos mφ for m ≥ 0, and as sin mφ for m < 0. On a sphere
m runs from -l to l, and on a circle it is ±l.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.special

from fenics_resonances.geometries.frame import Frame
from fenics_resonances.geometries.layout import spread_points

# Polar angles keep this far from 0 and π, where the unit vectors along θ and φ aren't defined.
OFF_THE_POLES = 1e-12
# Among so many directions, one is near enough to the equator for a harmonic of any order to show its parity.
POINTS_FOR_PARITY = 30


class Family(Enum):
    """The kind of a multipole. Light has two of each order."""

    SCALAR = "scalar"
    ELECTRIC = "electric"
    MAGNETIC = "magnetic"


def lowest_order(is_vector: bool, azimuthal: int) -> int:
    """The harmonics of an azimuthal order begin at that order, and those of light at 1."""
    return max(azimuthal, 1) if is_vector else azimuthal


def harmonic_orders(dimension: int, highest: int) -> np.ndarray:
    """The order of each harmonic up to the highest, ascending."""
    orders = np.arange(highest + 1)
    if dimension == 2:
        return np.repeat(orders, np.where(orders == 0, 1, 2))
    return np.repeat(orders, 2 * orders + 1)


def _azimuthal_orders(highest: int) -> np.ndarray:
    """m of each harmonic on a sphere, in the sequence of `harmonic_orders`."""
    return np.concatenate([np.arange(-n, n + 1) for n in range(highest + 1)])


def _azimuths(points: np.ndarray) -> np.ndarray:
    return np.arctan2(points[:, 1], points[:, 0])


def _polar_angles(points: np.ndarray) -> np.ndarray:
    from_axis = np.hypot(points[:, 0], points[:, 1])
    return np.arctan2(from_axis, points[:, 2])


def _phase(m: np.ndarray, azimuth: np.ndarray) -> np.ndarray:
    """The angle whose cosine is cos mφ for m ≥ 0, and sin mφ for m < 0."""
    return m * azimuth - (m < 0) * np.pi / 2


def real_harmonics(points: np.ndarray, highest: int) -> np.ndarray:
    """The scalar harmonics Y in the directions of the points, by (point, harmonic); orthonormal on the unit sphere."""
    m = np.arange(-highest, highest + 1)
    phases = _phase(m[:, None], _azimuths(points))
    # Each row has the mean square 1.
    around = np.cos(phases) * np.where(m, 2**0.5, 1)[:, None]
    if points.shape[1] == 2:
        by_order = np.argsort(abs(m), kind="stable")
        return around[by_order].T / np.sqrt(2 * np.pi)

    polar = _polar_angles(points)
    legendre = scipy.special.sph_legendre_p_all(highest, highest, polar)[0]
    harmonics = []
    for order in range(highest + 1):
        for azimuthal in range(-order, order + 1):
            along_meridian = legendre[order, abs(azimuthal)]
            harmonics.append(along_meridian * around[highest + azimuthal])
    return np.array(harmonics).T


class _PolarFactor(NamedTuple):
    """Θ(θ), which times a normalised function of φ is a harmonic, and the two parts of that harmonic's gradient.

    Attributes:
        value: Θ.
        slope: dΘ/dθ.
        across: mΘ/sin θ.
    """

    value: np.ndarray
    slope: np.ndarray
    across: np.ndarray


def _polar_factor(order: np.ndarray, azimuthal: np.ndarray | int, polar: np.ndarray) -> _PolarFactor:
    polar = np.clip(polar, OFF_THE_POLES, np.pi - OFF_THE_POLES)
    legendre = scipy.special.sph_legendre_p(order, azimuthal, polar, diff_n=1)
    value, slope = np.sqrt(2 * np.pi) * legendre
    return _PolarFactor(value, slope, azimuthal * value / np.sin(polar))


def meridian_harmonics(points: np.ndarray, azimuthal: int, orders: np.ndarray) -> np.ndarray:
    """The spherical harmonics of one azimuthal order, without their normalised factor in φ.

    Args:
        points: Rows (r, z), of which only the directions count.
        azimuthal: m ≥ 0.
        orders: Each harmonic's l.

    Returns:
        Θ by (point, harmonic).
    """
    polar = np.arctan2(points[:, :1], points[:, 1:])
    return _polar_factor(orders, azimuthal, polar).value


def meridian_vector_harmonics(points: np.ndarray, azimuthal: int, orders: np.ndarray) -> np.ndarray:
    """U and X of `vector_harmonics` for one azimuthal order, as amplitudes that `Sector.turn` takes for those of E.

    For m > 0, X is made from the Y of the other sector of the degenerate pair.

    Args:
        points, azimuthal, orders: As for `meridian_harmonics`.

    Returns:
        The amplitudes by (point, along r, φ or z, harmonic). U and X of each order follow each other.
    """
    polar = np.arctan2(points[:, :1], points[:, 1:])
    factor = _polar_factor(orders, azimuthal, polar)
    norms = np.sqrt(orders * (orders + 1))
    slope = factor.slope / norms
    across = factor.across / norms
    # The last axis holds U and X.
    along_theta = np.stack([slope, -across], axis=-1)
    along_phi = np.stack([-across, slope], axis=-1)
    along_r = np.cos(polar)[..., None] * along_theta
    along_z = -np.sin(polar)[..., None] * along_theta
    amplitudes = np.stack([along_r, along_phi, along_z], axis=1)
    return amplitudes.reshape(len(points), 3, -1)


def _tangents(polar: np.ndarray, azimuth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The unit vectors along θ and along φ, with their coordinates on a new second axis."""
    cos = np.cos(azimuth)
    sin = np.sin(azimuth)
    theta = np.stack([np.cos(polar) * cos, np.cos(polar) * sin, -np.sin(polar)], axis=1)
    phi = np.stack([-sin, cos, np.zeros_like(cos)], axis=1)
    return theta, phi


def vector_harmonics(points: np.ndarray, highest: int) -> np.ndarray:
    """U = ∇Y/√(l(l + 1)) and X = r̂ × U for each real harmonic from the order 1 on, by (point, coordinate, harmonic).

    They are tangential and orthonormal on the unit sphere. U is an electric multipole's E, and X a magnetic one's.
    """
    order = harmonic_orders(3, highest)[1:]
    m = _azimuthal_orders(highest)[1:]
    azimuth = _azimuths(points)[:, None]
    polar = _polar_angles(points)[:, None]
    factor = _polar_factor(order, abs(m), polar)
    # ∫ cos² mφ dφ is π, or 2π for m = 0.
    norms = np.sqrt(order * (order + 1) * np.pi * np.where(m, 1, 2))
    phase = _phase(m, azimuth)
    along_theta = factor.slope / norms * np.cos(phase)
    along_phi = -np.sign(m) * factor.across / norms * np.sin(phase)

    theta, phi = _tangents(polar, azimuth)
    electric = theta * along_theta[:, None] + phi * along_phi[:, None]
    magnetic = phi * along_theta[:, None] - theta * along_phi[:, None]
    return np.stack([electric, magnetic], axis=-1).reshape(len(points), 3, -1)


@dataclass(frozen=True)
class Harmonics:
    """The harmonics that some fields can have on a circle or a sphere.

    Attributes:
        orders: Each harmonic's order, ascending.
        families: Each harmonic's family.
        values: Gives them at points of the mesh, by (point, [component,] harmonic).
    """

    orders: np.ndarray
    families: list[Family]
    values: Callable[[np.ndarray], np.ndarray]

    @classmethod
    def of(cls, dimension: int, is_vector: bool, azimuthal: int | None, highest: int) -> "Harmonics":
        """All the harmonics up to an order.

        Args:
            dimension: The dimension of space, which is 2 or 3.
            is_vector: Whether they are the tangential vectors of light in 3D.
            azimuthal: If this is given, only the harmonics of this azimuthal order, on a meridian plane.
            highest: The last order.
        """
        if azimuthal is None:
            first = 1 if is_vector else 0
            orders = harmonic_orders(dimension, highest)[first:]
            in_space = vector_harmonics if is_vector else real_harmonics
            values = partial(in_space, highest=highest)
        else:
            orders = np.arange(lowest_order(is_vector, azimuthal), highest + 1)
            in_plane = meridian_vector_harmonics if is_vector else meridian_harmonics
            values = partial(in_plane, azimuthal=azimuthal, orders=orders)
        families = [Family.ELECTRIC, Family.MAGNETIC] if is_vector else [Family.SCALAR]
        return cls(np.repeat(orders, len(families)), families * len(orders), values)

    def of_parities(self, frame: Frame, parities: tuple[int, ...]) -> "Harmonics":
        """The harmonics that are even or odd in each of the frame's mirrors, as a sector's fields are."""
        kept = self
        for mirror, parity in zip(frame.mirrors, parities):
            kept = kept._of_parity(frame.mesh_dimension, mirror.axis, parity)
        return kept

    def _of_parity(self, dimension: int, axis: int, parity: int) -> "Harmonics":
        """The harmonics that a mirror across an axis of a mesh of this dimension multiplies by 1, or by -1."""
        points = spread_points(POINTS_FOR_PARITY, dimension)
        mirrored = points.copy()
        mirrored[:, axis] *= -1
        values = self.values(points)
        images = self.values(mirrored)
        if values.ndim > 2:
            # A vector's component across the mirror is reversed too. In a meridian plane, z is the second coordinate
            # and the third component.
            component = axis + 3 - dimension
            images[:, component] *= -1
        overlaps = (values * images).reshape(-1, len(self.orders)).sum(axis=0)
        is_kept = parity * overlaps > 0

        def kept_values(points: np.ndarray) -> np.ndarray:
            return self.values(points)[..., is_kept]

        families = [self.families[index] for index in np.flatnonzero(is_kept)]
        return Harmonics(self.orders[is_kept], families, kept_values)
