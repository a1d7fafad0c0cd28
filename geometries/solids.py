"""The shapes in 3D, and their sections through an axis of revolution."""

from collections.abc import Sequence
from itertools import product
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, field_validator, model_validator

from .extrusions import Extruded, ShapedEllipse, ShapedPolygon
from .frame import Frame
from .meridian import Meridian, unit
from .model import NonNegative, Number, Positive
from .occ import Occ
from .outline import corner_arcs, inset_loops
from .placing import Rotated
from .shapes import (
    ALIGNED,
    FLAT_ONE_WAY,
    HULL_SIDES,
    MAX_VERTICES,
    Disk,
    Ellipse,
    Heights,
    Hull,
    Landmarks,
    Outlined,
    Polygon,
    Rectangle,
    Shape,
    Turnable,
    Upright,
    simple_outline,
    unit_sphere,
)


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


class _Solid(Turnable):
    @property
    def dimension(self) -> int:
        return 3


class _Leaning(_Solid):
    """Its size is that at the bottom. From there up, its walls lean inwards by `sidewall_angle`, in degrees."""

    sidewall_angle: Annotated[Number, Field(gt=-90, lt=90)] = 0.0

    def _inset(self, height: float) -> float:
        """How far the walls have moved in at the top."""
        return float(height * np.tan(np.radians(self.sidewall_angle)))

    def _too_steep(self) -> ValueError:
        return ValueError(
            f"sidewall_angle: at {self.sidewall_angle:g}° the walls meet at or below the top; it is their lean from "
            "the vertical, so walls that stand at 80° have 10. A pointed cone is a revolution"
        )

    def _check_shaped(self, shaped: ShapedPolygon, rim_key: str) -> None:
        try:
            for loop in inset_loops(shaped.plan.loops(), shaped.inset):
                corner_arcs(loop, shaped.plan.corner_radii(loop))
        except ValueError:
            raise self._too_steep() from None
        shaped.check(rim_key)

    def _check_sheet(self, *keys: str) -> None:
        for key in ("sidewall_angle", *keys):
            if getattr(self, key):
                raise ValueError(f"{key}: doesn't apply to a wall of no thickness; leave it out")


class Ball(_Solid):
    """A solid sphere."""

    type: Literal["ball"] = "ball"
    center: Point3 = (0.0, 0.0, 0.0)
    radius: Positive

    def hull(self) -> Hull:
        return np.array([self.center]), self.radius

    def landmarks(self) -> Landmarks:
        return Landmarks((self.radius,), np.array([self.center]))

    def add_to(self, occ: Occ, frame: Frame) -> list[int]:
        return [occ.addSphere(*frame.scaled(self.center), self.radius / frame.length)]

    def section(self, point: np.ndarray, axis: np.ndarray) -> Shape | None:
        height = _height_on_axis(self, point, axis)
        return None if height is None else Disk(center=(0, height), radius=self.radius, material=None)


class Ellipsoid(_Solid):
    """An ellipsoid with its axes along x, y and z."""

    type: Literal["ellipsoid"] = "ellipsoid"
    center: Point3 = (0.0, 0.0, 0.0)
    semi_axes: tuple[Positive, Positive, Positive]

    @property
    def origin(self) -> np.ndarray:
        return np.array(self.center)

    def hull(self) -> Hull:
        return self.center + unit_sphere(3) * self.semi_axes, 0.0

    def landmarks(self) -> Landmarks:
        ends = np.diag(self.semi_axes)
        return Landmarks((), self.center + np.vstack([ends, -ends]))

    def add_to(self, occ: Occ, frame: Frame) -> list[int]:
        center = frame.scaled(self.center)
        tag = occ.addSphere(*center, 1)
        if frame.mirrors:
            # OpenCASCADE can't cut a stretched sphere along its seam, so the poles are turned to a diagonal.
            occ.rotate([(3, tag)], *center, 1, -1, 0, np.arccos(3**-0.5))
        else:
            self._turn_seam(occ, tag, center)
        occ.dilate([(3, tag)], *center, *np.array(self.semi_axes) / frame.length)
        return [tag]

    def _turn_seam(self, occ: Occ, sphere: int, center: np.ndarray) -> None:
        """Gmsh needs the poles at the tips, and the seam over the flattest side. They start along z and through +x."""
        shortest, _, longest = np.argsort(self.semi_axes, kind="stable")
        # The quarter turn that takes z to the longest axis leaves one of x and y in place, and takes the other to z.
        where_x_goes = 2 if longest == 0 else 0
        if shortest != where_x_goes:
            occ.rotate([(3, sphere)], *center, 0, 0, 1, np.pi / 2)
        if longest != 2:
            occ.rotate([(3, sphere)], *center, longest == 1, longest == 0, 0, np.pi / 2)

    def section(self, point: np.ndarray, axis: np.ndarray) -> Shape | None:
        height = _height_on_axis(self, point, axis)
        across, along = np.median(self.semi_axes), axis**2 @ self.semi_axes
        spheroid = across * np.eye(3) + (along - across) * np.outer(axis, axis)
        if height is None or abs(spheroid - np.diag(self.semi_axes)).max() > ALIGNED * across:
            return None
        return Ellipse(center=(0, height), semi_axes=(float(across), float(along)), material=None)


class Box(_Leaning):
    """A box with its edges along x, y and z, and optionally all of them rounded. With a size of 0, it is a sheet."""

    type: Literal["box"] = "box"
    center: Point3 = (0.0, 0.0, 0.0)
    size: Annotated[tuple[NonNegative, NonNegative, NonNegative], FLAT_ONE_WAY]
    corner_radius: NonNegative = 0.0

    @model_validator(mode="after")
    def _arcs_fit(self) -> Self:
        shortest = min(side for side in self.size if side)
        if 2 * self.corner_radius >= shortest:
            raise ValueError(f"corner_radius is too large for the sides; use less than {shortest / 2:.6g}")
        if not all(self.size):
            self._check_sheet()
        elif self.sidewall_angle:
            self._check_shaped(self._leaning(), "corner_radius")
        return self

    def _plan(self, width: float, depth: float) -> Outlined:
        return Rectangle(center=self.center[:2], size=(width, depth), corner_radius=self.corner_radius, material=None)

    def _leaning(self) -> ShapedPolygon:
        width, depth, height = self.size
        return ShapedPolygon(
            plan=self._plan(width, depth),
            bounds=(self.center[2] - height / 2, self.center[2] + height / 2),
            inset=self._inset(height),
            edge_radius=self.corner_radius,
            material=self.material,
        )

    def _sheet(self) -> Shape:
        normal = self.size.index(0)
        # It is made level and then tilted, which exchanges z with the normal.
        sides = [self.size[2] if axis == normal else self.size[axis] for axis in range(2)]
        level = Extruded(plan=self._plan(*sides), bounds=(self.center[2], self.center[2]), material=self.material)
        return Rotated.onto_axis(level, np.eye(3)[normal])

    def body(self) -> Shape:
        if not all(self.size):
            return self._sheet()
        return self._leaning() if self.sidewall_angle else self

    def hull(self) -> Hull:
        inner = np.array(self.size) - 2 * self.corner_radius
        return self.center + np.array(list(product((-0.5, 0.5), repeat=3))) * inner, self.corner_radius

    def landmarks(self) -> Landmarks:
        return Landmarks((self.corner_radius,), self.hull()[0])

    def upright(self) -> Upright | None:
        plan = Rectangle(center=self.center[:2], size=self.size[:2], material=self.material)
        return None if self.corner_radius else Upright(plan, self.center[2] + self.size[2] * np.array([-0.5, 0.5]))

    def add_to(self, occ: Occ, frame: Frame) -> list[int]:
        size, other_edges = np.array(self.size), set(occ.getEntities(1))
        box = occ.addBox(*frame.scaled(self.center - size / 2), *size / frame.length)
        if not self.corner_radius:
            return [box]
        edges = [tag for dimension, tag in occ.getEntities(1) if (dimension, tag) not in other_edges]
        return [tag for _, tag in occ.fillet([box], edges, [self.corner_radius / frame.length])]


class Prism(_Leaning):
    """A polygon in x and y between two bounds in z. With equal bounds, it is a sheet.

    `corner_radius` rounds its upright edges, and `edge_radius` the rims of its top and bottom.
    """

    type: Literal["prism"] = "prism"
    vertices: Annotated[
        tuple[tuple[Number, Number], ...], Field(min_length=3, max_length=MAX_VERTICES), AfterValidator(simple_outline)
    ]
    bounds: Heights
    corner_radius: NonNegative = 0.0
    edge_radius: NonNegative = 0.0

    def _base(self) -> Polygon:
        return Polygon.model_construct(vertices=self.vertices, corner_radius=self.corner_radius, material=self.material)

    def _shaped(self) -> ShapedPolygon:
        inset = self._inset(self.bounds[1] - self.bounds[0])
        return ShapedPolygon.model_construct(
            plan=self._base(), bounds=self.bounds, inset=inset, edge_radius=self.edge_radius, material=self.material
        )

    @model_validator(mode="after")
    def _arcs_fit(self) -> Self:
        self._base().check_arcs()
        if self.bounds[0] == self.bounds[1]:
            self._check_sheet("edge_radius")
        elif self.sidewall_angle or self.edge_radius:
            self._check_shaped(self._shaped(), "edge_radius")
        return self

    def body(self) -> Shape:
        if self.sidewall_angle or self.edge_radius:
            return self._shaped()
        return Extruded.model_construct(plan=self._base(), bounds=self.bounds, material=self.material)

    def hull(self) -> Hull:
        return self.body().hull()

    def add_to(self, occ: Occ, frame: Frame) -> list[int]:
        return self.body().add_to(occ, frame)


class _Profile(Polygon):
    """A polygon of (r, z). Its vertices on the axis are no corners of the solid, and stay as they are."""

    def corner_radii(self, loop: np.ndarray) -> np.ndarray:
        return np.where(loop[:, 0] > 0, self.corner_radius, 0.0)


def _profile(vertices: Sequence[Sequence[float]] | np.ndarray, corner_radius: float) -> _Profile:
    return _Profile.model_construct(vertices=tuple(map(tuple, vertices)), corner_radius=corner_radius, material=None)


class _Turned(_Solid):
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

    def _add_round_y(self, occ: Occ, length: float) -> list[tuple[int, int]]:
        """The solid at the origin, with its axis along y."""
        face = [(2, tag) for tag in self._outline().add_to(occ, Frame((0, 0), length))]
        solids = [entity for entity in occ.revolve(face, 0, 0, 0, 0, 1, 0, 2 * np.pi) if entity[0] == 3]
        occ.remove(face, recursive=True)
        return solids

    def add_to(self, occ: Occ, frame: Frame) -> list[int]:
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


class Cylinder(_Turned, _Leaning):
    """A cylinder along `axis`, optionally with rounded rims. With a height of 0, it is a sheet.

    `semi_axes` in place of `radius` make it elliptic. They lie along the two coordinates other than its axis, in turn.
    """

    type: Literal["cylinder"] = "cylinder"
    radius: Positive | None = None
    semi_axes: tuple[Positive, Positive] | None = None
    height: NonNegative
    corner_radius: NonNegative = 0.0

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if (self.radius is None) == (self.semi_axes is None):
            raise ValueError("give either radius, or semi_axes for an elliptic one")
        if self._is_elliptic and np.count_nonzero(self.axis) > 1:
            raise ValueError("axis: with semi_axes it must be along x, y or z; use angle to turn it about z")
        if self._inset(self.height) >= (1 - ALIGNED) * min(self._radii):
            raise self._too_steep()
        if not self.height:
            self._check_sheet("corner_radius")
            return self
        self._outline().check_arcs()
        tightest = (min(self._radii) - max(self._inset(self.height), 0)) ** 2 / max(self._radii)
        if self._is_elliptic and self.corner_radius >= (most := min(tightest, self.height / 2)):
            raise ValueError(f"corner_radius is too large for the ellipse or the height; use less than {most:.6g}")
        return self

    @property
    def _radii(self) -> tuple[float, float]:
        return self.semi_axes or (self.radius or 0.0,) * 2

    @property
    def _is_elliptic(self) -> bool:
        return self._radii[0] != self._radii[1]

    def _along_z(self) -> Shape:
        """Before it is tilted. A tilt onto x takes x to z, and so exchanges the semi-axes."""
        plan: Shape = Disk(center=self.center[:2], radius=self._radii[0], material=None)
        bounds = (self.center[2] - self.height / 2, self.center[2] + self.height / 2)
        if self._is_elliptic:
            semi_axes = self._radii[::-1] if self.axis[0] else self._radii
            plan = Ellipse(center=self.center[:2], semi_axes=semi_axes, material=None)
        if isinstance(plan, Ellipse) and (self.corner_radius or self.sidewall_angle):
            inset, rims = self._inset(self.height), self.corner_radius
            return ShapedEllipse(plan=plan, bounds=bounds, inset=inset, edge_radius=rims, material=self.material)
        return Extruded(plan=plan, bounds=bounds, material=self.material)

    def body(self) -> Shape:
        return Rotated.onto_axis(self._along_z(), unit(self.axis)) if self._is_elliptic or not self.height else self

    def _outline(self, height: float = 0.0, sense: float = 1.0) -> _Profile:
        bottom, top = height - self.height / 2, height + self.height / 2
        radii = [self._radii[0], self._radii[0] - self._inset(self.height)]
        lower, upper = radii if sense > 0 else reversed(radii)
        return _profile([(0, bottom), (lower, bottom), (upper, top), (0, top)], self.corner_radius)

    def upright(self) -> Upright | None:
        return None if self.corner_radius or self.sidewall_angle or any(self.axis[:2]) else self._along_z().upright()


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

    def _add_round_y(self, occ: Occ, length: float) -> list[tuple[int, int]]:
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
