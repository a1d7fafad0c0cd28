"""The shapes in 3D, and their sections through an axis of revolution."""

from collections.abc import Sequence
from itertools import product
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, field_validator, model_validator

from .frame import Frame
from .meridian import Meridian, unit
from .model import NonNegative, Number, Positive
from .shapes import (
    MAX_VERTICES,
    Bounds,
    Disk,
    Ellipse,
    Hull,
    Landmarks,
    Polygon,
    Rectangle,
    Shape,
    Upright,
    outline_marks,
    simple_outline,
)

# Directions that differ by less than this are one, and so are points that differ by this share of a shape's size.
ALIGNED = 1e-9
# A circle's hull is a polygon with so many sides.
HULL_SIDES = 64


def _direction(vector: tuple[float, ...]) -> tuple[float, ...]:
    if not any(vector):
        raise ValueError("must be a direction, like [0, 0, 1]")
    return vector


Point3 = tuple[Number, Number, Number]
Direction = Annotated[Point3, AfterValidator(_direction)]


def _height_on_axis(shape: Shape, point: np.ndarray, axis: np.ndarray) -> float | None:
    """How far the shape's origin lies along the line through a point, or None if it is off that line."""
    offset = shape.origin - point
    is_on_line = np.linalg.norm(np.cross(offset, axis)) <= ALIGNED * max(shape.width, float(np.linalg.norm(offset)))
    return float(offset @ axis) if is_on_line else None


class Ball(Shape):
    """A solid sphere."""

    type: Literal["ball"] = "ball"
    center: Point3 = (0.0, 0.0, 0.0)
    radius: Positive

    def hull(self) -> Hull:
        return np.array([self.center]), self.radius

    def landmarks(self) -> Landmarks:
        return Landmarks((self.radius,), np.array([self.center]))

    def add_to(self, occ: Any, frame: Frame) -> list[int]:
        return [occ.addSphere(*frame.scaled(self.center), self.radius / frame.length)]

    def section(self, point: np.ndarray, axis: np.ndarray) -> Shape | None:
        height = _height_on_axis(self, point, axis)
        return None if height is None else Disk(center=(0, height), radius=self.radius, material=None)


class Ellipsoid(Shape):
    """An ellipsoid with its axes along x, y and z."""

    type: Literal["ellipsoid"] = "ellipsoid"
    center: Point3 = (0.0, 0.0, 0.0)
    semi_axes: tuple[Positive, Positive, Positive]

    @property
    def origin(self) -> np.ndarray:
        return np.array(self.center)

    def hull(self) -> Hull:
        theta, phi = np.meshgrid(np.linspace(0, np.pi, 33), np.linspace(0, 2 * np.pi, HULL_SIDES, endpoint=False))
        sphere = np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], axis=-1)
        return self.center + sphere.reshape(-1, 3) * self.semi_axes, 0.0

    def landmarks(self) -> Landmarks:
        return Landmarks(self.semi_axes, np.array([self.center]))

    def add_to(self, occ: Any, frame: Frame) -> list[int]:
        center = frame.scaled(self.center)
        tag = occ.addSphere(*center, 1)
        if frame.mirrors:
            # OpenCASCADE can't cut a stretched sphere along its seam, so the poles are turned to a diagonal.
            occ.rotate([(3, tag)], *center, 1, -1, 0, np.arccos(3**-0.5))
        occ.dilate([(3, tag)], *center, *np.array(self.semi_axes) / frame.length)
        return [tag]

    def section(self, point: np.ndarray, axis: np.ndarray) -> Shape | None:
        height = _height_on_axis(self, point, axis)
        across, along = np.median(self.semi_axes), axis**2 @ self.semi_axes
        spheroid = across * np.eye(3) + (along - across) * np.outer(axis, axis)
        if height is None or abs(spheroid - np.diag(self.semi_axes)).max() > ALIGNED * across:
            return None
        return Ellipse(center=(0, height), semi_axes=(float(across), float(along)), material=None)


class Box(Shape):
    """A box with its edges along x, y and z, and optionally all of them rounded."""

    type: Literal["box"] = "box"
    center: Point3 = (0.0, 0.0, 0.0)
    size: tuple[Positive, Positive, Positive]
    corner_radius: NonNegative = 0.0

    @model_validator(mode="after")
    def _arcs_fit(self) -> Self:
        if 2 * self.corner_radius >= min(self.size):
            raise ValueError(f"corner_radius is too large for the sides; use less than {min(self.size) / 2:.6g}")
        return self

    def hull(self) -> Hull:
        inner = np.array(self.size) - 2 * self.corner_radius
        return self.center + np.array(list(product((-0.5, 0.5), repeat=3))) * inner, self.corner_radius

    def landmarks(self) -> Landmarks:
        return Landmarks((*self.size, self.corner_radius), np.array([self.center]))

    def upright(self) -> Upright | None:
        plan = Rectangle(center=self.center[:2], size=self.size[:2], material=self.material)
        return None if self.corner_radius else Upright(plan, self.center[2] + self.size[2] * np.array([-0.5, 0.5]))

    def add_to(self, occ: Any, frame: Frame) -> list[int]:
        size, other_edges = np.array(self.size), set(occ.getEntities(1))
        box = occ.addBox(*frame.scaled(self.center - size / 2), *size / frame.length)
        if not self.corner_radius:
            return [box]
        edges = [tag for dimension, tag in occ.getEntities(1) if (dimension, tag) not in other_edges]
        return [tag for _, tag in occ.fillet([box], edges, [self.corner_radius / frame.length])]


class Prism(Shape):
    """A polygon in x and y between two bounds in z. `corner_radius` rounds its upright edges."""

    type: Literal["prism"] = "prism"
    vertices: Annotated[
        tuple[tuple[Number, Number], ...], Field(min_length=3, max_length=MAX_VERTICES), AfterValidator(simple_outline)
    ]
    bounds: Bounds
    corner_radius: NonNegative = 0.0

    def _base(self) -> Polygon:
        return Polygon.model_construct(vertices=self.vertices, corner_radius=self.corner_radius, material=self.material)

    @model_validator(mode="after")
    def _arcs_fit(self) -> Self:
        self._base().check_arcs()
        return self

    def hull(self) -> Hull:
        return np.array([(*vertex, z) for vertex in self.vertices for z in self.bounds]), 0.0

    def landmarks(self) -> Landmarks:
        marks = outline_marks(np.array(self.vertices))
        return Landmarks((self.corner_radius,), np.array([(*mark, z) for mark in marks for z in self.bounds]))

    def upright(self) -> Upright:
        return Upright(self._base(), self.bounds)

    def add_to(self, occ: Any, frame: Frame) -> list[int]:
        bottom, top = (np.array(self.bounds) - frame.center[2]) / frame.length
        base = [(2, tag) for tag in self._base().add_to(occ, Frame(frame.center[:2], frame.length))]
        occ.translate(base, 0, 0, bottom)
        return [tag for dimension, tag in occ.extrude(base, 0, 0, top - bottom) if dimension == 3]


class _Profile(Polygon):
    """A polygon of (r, z). Its vertices on the axis are no corners of the solid, and stay as they are."""

    def corner_radii(self, loop: np.ndarray) -> np.ndarray:
        return np.where(loop[:, 0] > 0, self.corner_radius, 0.0)


def _profile(vertices: Sequence[Sequence[float]] | np.ndarray, corner_radius: float) -> _Profile:
    return _Profile.model_construct(vertices=tuple(map(tuple, vertices)), corner_radius=corner_radius, material=None)


class _Turned(Shape):
    """The solid that a plane shape sweeps round `axis`."""

    center: Point3 = (0.0, 0.0, 0.0)
    axis: Direction = (0.0, 0.0, 1.0)

    def _outline(self, height: float = 0.0, sense: float = 1.0) -> Shape:
        """The plane shape, with the centre at this height and `axis` along z (sense 1) or against it (-1)."""
        raise NotImplementedError

    @property
    def origin(self) -> np.ndarray:
        return np.array(self.center)

    @property
    def own_axis(self) -> np.ndarray | None:
        return unit(self.axis)

    def hull(self) -> Hull:
        points, radius = self._outline().hull()
        azimuths = np.linspace(0, 2 * np.pi, HULL_SIDES, endpoint=False)
        turned = Meridian(tuple(unit(self.axis))).to_space(points[:, None], azimuths)
        return self.center + turned.reshape(-1, 3), radius

    def landmarks(self) -> Landmarks | None:
        """Those of the plane shape, in four quarter turns."""
        marks = self._outline().landmarks()
        assert marks
        turned = Meridian(tuple(unit(self.axis))).to_space(marks.points[:, None], np.pi / 2 * np.arange(4))
        return Landmarks(marks.sizes, self.center + turned.reshape(-1, 3))

    def _add_round_y(self, occ: Any, length: float) -> list[tuple[int, int]]:
        """The solid at the origin, with its axis along y."""
        face = [(2, tag) for tag in self._outline().add_to(occ, Frame((0, 0), length))]
        solids = [entity for entity in occ.revolve(face, 0, 0, 0, 0, 1, 0, 2 * np.pi) if entity[0] == 3]
        occ.remove(face, recursive=True)
        return solids

    def add_to(self, occ: Any, frame: Frame) -> list[int]:
        solids, axis = self._add_round_y(occ, frame.length), unit(self.axis)
        hinge = np.cross((0, 1, 0), axis)
        angle = np.arctan2(np.linalg.norm(hinge), axis[1])
        occ.rotate(solids, 0, 0, 0, *(hinge if hinge.any() else (1, 0, 0)), angle)
        occ.translate(solids, *frame.scaled(self.center))
        return [tag for _, tag in solids]

    def section(self, point: np.ndarray, axis: np.ndarray) -> Shape | None:
        height, own = _height_on_axis(self, point, axis), unit(self.axis)
        if height is None or np.linalg.norm(np.cross(own, axis)) > ALIGNED:
            return None
        return self._outline(height, float(np.sign(own @ axis)))


class Cylinder(_Turned):
    """A circular cylinder along `axis`, optionally with rounded rims."""

    type: Literal["cylinder"] = "cylinder"
    radius: Positive
    height: Positive
    corner_radius: NonNegative = 0.0

    @model_validator(mode="after")
    def _arcs_fit(self) -> Self:
        self._outline().check_arcs()
        return self

    def _outline(self, height: float = 0.0, sense: float = 1.0) -> _Profile:
        bottom, top = height - self.height / 2, height + self.height / 2
        return _profile([(0, bottom), (self.radius, bottom), (self.radius, top), (0, top)], self.corner_radius)

    def upright(self) -> Upright | None:
        if self.corner_radius or any(self.axis[:2]):
            return None
        plan = Disk(center=self.center[:2], radius=self.radius, material=self.material)
        return Upright(plan, self.center[2] + self.height * np.array([-0.5, 0.5]))


class Torus(_Turned):
    """A ring round `axis`. `radii` are those of the ring and of its tube."""

    type: Literal["torus"] = "torus"
    radii: tuple[Positive, Positive]

    @field_validator("radii")
    @classmethod
    def _has_a_hole(cls, radii: tuple[float, float]) -> tuple[float, float]:
        if radii[0] <= radii[1]:
            raise ValueError("must be [the ring's, the tube's], with the ring's the larger")
        return radii

    def _outline(self, height: float = 0.0, sense: float = 1.0) -> Shape:
        return Disk(center=(self.radii[0], height), radius=self.radii[1], material=None)

    def _add_round_y(self, occ: Any, length: float) -> list[tuple[int, int]]:
        # Gmsh can't mesh the surface of a revolved circle.
        return [(3, occ.addTorus(0, 0, 0, *np.array(self.radii) / length, zAxis=[0, 1, 0]))]


class Revolution(_Turned):
    """A polygon of (r, z), turned round `axis`. z is measured from `center`."""

    type: Literal["revolution"] = "revolution"
    profile: Annotated[tuple[tuple[Number, Number], ...], Field(min_length=3, max_length=MAX_VERTICES)]
    corner_radius: NonNegative = 0.0

    @field_validator("profile")
    @classmethod
    def _beside_the_axis(cls, profile: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
        # A computed outline, such as (R sin θ, R cos θ), ends a rounding error off the axis.
        rounding = ALIGNED * float(np.ptp(profile, axis=0).max())
        if min(r for r, _ in profile) < -rounding:
            raise ValueError("has a negative r; give the points as [r, z], on one side of the axis only")
        return simple_outline(tuple((r if r > rounding else 0.0, z) for r, z in profile))

    @model_validator(mode="after")
    def _arcs_fit(self) -> Self:
        self._outline().check_arcs()
        return self

    def _outline(self, height: float = 0.0, sense: float = 1.0) -> _Profile:
        return _profile(np.array(self.profile) * (1, sense) + (0, height), self.corner_radius)


def common_axes(
    shapes: Sequence[Shape], point: Sequence[float] | None = None, only: np.ndarray | None = None
) -> list[np.ndarray]:
    """The directions of the lines through the first shape's origin, and any given point, round which all turn.

    Args:
        only: The one direction to try, if any.
    """
    first = shapes[0].origin
    others = [shape.origin for shape in shapes] + ([np.array(point)] if point else [])
    furthest = max((other - first for other in others), key=np.linalg.norm)
    own = [shape.own_axis for shape in shapes if shape.own_axis is not None][:1]
    between = [unit(furthest)] if np.linalg.norm(furthest) > ALIGNED * shapes[0].width else []
    return [
        axis
        for axis in (own or between or np.eye(3)[[2, 0, 1]] if only is None else [only])
        if all(shape.section(first, axis) is not None for shape in shapes)
        and np.linalg.norm(np.cross(furthest, axis)) <= ALIGNED * max(shapes[0].width, np.linalg.norm(furthest))
    ]
