"""Outgoing waves of -Δ - ω² on a line, in a plane and in space: all that depends on the dimension alone."""

from abc import ABC, abstractmethod

import numpy as np
import scipy.special

GOLDEN_ANGLE = np.pi * (3 - 5**0.5)


def highest_radiated_order(wavenumber: float) -> int:
    """Sources in the unit ball radiate next to nothing into higher orders (Wiscombe's rule, with a margin)."""
    return int(wavenumber + 3 * wavenumber ** (1 / 3)) + 4


def _on_circle(angles: np.ndarray) -> np.ndarray:
    return np.stack([np.cos(angles), np.sin(angles)], axis=-1)


def circle_rule(order: int) -> tuple[np.ndarray, np.ndarray]:
    """For products of harmonics up to an order. Each quadrant has the image of the first one's directions."""
    count = 4 * (order // 2 + 1)
    return _on_circle(2 * np.pi * (np.arange(count) + 0.5) / count), np.full(count, 2 * np.pi / count)


class FreeWaves(ABC):
    """Frequencies and distances broadcast against each other.

    Attributes:
        sphere_area: Of the unit sphere.
        is_singular: Whether Φ is, at the distance 0.
    """

    dimension: int
    sphere_area: float
    is_singular = True

    def far_factor(self, k: np.ndarray | complex) -> np.ndarray:
        """c in Φ → c exp(ikr) / r^((d-1)/2)."""
        return np.asarray(0.5j / k * (k / (2j * np.pi)) ** ((self.dimension - 1) / 2))

    @abstractmethod
    def green(self, omega: np.ndarray | complex, r: np.ndarray) -> np.ndarray:
        """Φ at the distance r."""

    @abstractmethod
    def green_slope(self, omega: np.ndarray | complex, r: np.ndarray) -> np.ndarray:
        """dΦ/dr."""

    @abstractmethod
    def emitted_power(self, omega: np.ndarray) -> np.ndarray:
        """Im Φ(0)."""

    @abstractmethod
    def spread_directions(self, count: int) -> np.ndarray:
        """Well-spread unit vectors that share no symmetry with a mode."""

    @abstractmethod
    def direction_rule(self, wavenumber: float) -> tuple[np.ndarray, np.ndarray]:
        """As in `Exterior`."""

    @abstractmethod
    def vectors(self, directions: np.ndarray) -> np.ndarray:
        """From the directions that users give."""


class LineWaves(FreeWaves):
    dimension, sphere_area, is_singular = 1, 2.0, False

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
    dimension, sphere_area = 2, 2 * np.pi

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
    dimension, sphere_area = 3, 4 * np.pi

    def green(self, omega: np.ndarray | complex, r: np.ndarray) -> np.ndarray:
        return np.exp(1j * omega * r) / (4 * np.pi * r)

    def green_slope(self, omega: np.ndarray | complex, r: np.ndarray) -> np.ndarray:
        return self.green(omega, r) * (1j * omega - 1 / r)

    def emitted_power(self, omega: np.ndarray) -> np.ndarray:
        return omega / (4 * np.pi)

    def spread_directions(self, count: int) -> np.ndarray:
        steps = np.arange(count) + 0.5
        height = 1 - 2 * steps / count
        return np.column_stack([_on_circle(GOLDEN_ANGLE * steps) * np.sqrt(1 - height**2)[:, None], height])

    def direction_rule(self, wavenumber: float) -> tuple[np.ndarray, np.ndarray]:
        order = highest_radiated_order(wavenumber)
        circle, weights = circle_rule(order)
        heights, polar_weights = np.polynomial.legendre.leggauss(2 * (order // 2 + 1))
        rings = [np.column_stack([np.sqrt(1 - z**2) * circle, np.full(len(circle), z)]) for z in heights]
        return np.concatenate(rings), np.outer(polar_weights, weights).ravel()

    def vectors(self, directions: np.ndarray) -> np.ndarray:
        return directions


FREE_WAVES: dict[int, FreeWaves] = {
    waves.dimension: waves for waves in (LineWaves(), CylindricalWaves(), SphericalWaves())
}
