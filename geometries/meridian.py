"""The half-plane through the axis of a body of revolution, with the coordinates (r, z)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike


def unit(vector: ArrayLike) -> np.ndarray:
    return np.asarray(vector, dtype=float) / np.linalg.norm(vector)


@dataclass(frozen=True)
class Meridian:
    """Its axis passes through the origin. The azimuth φ starts at the coordinate axis that is furthest from that."""

    axis: tuple[float, ...]

    def directions(self, azimuth: np.ndarray | float = 0.0) -> np.ndarray:
        """The unit vectors along r, φ and z, by (..., which, coordinate)."""
        axis = np.array(self.axis)
        furthest = np.eye(3)[abs(axis).argmin()]
        first = unit(furthest - (furthest @ axis) * axis)
        second = np.cross(axis, first)
        cos, sin = np.cos(azimuth)[..., None], np.sin(azimuth)[..., None]
        return np.stack(np.broadcast_arrays(cos * first + sin * second, cos * second - sin * first, axis), axis=-2)

    def to_space(self, points: np.ndarray, azimuth: np.ndarray | float = 0.0) -> np.ndarray:
        """Points or vectors (r, z) in Cartesian coordinates. The azimuth broadcasts against all axes but the last."""
        directions = self.directions(azimuth)
        return points[..., :1] * directions[..., 0, :] + points[..., 1:] * directions[..., 2, :]

    def from_space(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(r, z) and the azimuth."""
        x, y, z = np.moveaxis(points @ self.directions().T, -1, 0)
        return np.stack([np.hypot(x, y), z], axis=-1), np.arctan2(y, x)
