"""What every shape offers, and the shapes in 1D and 2D and from CAD files."""

from functools import cached_property
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from .frame import Frame
from .model import InputFile, Model, NonNegative, Number, Positive
from .outline import add_outline, corner_arcs, split_outline

Point2 = tuple[Number, Number]
Hull = tuple[np.ndarray, float]
MAX_VERTICES = 1000


class Landmarks(NamedTuple):
    """Some lengths and a set of points. Two shapes of one type are the same if these are."""

    sizes: tuple
    points: np.ndarray


class Upright(NamedTuple):
    """A shape one dimension lower, between two bounds in the last coordinate."""

    plan: "Shape"
    bounds: tuple[float, float] | np.ndarray


def outline_marks(vertices: np.ndarray) -> np.ndarray:
    """A polygon's vertices, and the middles of its edges, which show how those are joined."""
    return np.concatenate([vertices, (vertices + np.roll(vertices, 1, axis=0)) / 2])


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

    @property
    def own_axis(self) -> np.ndarray | None:
        """The unit vector round which it was made by turning, if it was."""
        return None

    def section(self, point: np.ndarray, axis: np.ndarray) -> "Shape | None":
        """If a line is an axis of revolution, the plane shape in (r, z), with z from `point`. It may reach r < 0."""
        return None

    def upright(self) -> Upright | None:
        """Its plan view and its heights, if it has only level and upright faces."""
        return None

    def landmarks(self) -> Landmarks | None:
        """By which its mirror image is recognised. Without them, no mirror plane is used."""
        return None

    def hull(self) -> Hull:
        """Points and a radius: the convex hull of those balls holds the shape."""
        raise NotImplementedError

    def add_to(self, occ: Any, frame: Frame) -> list[int]:
        """Add the shape to an OpenCASCADE model in scaled coordinates, and return its entities."""
        raise NotImplementedError


def _ascending(bounds: tuple[float, float]) -> tuple[float, float]:
    if bounds[0] >= bounds[1]:
        raise ValueError("must be [lower, upper] with lower < upper")
    return bounds


Bounds = Annotated[tuple[Number, Number], AfterValidator(_ascending)]


def simple_outline(vertices: tuple[Point2, ...]) -> tuple[Point2, ...]:
    """The vertices without a repeat of the first. Raises unless they go once round an area."""
    if len(vertices) > 3 and vertices[0] == vertices[-1]:
        vertices = vertices[:-1]
    split_outline(np.array(vertices))
    return vertices


def _turned(offsets: np.ndarray, degrees: float) -> np.ndarray:
    """Rows of x and y, turned anticlockwise."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return offsets @ np.array([[cos, sin], [-sin, cos]])


class Interval(Shape):
    """A slab between two bounds, in 1D."""

    type: Literal["interval"] = "interval"
    bounds: Bounds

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

    def landmarks(self) -> Landmarks:
        return Landmarks((self.radius,), np.array([self.center]))

    def add_to(self, occ: Any, frame: Frame) -> list[int]:
        radius = self.radius / frame.length
        return [occ.addDisk(*frame.scaled(self.center), 0, radius, radius)]


class Ellipse(Shape):
    """An ellipse with its axes along x and y, and then turned anticlockwise by `angle` in degrees."""

    type: Literal["ellipse"] = "ellipse"
    center: Point2 = (0.0, 0.0)
    semi_axes: tuple[Positive, Positive]
    angle: Number = 0.0

    def hull(self) -> Hull:
        around = np.linspace(0, 2 * np.pi, 96, endpoint=False)
        outline = np.column_stack([np.cos(around), np.sin(around)]) * self.semi_axes
        return self.center + _turned(outline, self.angle), 0.0

    def landmarks(self) -> Landmarks:
        ends = _turned(np.diag(self.semi_axes), self.angle)
        return Landmarks((), self.center + np.vstack([ends, -ends]))

    def add_to(self, occ: Any, frame: Frame) -> list[int]:
        a, b = np.array(self.semi_axes) / frame.length
        major = [*_turned(np.eye(2), self.angle)[0 if a >= b else 1], 0]
        return [occ.addDisk(*frame.scaled(self.center), 0, max(a, b), min(a, b), zAxis=[0, 0, 1], xAxis=major)]


class _Outlined(Shape):
    corner_radius: NonNegative = 0.0

    def _loops(self) -> list[np.ndarray]:
        return [self.hull()[0]]

    def corner_radii(self, loop: np.ndarray) -> np.ndarray:
        """Of each vertex of a loop."""
        return np.full(len(loop), self.corner_radius)

    def landmarks(self) -> Landmarks:
        return Landmarks((self.corner_radius,), outline_marks(self.hull()[0]))

    def upright(self) -> Upright | None:
        vertices = self.hull()[0]
        low, high = vertices.min(axis=0), vertices.max(axis=0)
        if self.corner_radius or len(vertices) != 4 or not ((vertices == low) | (vertices == high)).all():
            return None
        return Upright(Interval(bounds=(low[0], high[0]), material=self.material), (low[1], high[1]))

    def check_arcs(self) -> None:
        """Raise if the rounded corners overlap."""
        for loop in self._loops():
            corner_arcs(loop, self.corner_radii(loop))

    @model_validator(mode="after")
    def _arcs_fit(self) -> Self:
        self.check_arcs()
        return self

    def add_to(self, occ: Any, frame: Frame) -> list[int]:
        loops = [(frame.scaled(loop), self.corner_radii(loop) / frame.length) for loop in self._loops()]
        return [add_outline(occ, loops)]


class Rectangle(_Outlined):
    """A rectangle with its sides along x and y, and then turned anticlockwise by `angle` in degrees."""

    type: Literal["rectangle"] = "rectangle"
    center: Point2 = (0.0, 0.0)
    size: tuple[Positive, Positive]
    angle: Number = 0.0

    def hull(self) -> Hull:
        corners = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)]) * self.size
        return self.center + _turned(corners, self.angle), 0.0


class Polygon(_Outlined):
    """A polygon, optionally with rounded corners, and with holes that cuts lead to. Its centre is the mean vertex."""

    type: Literal["polygon"] = "polygon"
    vertices: Annotated[
        tuple[Point2, ...], Field(min_length=3, max_length=MAX_VERTICES), AfterValidator(simple_outline)
    ]

    def _loops(self) -> list[np.ndarray]:
        return split_outline(np.array(self.vertices))

    def hull(self) -> Hull:
        return np.array(self.vertices), 0.0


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

    @cached_property
    def _mirror_planes(self) -> list[float | None]:
        from .cad import mirror_planes

        return mirror_planes(self.file, self.hull()[0] / self.scale)

    def landmarks(self) -> Landmarks:
        """A point on all its own mirror planes, and along each other axis two more that no mirror maps to them."""
        planes, steps = self._mirror_planes, self.width * np.eye(self.dimension)
        middle = np.array([own if plane is None else self.scale * plane for plane, own in zip(planes, self.origin)])
        others = [middle + count * step for plane, step in zip(planes, steps) if plane is None for count in (1, 3)]
        return Landmarks((self.file, self.scale), np.array([middle, *others]))

    @property
    def origin(self) -> np.ndarray:
        points = self.hull()[0]
        return (points.min(axis=0) + points.max(axis=0)) / 2

    def add_to(self, occ: Any, frame: Frame) -> list[int]:
        from .cad import add_cad

        return add_cad(occ, self.file, self.scale, frame)
