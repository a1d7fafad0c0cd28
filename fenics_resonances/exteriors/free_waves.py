"""Outgoing waves of -Δ - ω² on a line, in a plane and in space: all that depends on the dimension alone."""

from abc import ABC, abstractmethod

import numpy as np
import scipy.special

# Steps of this angle spread points evenly round a circle, and never repeat.
GOLDEN_ANGLE = np.pi * (3 - 5**0.5)


def highest_radiated_order(wavenumber: float) -> int:
    """The order above which sources in the unit ball radiate next to nothing (Wiscombe's rule, with a margin)."""
    return int(wavenumber + 3 * wavenumber ** (1 / 3)) + 4


def _on_circle(angles: np.ndarray) -> np.ndarray:
    """The unit vectors at some angles, along a new last axis."""
    return np.stack([np.cos(angles), np.sin(angles)], axis=-1)


def circle_rule(order: int) -> tuple[np.ndarray, np.ndarray]:
    """Directions and weights that integrate products of harmonics up to an order round the unit circle.

    Each quadrant has the image of the first one's directions.
    """
    per_quadrant = order // 2 + 1
    count = 4 * per_quadrant
    angles = 2 * np.pi * (np.arange(count) + 0.5) / count
    weights = np.full(count, 2 * np.pi / count)
    return _on_circle(angles), weights


class FreeWaves(ABC):
    """The outgoing Green function Φ, with (-Δ - ω²)Φ = δ, and the directions in which its waves leave.

    Frequencies and distances broadcast against each other.

    Attributes:
        dimension: d.
        sphere_area: The area of the unit sphere.
        is_singular: Whether Φ is singular at the distance 0.
    """

    dimension: int
    sphere_area: float
    is_singular = True

    def area_at(self, radius: float) -> float:
        """The area of the sphere of this radius."""
        return self.sphere_area * radius ** (self.dimension - 1)

    def far_factor(self, k: np.ndarray | complex) -> np.ndarray:
        """c in Φ → c exp(ikr) / r^((d-1)/2), which is (i/2k) (k/2πi)^((d-1)/2)."""
        power = (self.dimension - 1) / 2
        spreading = (k / (2j * np.pi)) ** power
        return np.asarray(0.5j / k * spreading)

    @abstractmethod
    def green(self, omega: np.ndarray | complex, r: np.ndarray) -> np.ndarray:
        """Φ at the distance r."""

    @abstractmethod
    def green_slope(self, omega: np.ndarray | complex, r: np.ndarray) -> np.ndarray:
        """dΦ/dr."""

    @abstractmethod
    def emitted_power(self, omega: np.ndarray) -> np.ndarray:
        """Im Φ(0) at real frequencies, to which the power of a point source is proportional."""

    @abstractmethod
    def spread_directions(self, count: int) -> np.ndarray:
        """Well-spread unit vectors that share no symmetry with a mode, by (direction, coordinate)."""

    @abstractmethod
    def direction_rule(self, wavenumber: float) -> tuple[np.ndarray, np.ndarray]:
        """Directions and weights that integrate the intensity from sources in the unit ball.

        Each coordinate plane mirrors the rule to itself, and holds none of its directions.
        """

    @abstractmethod
    def vectors(self, directions: np.ndarray) -> np.ndarray:
        """Vectors along a last axis, from the directions that users give: signs, angles or vectors."""


class LineWaves(FreeWaves):
    """Φ = (i/2ω) exp(iωr)."""

    dimension = 1
    sphere_area = 2.0
    is_singular = False

    def green(self, omega: np.ndarray | complex, r: np.ndarray) -> np.ndarray:
        return 0.5j / omega * np.exp(1j * omega * r)

    def green_slope(self, omega: np.ndarray | complex, r: np.ndarray) -> np.ndarray:
        return -0.5 * np.exp(1j * omega * r)

    def emitted_power(self, omega: np.ndarray) -> np.ndarray:
        return 0.5 / omega

    def spread_directions(self, count: int) -> np.ndarray:
        return (-1.0) ** np.arange(count)[:, None]

    def direction_rule(self, wavenumber: float) -> tuple[np.ndarray, np.ndarray]:
        return self.spread_directions(2), np.ones(2)

    def vectors(self, directions: np.ndarray) -> np.ndarray:
        return directions[..., None]


class CylindricalWaves(FreeWaves):
    """Φ = (i/4) H₀(ωr)."""

    dimension = 2
    sphere_area = 2 * np.pi

    def green(self, omega: np.ndarray | complex, r: np.ndarray) -> np.ndarray:
        return 0.25j * scipy.special.hankel1(0, omega * r)

    def green_slope(self, omega: np.ndarray | complex, r: np.ndarray) -> np.ndarray:
        return -0.25j * omega * scipy.special.hankel1(1, omega * r)

    def emitted_power(self, omega: np.ndarray) -> np.ndarray:
        return np.full(np.shape(omega), 0.25)

    def spread_directions(self, count: int) -> np.ndarray:
        return _on_circle(GOLDEN_ANGLE * (np.arange(count) + 0.5))

    def direction_rule(self, wavenumber: float) -> tuple[np.ndarray, np.ndarray]:
        return circle_rule(highest_radiated_order(wavenumber))

    def vectors(self, directions: np.ndarray) -> np.ndarray:
        return _on_circle(directions)


class SphericalWaves(FreeWaves):
    """Φ = exp(iωr) / 4πr."""

    dimension = 3
    sphere_area = 4 * np.pi

    def green(self, omega: np.ndarray | complex, r: np.ndarray) -> np.ndarray:
        return np.exp(1j * omega * r) / (4 * np.pi * r)

    def green_slope(self, omega: np.ndarray | complex, r: np.ndarray) -> np.ndarray:
        return self.green(omega, r) * (1j * omega - 1 / r)

    def emitted_power(self, omega: np.ndarray) -> np.ndarray:
        return omega / (4 * np.pi)

    def spread_directions(self, count: int) -> np.ndarray:
        # Fibonacci's spiral: even steps in height, and so in area.
        steps = np.arange(count) + 0.5
        heights = 1 - 2 * steps / count
        radii = np.sqrt(1 - heights**2)
        around = _on_circle(GOLDEN_ANGLE * steps)
        return np.column_stack([around * radii[:, None], heights])

    def direction_rule(self, wavenumber: float) -> tuple[np.ndarray, np.ndarray]:
        order = highest_radiated_order(wavenumber)
        circle, arcs = circle_rule(order)
        # An even number of Gauss's points has none on the equator.
        count = 2 * (order // 2 + 1)
        heights, polar_weights = np.polynomial.legendre.leggauss(count)
        rings = []
        for height in heights:
            across = np.sqrt(1 - height**2) * circle
            along = np.full(len(circle), height)
            rings.append(np.column_stack([across, along]))
        return np.concatenate(rings), np.outer(polar_weights, arcs).ravel()

    def vectors(self, directions: np.ndarray) -> np.ndarray:
        return directions


# The waves of each dimension.
FREE_WAVES: dict[int, FreeWaves] = {
    1: LineWaves(),
    2: CylindricalWaves(),
    3: SphericalWaves(),
}
