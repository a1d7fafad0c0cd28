"""Real harmonics on a circle or a sphere."""

import numpy as np
import scipy.special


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


def meridian_harmonics(points: np.ndarray, azimuthal: int, highest: int) -> np.ndarray:
    """Those in 3D of one azimuthal order, without their normalised factor in φ, in the directions of points (r, z)."""
    orders, polar = np.arange(azimuthal, highest + 1), np.arctan2(points[:, :1], points[:, 1:])
    return np.sqrt(2 * np.pi) * scipy.special.sph_legendre_p(orders, azimuthal, polar)[0]
