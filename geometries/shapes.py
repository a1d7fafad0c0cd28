"""What every shape offers, and the shapes in 1D and 2D and from CAD files."""

from functools import cached_property
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from .frame import Frame
from .model import InputFile, Model, NonNegative, Number, Positive, Range
from .occ import Occ
from .outline import add_outline, corner_arcs, split_outline
from .repeat import Repeats

Point2 = tuple[Number, Number]
Hull = tuple[np.ndarray, float]
MAX_VERTICES = 1000
# Directions that differ by less than this are one, and so are points that differ by this share of a shape's size.
ALIGNED = 1e-9
# A circle's hull is a polygon with so many sides.
HULL_SIDES = 64
UP = np.array([0.0, 0.0, 1.0])


class Landmarks(NamedTuple):
    """Some lengths, a set of points and the levels of any cuts. Two shapes of one kind are the same if these are."""

    sizes: tuple
    points: np.ndarray
    clip: tuple[float, float] = (-np.inf, np.inf)


class Upright(NamedTuple):
    """A shape one dimension lower, between two bounds in the last coordinate."""

    plan: "Shape"
    bounds: tuple[float, float] | np.ndarray


def outline_marks(vertices: np.ndarray) -> np.ndarray:
    """A polygon's vertices, and the middles of its edges, which show how those are joined."""
    return np.concatenate([vertices, (vertices + np.roll(vertices, 1, axis=0)) / 2])


def unit_sphere(dimension: int) -> np.ndarray:
    """Points all over it, in 2D or 3D, with the ends of each axis among them."""
    around = np.linspace(0, 2 * np.pi, HULL_SIDES, endpoint=False)
    if dimension == 2:
        return np.column_stack([np.cos(around), np.sin(around)])
    theta, phi = np.meshgrid(np.linspace(0, np.pi, HULL_SIDES // 2 + 1), around)
    return np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], axis=-1).reshape(-1, 3)


class Shape(Model):
    """A piece of one material. Its methods describe it without `clip` and `repeat`, which `placing.py` applies.

    Attributes:
        material: By name or as an object.
        clip: Only its part between two values of the last coordinate is kept. Either may be infinite.
        repeat: A `Repeat` for a row of copies, or several for a grid.
    """

    # A name or a `Material`. This package can't import that type, so the problem validates it.
    material: Any
    clip: Range | None = None
    repeat: Repeats = None

    def body(self) -> "Shape":
        """What is built for it. Some keys, such as a height of 0, make it another kind of thing."""
        return self

    def in_unit(self, metres: float | None) -> "Shape":
        """For a problem with this length unit, if it has lengths in another."""
        return self

    def doubts(self) -> list[str]:
        """Warnings about how it was read."""
        return []

    @property
    def kind(self) -> str:
        """Shapes can be compared by their landmarks if this is the same."""
        return type(self).__name__

    @property
    def is_sheet(self) -> bool:
        """Whether it has no thickness."""
        return False

    @property
    def own_dimension(self) -> int:
        """That of its entities."""
        return self.dimension - self.is_sheet

    @property
    def origin(self) -> np.ndarray:
        """The point from which a graded material's `r` is measured."""
        return self.hull()[0].mean(axis=0)

    @property
    def dimension(self) -> int:
        return self.hull()[0].shape[1]

    @property
    def width(self) -> float:
        """The smallest side of the bounding box, other than a sheet's thickness."""
        return float(np.sort(np.ptp(self.bounding_box(), axis=0))[int(self.is_sheet)])

    @property
    def own_axis(self) -> np.ndarray | None:
        """The unit vector round which it was made by turning, if it was."""
        return None

    def section(self, point: np.ndarray, axis: np.ndarray) -> "Shape | None":
        """If a line is an axis of revolution, the plane shape in (r, z), with z from `point`. It may reach r < 0."""
        return None

    def rings(self, center: np.ndarray) -> list[tuple[float, float]] | None:
        """If it is a plane shape of circles round a point, the inner and the outer radius of each ring."""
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

    def bounding_box(self) -> np.ndarray:
        """Its lower and its upper corner, as rows."""
        points, radius = self.hull()
        return np.array([points.min(axis=0) - radius, points.max(axis=0) + radius])

    def hull_points(self) -> np.ndarray:
        """The hull as points alone."""
        points, radius = self.hull()
        return np.concatenate(points[:, None] + radius * unit_sphere(self.dimension)) if radius else points

    def add_to(self, occ: Occ, frame: Frame) -> list[int]:
        """Add the shape to an OpenCASCADE model in scaled coordinates, and return its entities."""
        raise NotImplementedError


class Turnable(Shape):
    """`angle` turns it anticlockwise about z, round its centre, in degrees. `placing.py` applies that."""

    angle: Number = 0.0


class Union(Shape):
    """Several shapes of one kind, which don't overlap."""

    parts: tuple[Shape, ...]

    @property
    def is_sheet(self) -> bool:
        return self.parts[0].is_sheet

    def hull(self) -> Hull:
        return np.concatenate([part.hull_points() for part in self.parts]), 0.0

    def landmarks(self) -> Landmarks | None:
        marks = [each for part in self.parts if (each := part.landmarks())]
        if len(marks) < len(self.parts) or any(each.sizes != marks[0].sizes for each in marks):
            return None
        return Landmarks(marks[0].sizes, np.concatenate([each.points for each in marks]))

    def add_to(self, occ: Occ, frame: Frame) -> list[int]:
        return [tag for part in self.parts for tag in part.add_to(occ, frame)]


def _ascending(bounds: tuple[float, float]) -> tuple[float, float]:
    if bounds[0] >= bounds[1]:
        raise ValueError("must be [lower, upper] with lower < upper")
    return bounds


def _not_descending(bounds: tuple[float, float]) -> tuple[float, float]:
    return bounds if bounds[0] == bounds[1] else _ascending(bounds)


def _flat_one_way(size: tuple[float, ...]) -> tuple[float, ...]:
    if size.count(0) > 1:
        raise ValueError("only one side may be 0, which makes a wall of no thickness")
    return size


Bounds = Annotated[tuple[Number, Number], AfterValidator(_ascending)]
# Those of a shape that may be a sheet.
Heights = Annotated[tuple[Number, Number], AfterValidator(_not_descending)]
FLAT_ONE_WAY = AfterValidator(_flat_one_way)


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

    def add_to(self, occ: Occ, frame: Frame) -> list[int]:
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

    def rings(self, center: np.ndarray) -> list[tuple[float, float]] | None:
        return [(0.0, self.radius)] if np.linalg.norm(center - self.center) <= ALIGNED * self.radius else None

    def add_to(self, occ: Occ, frame: Frame) -> list[int]:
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

    def add_to(self, occ: Occ, frame: Frame) -> list[int]:
        a, b = np.array(self.semi_axes) / frame.length
        major = [*_turned(np.eye(2), self.angle)[0 if a >= b else 1], 0]
        return [occ.addDisk(*frame.scaled(self.center), 0, max(a, b), min(a, b), zAxis=[0, 0, 1], xAxis=major)]


class Segment(Shape):
    """A sheet in 2D."""

    ends: tuple[Point2, Point2]

    @property
    def is_sheet(self) -> bool:
        return True

    def hull(self) -> Hull:
        return np.array(self.ends), 0.0

    def landmarks(self) -> Landmarks:
        return Landmarks((), np.array(self.ends))

    def upright(self) -> Upright | None:
        (left, first), (right, second) = sorted(self.ends)
        return Upright(Interval(bounds=(left, right), material=None), (first, first)) if first == second else None

    def add_to(self, occ: Occ, frame: Frame) -> list[int]:
        return [occ.addLine(*(occ.addPoint(*end, 0) for end in frame.scaled(self.ends)))]


class Outlined(Shape):
    """A plane shape with straight sides."""

    corner_radius: NonNegative = 0.0

    def loops(self) -> list[np.ndarray]:
        """The vertices of its outline, and then those of each hole."""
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
        for loop in self.loops():
            corner_arcs(loop, self.corner_radii(loop))

    @model_validator(mode="after")
    def _arcs_fit(self) -> Self:
        self.check_arcs()
        return self

    def add_to(self, occ: Occ, frame: Frame) -> list[int]:
        loops = [(frame.scaled(loop), self.corner_radii(loop) / frame.length) for loop in self.loops()]
        return [add_outline(occ, loops)]


class Rectangle(Outlined):
    """A rectangle with its sides along x and y, and then turned anticlockwise by `angle` in degrees."""

    type: Literal["rectangle"] = "rectangle"
    center: Point2 = (0.0, 0.0)
    size: Annotated[tuple[NonNegative, NonNegative], FLAT_ONE_WAY]
    angle: Number = 0.0

    def body(self) -> Shape:
        first, last = self.hull()[0][::2].tolist()
        return self if all(self.size) else Segment(ends=(first, last), material=self.material)

    def check_arcs(self) -> None:
        if all(self.size):
            super().check_arcs()
        elif self.corner_radius:
            raise ValueError("corner_radius: a wall of no thickness has no corners; leave it out")

    def hull(self) -> Hull:
        corners = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)]) * self.size
        return self.center + _turned(corners, self.angle), 0.0


class Polygon(Outlined, Turnable):
    """A polygon, optionally with rounded corners, and with holes that cuts lead to. Its centre is the mean vertex."""

    type: Literal["polygon"] = "polygon"
    vertices: Annotated[
        tuple[Point2, ...], Field(min_length=3, max_length=MAX_VERTICES), AfterValidator(simple_outline)
    ]

    def loops(self) -> list[np.ndarray]:
        return split_outline(np.array(self.vertices))

    def hull(self) -> Hull:
        return np.array(self.vertices), 0.0


class CadFile(Turnable):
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
        """A point on all its own mirror planes, and two more along each axis, which are images only if it has one.

        Each axis has a step of its own, so that no turn takes one pair to another.
        """
        planes = self._mirror_planes
        steps = self.width * np.diag(np.sqrt([1, 2, 5][: self.dimension]))
        middle = np.array([own if plane is None else self.scale * plane for plane, own in zip(planes, self.origin)])
        points = [middle]
        for plane, step in zip(planes, steps):
            points += [middle + step, middle + 3 * step if plane is None else middle - step]
        return Landmarks((self.file, self.scale), np.array(points))

    @property
    def origin(self) -> np.ndarray:
        points = self.hull()[0]
        return (points.min(axis=0) + points.max(axis=0)) / 2

    def add_to(self, occ: Occ, frame: Frame) -> list[int]:
        from .cad import add_cad

        return add_cad(occ, self.file, self.scale, frame)
