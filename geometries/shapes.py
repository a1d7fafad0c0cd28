"""The shapes that structures are made of."""

from functools import cached_property
from itertools import product
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from .frame import Frame
from .model import InputFile, Model, NonNegative, Number, Positive
from .outline import add_outline, corner_arcs, split_outline

Point2 = tuple[Number, Number]
Point3 = tuple[Number, Number, Number]
Hull = tuple[np.ndarray, float]
MAX_VERTICES = 1000


class Shape(Model):
    """A piece of one material, which is given by name or as an object."""

    material: Any

    @property
    def origin(self) -> np.ndarray:
        """The point from which a graded material's `r` is measured."""
        return self.hull()[0].mean(axis=0)

    @property
    def dimension(self) -> int:
        return self.hull()[0].shape[1]

    @property
    def width(self) -> float:
        """The smallest side of the bounding box."""
        points, radius = self.hull()
        return float(np.ptp(points, axis=0).min() + 2 * radius)

    def hull(self) -> Hull:
        """Points and a radius: the convex hull of those balls holds the shape."""
        raise NotImplementedError

    def add_to(self, occ: Any, frame: Frame) -> list[int]:
        """Add the shape to an OpenCASCADE model in scaled coordinates, and return its entities."""
        raise NotImplementedError


def _corners(center: tuple[float, ...], size: tuple[float, ...]) -> np.ndarray:
    return np.array(center) + np.array(list(product((-0.5, 0.5), repeat=len(size)))) * size


class Interval(Shape):
    """A slab between two bounds, in 1D."""

    type: Literal["interval"] = "interval"
    bounds: tuple[Number, Number]

    @field_validator("bounds")
    @classmethod
    def _ascending(cls, bounds: tuple[float, float]) -> tuple[float, float]:
        if bounds[0] >= bounds[1]:
            raise ValueError("must be [lower, upper] with lower < upper")
        return bounds

    def hull(self) -> Hull:
        return np.array(self.bounds)[:, None], 0.0

    def add_to(self, occ: Any, frame: Frame) -> list[int]:
        return [occ.addLine(*(occ.addPoint(x, 0, 0) for x in frame.scaled(self.bounds)))]


class Disk(Shape):
    """The cross-section of a circular rod."""

    type: Literal["disk"] = "disk"
    center: Point2 = (0.0, 0.0)
    radius: Positive

    def hull(self) -> Hull:
        return np.array([self.center]), self.radius

    def add_to(self, occ: Any, frame: Frame) -> list[int]:
        radius = self.radius / frame.length
        return [occ.addDisk(*frame.scaled(self.center), 0, radius, radius)]


class Ellipse(Shape):
    """An ellipse with its axes along x and y."""

    type: Literal["ellipse"] = "ellipse"
    center: Point2 = (0.0, 0.0)
    semi_axes: tuple[Positive, Positive]

    def hull(self) -> Hull:
        angle = np.linspace(0, 2 * np.pi, 96, endpoint=False)
        return self.center + np.column_stack([np.cos(angle), np.sin(angle)]) * self.semi_axes, 0.0

    def add_to(self, occ: Any, frame: Frame) -> list[int]:
        a, b = np.array(self.semi_axes) / frame.length
        major = [1, 0, 0] if a >= b else [0, 1, 0]
        return [occ.addDisk(*frame.scaled(self.center), 0, max(a, b), min(a, b), zAxis=[0, 0, 1], xAxis=major)]


class _Outlined(Shape):
    corner_radius: NonNegative = 0.0

    def _loops(self) -> list[np.ndarray]:
        return [self.hull()[0]]

    @model_validator(mode="after")
    def _arcs_fit(self) -> Self:
        for loop in self._loops():
            corner_arcs(loop, self.corner_radius)
        return self

    def add_to(self, occ: Any, frame: Frame) -> list[int]:
        return [add_outline(occ, [frame.scaled(loop) for loop in self._loops()], self.corner_radius / frame.length)]


class Rectangle(_Outlined):
    """A rectangle with its sides along x and y, and optionally rounded corners."""

    type: Literal["rectangle"] = "rectangle"
    center: Point2 = (0.0, 0.0)
    size: tuple[Positive, Positive]

    def hull(self) -> Hull:
        return _corners(self.center, self.size)[[0, 2, 3, 1]], 0.0


class Polygon(_Outlined):
    """A polygon, optionally with rounded corners, and with holes that cuts lead to. Its centre is the mean vertex."""

    type: Literal["polygon"] = "polygon"
    vertices: Annotated[tuple[Point2, ...], Field(min_length=3, max_length=MAX_VERTICES)]

    @field_validator("vertices")
    @classmethod
    def _simple(cls, vertices: tuple[Point2, ...]) -> tuple[Point2, ...]:
        if len(vertices) > 3 and vertices[0] == vertices[-1]:
            vertices = vertices[:-1]
        split_outline(np.array(vertices))
        return vertices

    def _loops(self) -> list[np.ndarray]:
        return split_outline(np.array(self.vertices))

    def hull(self) -> Hull:
        return np.array(self.vertices), 0.0


class Ball(Shape):
    """A solid sphere."""

    type: Literal["ball"] = "ball"
    center: Point3 = (0.0, 0.0, 0.0)
    radius: Positive

    def hull(self) -> Hull:
        return np.array([self.center]), self.radius

    def add_to(self, occ: Any, frame: Frame) -> list[int]:
        return [occ.addSphere(*frame.scaled(self.center), self.radius / frame.length)]


class Ellipsoid(Shape):
    """An ellipsoid with its axes along x, y and z."""

    type: Literal["ellipsoid"] = "ellipsoid"
    center: Point3 = (0.0, 0.0, 0.0)
    semi_axes: tuple[Positive, Positive, Positive]

    def hull(self) -> Hull:
        theta, phi = np.meshgrid(np.linspace(0, np.pi, 33), np.linspace(0, 2 * np.pi, 64, endpoint=False))
        sphere = np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], axis=-1)
        return self.center + sphere.reshape(-1, 3) * self.semi_axes, 0.0

    def add_to(self, occ: Any, frame: Frame) -> list[int]:
        center = frame.scaled(self.center)
        tag = occ.addSphere(*center, 1)
        occ.dilate([(3, tag)], *center, *np.array(self.semi_axes) / frame.length)
        return [tag]


class Box(Shape):
    """A box with its edges along x, y and z."""

    type: Literal["box"] = "box"
    center: Point3 = (0.0, 0.0, 0.0)
    size: tuple[Positive, Positive, Positive]

    def hull(self) -> Hull:
        return _corners(self.center, self.size), 0.0

    def add_to(self, occ: Any, frame: Frame) -> list[int]:
        return [occ.addBox(*frame.scaled(self.hull()[0][0]), *np.array(self.size) / frame.length)]


class CadFile(Shape):
    """The solids of a STEP or BREP file, or its faces if it lies in the plane z = 0.

    `scale` multiplies the file's coordinates; those of a STEP file are read in millimetres.
    """

    type: Literal["cad"] = "cad"
    file: InputFile
    scale: Positive = 1.0

    @cached_property
    def _outline_points(self) -> list[list[float]]:
        from .cad import outline_points

        return (self.scale * outline_points(self.file)).tolist()

    def hull(self) -> Hull:
        return np.array(self._outline_points), 0.0

    @property
    def origin(self) -> np.ndarray:
        points = self.hull()[0]
        return (points.min(axis=0) + points.max(axis=0)) / 2

    def add_to(self, occ: Any, frame: Frame) -> list[int]:
        from .cad import add_cad

        return add_cad(occ, self.file, self.scale, frame)


SHAPES: dict[str, type[Shape]] = {
    shape.model_fields["type"].default: shape
    for shape in (Interval, Disk, Ellipse, Rectangle, Polygon, Ball, Ellipsoid, Box, CadFile)
}
