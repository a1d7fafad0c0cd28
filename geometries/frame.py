"""The similarity that takes a structure to the unit ball."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from .meridian import Meridian

# Step k moves the centre 1/k of the way to the farthest point. The start is good, so the long steps are skipped.
STEPS = range(10, 200)


@dataclass(frozen=True)
class Mirror:
    """A plane of symmetry through the centre.

    Attributes:
        axis: The coordinate of the mesh that it reverses.
        regions: That of the image of each shape, and of each layer if the mirror is level.
    """

    axis: int
    regions: tuple[int, ...]


@dataclass(frozen=True)
class Frame:
    """Scaled coordinates are (x - center) / length.

    A body of revolution is meshed in its `meridian` alone, and only on the positive side of any `mirrors`.
    A lattice has `periods`, which are its shortest primitive vectors in scaled lengths. Only the `UnitCell` is meshed.
    """

    center: tuple[float, ...]
    length: float
    meridian: Meridian | None = None
    mirrors: tuple[Mirror, ...] = ()
    periods: tuple[tuple[float, ...], ...] = ()

    @property
    def copies(self) -> int:
        """How often the mesh goes into the whole domain."""
        return 2 ** len(self.mirrors)

    @property
    def halved_axes(self) -> list[int]:
        """The coordinates that are never negative in the mesh: r, and those across mirrors."""
        return ([0] if self.meridian else []) + [mirror.axis for mirror in self.mirrors]

    @property
    def parities(self) -> list[tuple[int, ...]]:
        """Each way for a field to be even (1) or odd (-1) in the mirrors."""
        return list(product((1, -1), repeat=len(self.mirrors)))

    @property
    def normals(self) -> np.ndarray:
        """The mirrors' unit vectors in space, as rows."""
        return self.in_space(np.eye(self.mesh_dimension)[[mirror.axis for mirror in self.mirrors]])

    @property
    def reflections(self) -> list[np.ndarray]:
        """The matrices in space that take the mesh to each of its copies."""
        found = [np.eye(len(self.center))]
        for normal in self.normals:
            found += [each - 2 * np.outer(normal, normal @ each) for each in found]
        return found

    def signs(self, parities: Sequence[int]) -> list[int]:
        """What each of those does to a field of these parities."""
        found = [1]
        for parity in parities:
            found += [parity * sign for sign in found]
        return found

    def folded(self, x: np.ndarray) -> np.ndarray:
        """The images of scaled points that lie on the mesh's side of the mirrors."""
        return x - 2 * np.minimum(x @ self.normals.T, 0) @ self.normals

    @property
    def mesh_dimension(self) -> int:
        return 2 if self.meridian else len(self.center)

    def in_space(self, x: np.ndarray) -> np.ndarray:
        """Points of the mesh in scaled coordinates."""
        return self.meridian.to_space(x) if self.meridian else x

    def in_mesh(self, x: np.ndarray) -> np.ndarray:
        """Where scaled points are in the mesh."""
        return self.meridian.from_space(x)[0] if self.meridian else x

    def scaled(self, x: ArrayLike) -> np.ndarray:
        return (np.asarray(x, dtype=float) - self.center) / self.length

    def unscaled(self, x: ArrayLike) -> np.ndarray:
        return np.asarray(x) * self.length + self.center


def enclosing_frame(hulls: Sequence[tuple[np.ndarray, float]], center: Sequence[float] | None = None) -> Frame:
    """The frame of a nearly smallest ball round points with radii, or of the smallest about `center`.

    The centre comes from the iteration of Bădoiu and Clarkson, started at the bounding box's middle.
    """
    points = np.concatenate([points for points, _ in hulls])
    radii = np.concatenate([np.full(len(points), radius) for points, radius in hulls])

    def reach(c: np.ndarray) -> np.ndarray:
        return np.sqrt(np.einsum("px,px->p", points - c, points - c)) + radii

    if center is not None:
        return Frame(tuple(center), float(reach(np.array(center)).max()))
    best = trial = ((points - radii[:, None]).min(axis=0) + (points + radii[:, None]).max(axis=0)) / 2
    least = (distances := reach(trial)).max()
    for step in STEPS:
        far = distances.argmax()
        offset = points[far] - trial
        if np.linalg.norm(offset) < 1e-12 * radii[far]:
            break
        trial = trial + offset * (1 + radii[far] / np.linalg.norm(offset)) / step
        if (distances := reach(trial)).max() < least:
            best, least = trial, distances.max()
    return Frame(tuple(best.tolist()), float(least))


def frame_round_axis(hulls: Sequence[tuple[np.ndarray, float]], center: np.ndarray, axis: np.ndarray) -> Frame:
    """The frame of the smallest ball about `center`, for a body of revolution whose axis passes through that."""
    return Frame(tuple(center.tolist()), enclosing_frame(hulls, center.tolist()).length, Meridian(tuple(axis.tolist())))
