"""Solids over a plan view: upright ones, sheets, and those with leaning walls or rounded rims."""

import numpy as np

from .frame import Frame
from .model import GeometryError
from .occ import Occ
from .outline import inset_loops, turns
from .shapes import ALIGNED, UP, Ellipse, Hull, Landmarks, Outlined, Rectangle, Shape, Union, Upright, outline_marks

# In scaled lengths: an edge whose box is no taller than this is level. OpenCASCADE pads its boxes by 1e-7.
LEVEL = 1e-6


def _at_height(points: np.ndarray, height: float) -> np.ndarray:
    return np.column_stack([points, np.full(len(points), height)])


class _OverPlan(Shape):
    plan: Shape
    bounds: tuple[float, float]

    @property
    def dimension(self) -> int:
        return 3

    @property
    def kind(self) -> str:
        return f"{type(self).__name__} {self.plan.kind}"

    @property
    def origin(self) -> np.ndarray:
        return np.append(self.plan.origin, np.mean(self.bounds))


def _add_at_height(plan: Shape, height: float, occ: Occ, frame: Frame) -> list[tuple[int, int]]:
    faces = [(2, tag) for tag in plan.add_to(occ, Frame(frame.center[:2], frame.length))]
    occ.translate(faces, 0, 0, (height - frame.center[2]) / frame.length)
    return faces


class Extruded(_OverPlan):
    """A plane shape between two bounds in z. If they are equal, it is a sheet."""

    @property
    def is_sheet(self) -> bool:
        return self.bounds[0] == self.bounds[1]

    @property
    def own_axis(self) -> np.ndarray | None:
        return UP

    def _at_both_bounds(self, points: np.ndarray) -> np.ndarray:
        return np.concatenate([_at_height(points, height) for height in self.bounds])

    def hull(self) -> Hull:
        return self._at_both_bounds(self.plan.hull_points()), 0.0

    def landmarks(self) -> Landmarks | None:
        marks = self.plan.landmarks()
        return None if marks is None else Landmarks(marks.sizes, self._at_both_bounds(marks.points))

    def upright(self) -> Upright:
        return Upright(self.plan, self.bounds)

    def section(self, point: np.ndarray, axis: np.ndarray) -> Shape | None:
        rings = self.plan.rings(point[:2]) if np.linalg.norm(axis[:2]) < ALIGNED else None
        if rings is None:
            return None
        middle, height = (self.origin[2] - point[2]) * np.sign(axis[2]), self.bounds[1] - self.bounds[0]
        parts = [
            Rectangle(center=((inner + outer) / 2, middle), size=(outer - inner, height), material=None).body()
            for inner, outer in rings
        ]
        return parts[0] if len(parts) == 1 else Union(parts=tuple(parts), material=None)

    def add_to(self, occ: Occ, frame: Frame) -> list[int]:
        base, height = _add_at_height(self.plan, self.bounds[0], occ, frame), self.bounds[1] - self.bounds[0]
        if self.is_sheet:
            return [tag for _, tag in base]
        return [tag for dimension, tag in occ.extrude(base, 0, 0, height / frame.length) if dimension == 3]


def _edges(occ: Occ, solid: int) -> tuple[list[int], list[int]]:
    """The level edges of a solid, and the others."""
    faces = np.concatenate(occ.getSurfaceLoops(solid)[1])
    edges = sorted({abs(int(edge)) for face in faces for loop in occ.getCurveLoops(face)[1] for edge in loop})
    heights = {edge: np.ptp(np.reshape(occ.getBoundingBox(1, edge), (2, 3))[:, 2]) for edge in edges}
    return [edge for edge in edges if heights[edge] < LEVEL], [edge for edge in edges if heights[edge] >= LEVEL]


def _rounded(occ: Occ, solid: int, edges: list[int], radius: float) -> int:
    if not radius or not edges:
        return solid
    try:
        ((_, tag),) = occ.fillet([solid], edges, [radius])
    except Exception:
        raise GeometryError("the edges can't be rounded; use a smaller edge_radius or corner_radius") from None
    return tag


class _Shaped(_OverPlan):
    """The plan is its bottom. At the top, its walls have moved in by `inset`. Both rims have `edge_radius`."""

    inset: float
    edge_radius: float


class ShapedEllipse(_Shaped):
    """Both semi-axes are shorter by the inset at the top."""

    plan: Ellipse

    @property
    def _top(self) -> Ellipse:
        return self.plan.replace(semi_axes=tuple(np.subtract(self.plan.semi_axes, self.inset)))

    def hull(self) -> Hull:
        return np.concatenate([_at_height(e.hull()[0], z) for e, z in zip((self.plan, self._top), self.bounds)]), 0.0

    def landmarks(self) -> Landmarks:
        ends = [_at_height(each.landmarks().points, z) for each, z in zip((self.plan, self._top), self.bounds)]
        return Landmarks((self.edge_radius,), np.concatenate(ends))

    def _add_sharp(self, occ: Occ, frame: Frame) -> int:
        if not self.inset:
            return Extruded(plan=self.plan, bounds=self.bounds, material=None).add_to(occ, frame)[0]
        faces = [_add_at_height(each, z, occ, frame)[0] for each, z in zip((self.plan, self._top), self.bounds)]
        ((_, solid),) = occ.addThruSections([occ.getCurveLoops(tag)[0][0] for _, tag in faces], makeRuled=True)
        occ.remove(faces, recursive=True)
        return solid

    def add_to(self, occ: Occ, frame: Frame) -> list[int]:
        solid = self._add_sharp(occ, frame)
        return [_rounded(occ, solid, _edges(occ, solid)[0], self.edge_radius / frame.length)]


class ShapedPolygon(_Shaped):
    """The edges between its walls have the plan's `corner_radius` all the way up."""

    plan: Outlined

    def _rims(self) -> list[list[np.ndarray]]:
        """The loops of the bottom and of the top, in space, without vertices at which they run straight on."""
        bottom = [loop[turns(loop) != 0] for loop in self.plan.loops()]
        top = inset_loops(bottom, self.inset)
        return [[_at_height(loop, z) for loop in loops] for loops, z in zip((bottom, top), self.bounds)]

    def hull(self) -> Hull:
        return np.concatenate([loops[0] for loops in self._rims()]), 0.0

    def landmarks(self) -> Landmarks:
        marks = [outline_marks(loop) for loops in self._rims() for loop in loops]
        return Landmarks((self.plan.corner_radius, self.edge_radius), np.concatenate(marks))

    def _add_polyhedron(self, occ: Occ, frame: Frame) -> int:
        faces, bottom, top = [], [], []
        for pair in zip(*self._rims()):
            lower, upper = ([occ.addPoint(*point) for point in frame.scaled(loop)] for loop in pair)
            below, above = ([*map(occ.addLine, points, np.roll(points, -1))] for points in (lower, upper))
            rising = [*map(occ.addLine, lower, upper)]
            for sides in zip(below, np.roll(rising, -1), above, rising):
                faces.append(occ.addPlaneSurface([occ.addCurveLoop(sides)]))
            bottom.append(occ.addCurveLoop(below))
            top.append(occ.addCurveLoop(above))
        faces += [occ.addPlaneSurface(bottom), occ.addPlaneSurface(top)]
        return occ.addVolume([occ.addSurfaceLoop(faces)])

    def add_to(self, occ: Occ, frame: Frame) -> list[int]:
        of_corners, of_rims = self.plan.corner_radius / frame.length, self.edge_radius / frame.length
        if of_corners == of_rims:
            # Only edges that are rounded together meet in a piece of a sphere.
            solid = self._add_polyhedron(occ, frame)
            return [_rounded(occ, solid, sum(_edges(occ, solid), []), of_rims)]
        if self.inset:
            solid = self._add_polyhedron(occ, frame)
            solid = _rounded(occ, solid, _edges(occ, solid)[1], of_corners)
        else:
            (solid,) = Extruded(plan=self.plan, bounds=self.bounds, material=None).add_to(occ, frame)
        return [_rounded(occ, solid, _edges(occ, solid)[0], of_rims)]

    def check(self, rim_key: str) -> None:
        """Raise unless the top and the fillets fit. `rim_key` is the user's for the rims' radius."""
        loops, height = [loop[:, :2] for loop in self._rims()[0]], self.bounds[1] - self.bounds[0]
        if 0 < self.plan.corner_radius < self.edge_radius:
            raise ValueError(f"{rim_key} can't turn round corners that are tighter; make corner_radius as large, or 0")
        # A fillet takes r tan(θ/2) of both faces, where the surface turns by θ. That is 90° ± the lean at the rims.
        lean = np.arctan2(self.inset, height)
        at_bottom, at_top = self.edge_radius * np.tan(np.pi / 4 + np.array([lean, -lean]) / 2)
        if at_bottom + at_top >= np.hypot(height, self.inset) * (1 - ALIGNED):
            raise ValueError(f"{rim_key} is too large for the height; use less than {height / 2:.6g}")
        try:
            inset_loops(loops, at_bottom)
            inset_loops(loops, self.inset + at_top)
        except ValueError:
            raise ValueError(f"{rim_key} is too large for the sides, and leaves no flat top; use less") from None
