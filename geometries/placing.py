"""From a shape as the user gives it to its bodies: turned by `angle`, cut by `clip` and copied by `repeat`, in turn."""

from dataclasses import replace
from functools import cached_property
from itertools import combinations

import numpy as np

from .frame import Frame
from .meridian import unit
from .model import GeometryError
from .occ import Occ
from .repeat import offsets_of
from .shapes import ALIGNED, UP, Hull, Landmarks, Shape, Turnable, Upright

# In scaled lengths: the half side of a box that holds any shape.
FAR = 4.0


class _Changed(Shape):
    """Another shape, and something that is done to it."""

    shape: Shape

    @property
    def kind(self) -> str:
        return self.shape.kind

    @property
    def dimension(self) -> int:
        return self.shape.dimension

    @property
    def is_sheet(self) -> bool:
        return self.shape.is_sheet

    @property
    def origin(self) -> np.ndarray:
        return self.shape.origin


class Moved(_Changed):
    """By an offset."""

    offset: tuple[float, ...]

    @classmethod
    def of(cls, shape: Shape, offset: np.ndarray) -> Shape:
        return cls(shape=shape, offset=tuple(offset), material=shape.material) if offset.any() else shape

    @property
    def origin(self) -> np.ndarray:
        return self.shape.origin + self.offset

    @property
    def own_axis(self) -> np.ndarray | None:
        return self.shape.own_axis

    def hull(self) -> Hull:
        points, radius = self.shape.hull()
        return points + self.offset, radius

    def landmarks(self) -> Landmarks | None:
        marks = self.shape.landmarks()
        if marks is None:
            return None
        low, high = np.add(marks.clip, self.offset[-1])
        return Landmarks(marks.sizes, marks.points + self.offset, (low, high))

    def section(self, point: np.ndarray, axis: np.ndarray) -> Shape | None:
        return self.shape.section(point - self.offset, axis)

    def upright(self) -> Upright | None:
        own = self.shape.upright()
        if own is None:
            return None
        return Upright(Moved.of(own.plan, np.array(self.offset[:-1])), np.add(own.bounds, self.offset[-1]))

    def add_to(self, occ: Occ, frame: Frame) -> list[int]:
        return self.shape.add_to(occ, replace(frame, center=tuple(np.subtract(frame.center, self.offset))))


class Rotated(_Changed):
    """By `radians` about the line along the unit vector `hinge` through `pivot`, by default the shape's origin."""

    radians: float
    hinge: tuple[float, ...] = tuple(UP)
    pivot: tuple[float, ...] | None = None

    @classmethod
    def onto_axis(cls, shape: Shape, axis: np.ndarray) -> Shape:
        """Tilted by the shortest way, so that what was along z is along a unit vector."""
        hinge = np.cross(UP, axis)
        radians = np.arctan2(np.linalg.norm(hinge), axis[2])
        # Turning an upright shape over changes nothing.
        if not hinge.any() and (axis[2] > 0 or shape.upright()):
            return shape
        hinge = unit(hinge) if hinge.any() else np.eye(3)[0]
        return cls(shape=shape, radians=radians, hinge=tuple(hinge), material=shape.material)

    @property
    def _pivot(self) -> np.ndarray:
        return self.shape.origin if self.pivot is None else np.array(self.pivot)

    @cached_property
    def _radians(self) -> float:
        """A body of revolution about the hinge stays as it is, with its landmarks and its seam."""
        is_round = self.dimension == 3 and self.shape.section(self._pivot, np.array(self.hinge)) is not None
        return 0.0 if is_round else self.radians

    @property
    def _matrix(self) -> np.ndarray:
        """Rodrigues' formula."""
        cross = np.cross(np.eye(3), self.hinge)
        whole = np.eye(3) + np.sin(self._radians) * cross + (1 - np.cos(self._radians)) * cross @ cross
        return whole[: self.dimension, : self.dimension]

    def _images(self, points: np.ndarray) -> np.ndarray:
        return self._pivot + (points - self._pivot) @ self._matrix.T

    @property
    def origin(self) -> np.ndarray:
        return self._images(self.shape.origin)

    @property
    def own_axis(self) -> np.ndarray | None:
        return None if self.shape.own_axis is None else self._matrix @ self.shape.own_axis

    def hull(self) -> Hull:
        points, radius = self.shape.hull()
        return self._images(points), radius

    def landmarks(self) -> Landmarks | None:
        marks = self.shape.landmarks()
        return None if marks is None else marks._replace(points=self._images(marks.points))

    def section(self, point: np.ndarray, axis: np.ndarray) -> Shape | None:
        return self.shape.section(self._pivot + (point - self._pivot) @ self._matrix, axis @ self._matrix)

    def upright(self) -> Upright | None:
        own = self.shape.upright() if self.dimension == 3 and self.hinge == tuple(UP) else None
        if own is None:
            return None
        plan = Rotated(shape=own.plan, radians=self._radians, pivot=tuple(self._pivot[:2]), material=self.material)
        return Upright(plan, own.bounds)

    def add_to(self, occ: Occ, frame: Frame) -> list[int]:
        tags = self.shape.add_to(occ, frame)
        pivot = np.pad(frame.scaled(self._pivot), (0, 3 - self.dimension))
        occ.rotate([(self.own_dimension, tag) for tag in tags], *pivot, *self.hinge, self._radians)
        return tags


def _between(points: np.ndarray, low: float, high: float) -> np.ndarray:
    """Points whose convex hull is the part of that of `points` between two values of the last coordinate."""
    from scipy.spatial import ConvexHull

    if points.shape[1] == 1 or len(points) <= points.shape[1] + 1:
        facets = np.arange(len(points))[None]
    else:
        # The joggle lets Qhull take a sheet, which has no volume.
        facets = ConvexHull(points, qhull_options="QJ").simplices
    edges = np.concatenate([facets[:, pair] for pair in combinations(range(facets.shape[1]), 2)])
    starts, ends = points[edges[:, 0]], points[edges[:, 1]]
    found = [points[(low <= points[:, -1]) & (points[:, -1] <= high)]]
    for level in filter(np.isfinite, (low, high)):
        crosses = (starts[:, -1] - level) * (ends[:, -1] - level) < 0
        steps = (ends - starts)[crosses]
        found.append(starts[crosses] + steps * ((level - starts[crosses, -1]) / steps[:, -1])[:, None])
    return np.concatenate(found)


class Clipped(_Changed):
    """Only its part between two values of the last coordinate."""

    levels: tuple[float, float]

    @cached_property
    def _cuts(self) -> tuple[float, float]:
        """The levels, each of which is infinite if it cuts nothing off."""
        bottom, top = self.shape.bounding_box()[:, -1]
        (low, high), slack = self.levels, ALIGNED * (top - bottom)
        if min(high, top) - max(low, bottom) < slack:
            last = "xyz"[self.dimension - 1]
            raise GeometryError(
                f"clip: {list(self.levels)} leaves nothing of the shape, which reaches from {last} = {bottom:.6g} to "
                f"{top:.6g}; give the part to keep in the same coordinates, not from the shape's centre"
            )
        return (low if low > bottom + slack else -np.inf), (high if high < top - slack else np.inf)

    @cached_property
    def _hull(self) -> Hull:
        if np.isinf(self._cuts).all():
            return self.shape.hull()
        return _between(self.shape.hull_points(), *self._cuts), 0.0

    def hull(self) -> Hull:
        return self._hull

    @property
    def own_axis(self) -> np.ndarray | None:
        return self.shape.own_axis if np.isinf(self._cuts).all() else UP

    def landmarks(self) -> Landmarks | None:
        marks = self.shape.landmarks()
        return None if marks is None else marks._replace(clip=self._cuts)

    def section(self, point: np.ndarray, axis: np.ndarray) -> Shape | None:
        whole = self.shape.section(point, axis)
        if whole is None or np.isinf(self._cuts).all():
            return whole
        if np.linalg.norm(axis[:2]) > ALIGNED:
            return None
        low, high = sorted(np.subtract(self._cuts, point[2]) * np.sign(axis[2]))
        return Clipped(shape=whole, levels=(low, high), material=None)

    def upright(self) -> Upright | None:
        own = self.shape.upright()
        return None if own is None else Upright(own.plan, np.clip(own.bounds, *self._cuts))

    def add_to(self, occ: Occ, frame: Frame) -> list[int]:
        # Gmsh is loaded only here, as reading a problem needs none.
        from .domains import add_box

        tags, sideways = self.shape.add_to(occ, frame), self.dimension - 1
        if np.isinf(self._cuts).all():
            return tags
        low, high = np.clip(np.subtract(self._cuts, frame.center[-1]) / frame.length, -FAR, FAR)
        slab = add_box([*[-FAR] * sideways, low], [*[2 * FAR] * sideways, high - low])
        kept = occ.intersect([(self.own_dimension, tag) for tag in tags], [(self.dimension, slab)])[0]
        return [tag for dimension, tag in kept if dimension == self.own_dimension]


def first_body(shape: Shape) -> Shape:
    """The shape with its `angle` and its `clip`, before it is copied."""
    body = shape.body()
    if isinstance(shape, Turnable) and shape.angle:
        body = Rotated(shape=body, radians=np.radians(shape.angle), material=shape.material)
    if shape.clip:
        body = Clipped(shape=body, levels=shape.clip, material=shape.material)
    return body


def bodies_of(shape: Shape) -> list[Shape]:
    """One for each copy. No file is read until they are used."""
    body = first_body(shape)
    return [Moved.of(body, offset) for offset in offsets_of(shape.repeat)] if shape.repeat else [body]
