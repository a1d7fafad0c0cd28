"""Where interfaces kink or branch, and at which angles."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import chain, compress

import gmsh
import numpy as np

from .layout import SAME_VERTEX, Layout, sample_curve
from .meridian import unit

# Interfaces that meet within this angle of a straight line are smooth there.
STRAIGHT = 1e-4
# The middle of a wedge of a smaller angle than this can't be told from its sides.
NARROW = 0.1
# In scaled coordinates: the spacing of the points that stand for an edge in 3D, and a step off a corner that is
# beyond OpenCASCADE's fuzz and within the smallest shape.
EDGE_SPACING, SMALL_STEP = 0.05, 5e-6
# Where curves cross, the fuzz is larger. Longer steps are tried until a point lies in one region alone.
STEPS = (SMALL_STEP, 5e-5, 5e-4)
# An edge is examined this far along, as seams and symmetry planes cross its middle.
OFF_MIDDLE = 0.43
# Interfaces further than this from a corner don't crowd its field.
NEAR = 0.2


@dataclass(frozen=True)
class Corner:
    """A point in 2D, or a point of an edge in 3D, at which an interface isn't smooth.

    Attributes:
        regions: The regions that meet there.
        angle: The smallest angle between two of the interfaces.
        opening: The widest angle from wall to wall that waves can fill, if a wall is among the regions.
        wedges: Where three or more wedges meet: each wedge's region and angle, in turn, if they are known.
        clearance: In a plane, the distance to the nearest interface that doesn't meet there, if that is near.
    """

    point: np.ndarray
    regions: frozenset[int]
    angle: float
    opening: float = 0.0
    wedges: tuple[tuple[int, float], ...] = ()
    clearance: float = np.inf

    def angle_of(self, region: int) -> float:
        """How sharp the corner is for one of its regions: the angle of its wedge, or that of the rest if less."""
        own = [min(angle, 2 * np.pi - angle) for each, angle in self.wedges if each == region]
        return min(own, default=self.angle)


@dataclass(frozen=True)
class _Fan:
    """The ascending angles at which interfaces leave a point, in the plane of two unit vectors, and their tags."""

    point: np.ndarray
    plane: np.ndarray
    angles: np.ndarray
    interfaces: list[int]

    @classmethod
    def of(cls, point: np.ndarray, plane: np.ndarray, rays: list[tuple[int, np.ndarray]]) -> "_Fan":
        x, y = plane @ np.reshape([ray for _, ray in rays], (-1, 3)).T
        order = np.arctan2(y, x).argsort()
        return cls(point, plane, np.arctan2(y, x)[order], [rays[i][0] for i in order])

    @property
    def wedges(self) -> np.ndarray:
        """The angle from each interface to the next."""
        return np.diff(self.angles, append=self.angles[0] + 2 * np.pi)

    def regions(self, layout: Layout) -> list[int | None]:
        """That of each wedge, or None where it can't be told."""
        pieces = {p for tag in self.interfaces for p in gmsh.model.getAdjacencies(layout.dimension - 1, tag)[0]}
        sides = [layout.interfaces[tag] for tag in self.interfaces]
        found: list[int | None] = []
        for start, angle, first, last in zip(self.angles, self.wedges, sides, sides[1:] + sides[:1]):
            ray = np.array([np.cos(start + angle / 2), np.sin(start + angle / 2)]) @ self.plane
            # Its region is on both its interfaces. Probing is slow, and fails within the fuzz of a narrow wedge.
            probed = (_regions_at(layout, pieces, self.point + step * ray) for step in STEPS if angle > NARROW)
            found.append(next((min(each) for each in chain([first & last], probed) if len(each) == 1), None))
        return found


def _regions_at(layout: Layout, pieces: set[int], point: np.ndarray) -> set[int]:
    if layout.is_meridian:
        point[0] = abs(point[0])
    return {layout.regions[piece] for piece in pieces if gmsh.model.isInside(layout.dimension, piece, point)}


def _fan_of_curves(layout: Layout, vertex: int, curves: list[int]) -> _Fan:
    point, rays = gmsh.model.getValue(0, vertex, []), []
    for curve in curves:
        for parameter, sign in zip(gmsh.model.getParametrizationBounds(1, curve), (1, -1)):
            if np.linalg.norm(gmsh.model.getValue(1, curve, parameter) - point) < SAME_VERTEX:
                rays.append((curve, sign * gmsh.model.getDerivative(1, curve, parameter)))
    if layout.is_on_axis(point):
        rays += [(curve, ray * (-1, 1, 1)) for curve, ray in rays]
    return _Fan.of(point, np.eye(3)[:2], rays)


def _runs_along(face: int, point: np.ndarray, ray: np.ndarray) -> bool:
    """Whether a face goes on from a point of its edge in a direction of its tangent plane."""
    closest = gmsh.model.getClosestPoint(2, face, point + SMALL_STEP * ray)[0]
    # Beyond its edge, the closest point may be on the edge itself, which counts as inside.
    return (closest - point) @ ray > SMALL_STEP / 2 and bool(gmsh.model.isInside(2, face, closest))


def _fan_of_faces(edge: int, faces: list[int], least_rays: int = 2) -> _Fan:
    """Across the edge, at a point that is clear of any seam."""
    first, last = gmsh.model.getParametrizationBounds(1, edge)
    middle = first + OFF_MIDDLE * (last - first)
    point = gmsh.model.getValue(1, edge, middle)
    along = unit(gmsh.model.getDerivative(1, edge, middle))
    normals = [gmsh.model.getNormal(face, gmsh.model.getParametrization(2, face, point)) for face in faces]
    rays = []
    for face, normal in zip(faces, normals):
        for ray in (np.cross(normal, along), np.cross(along, normal)):
            if _runs_along(face, point, ray):
                rays.append((face, ray))
    plane = np.array([normals[0], np.cross(along, normals[0])])
    # Where a face is too narrow to tell its sides apart, a right angle is assumed.
    return _Fan.of(point, plane, rays if len(rays) >= least_rays else [(faces[0], ray) for ray in plane])


def _opening(fan: _Fan, is_wall: list[bool]) -> float:
    widest = run = 0.0
    # Going round twice joins the last wedges with the first.
    for wedge, closed in 2 * list(zip(fan.wedges, is_wall)):
        run = 0.0 if closed else run + wedge
        widest = max(widest, run)
    return float(min(widest, 2 * np.pi))


def _clearance(point: np.ndarray, own: list[int], boxes: dict[int, np.ndarray]) -> float:
    """As in `Corner`. `own` are the curves that meet there, and `boxes` the bounds of all, as rows."""
    bounds = np.array(list(boxes.values()))
    is_near = np.maximum(bounds[:, 0] - point, point - bounds[:, 1]).max(axis=1) < NEAR
    near = set(compress(boxes, is_near)).difference(own)
    distances = [np.linalg.norm(gmsh.model.getClosestPoint(1, curve, point)[0] - point) for curve in near]
    return float(min(distances, default=np.inf))


def _points_of(layout: Layout, end: int, fan: _Fan) -> list[np.ndarray]:
    return list(sample_curve(end, EDGE_SPACING)) if layout.dimension == 3 else [fan.point]


def _opening_at_sheet(layout: Layout, fan: _Fan, walls: Collection[int]) -> float:
    """The widest angle between the sheets and any faces of other walls. At a free rim it is a whole turn."""
    angles = [angle for angle, tag in zip(fan.angles, fan.interfaces) if not layout.interfaces[tag].isdisjoint(walls)]
    return float(np.diff(angles, append=angles[0] + 2 * np.pi).max()) if angles else 2 * np.pi


def find_corners(layout: Layout, walls: Collection[int]) -> list[Corner]:
    """Those that waves can reach. `walls` are regions."""
    d = layout.dimension
    if d == 1:
        return []
    meeting: dict[int, list[int]] = {}
    for interface in layout.interfaces:
        for end in set(gmsh.model.getAdjacencies(d - 1, interface)[1]):
            meeting.setdefault(end, []).append(interface)
    boxes = {tag: np.reshape(gmsh.model.getBoundingBox(1, tag), (2, 3)) for tag in layout.interfaces if d == 2}
    corners = []
    for end, interfaces in meeting.items():
        regions = frozenset().union(*(layout.interfaces[i] for i in interfaces))
        has_sheet = not layout.sheets.keys().isdisjoint(interfaces)
        is_seam = len(interfaces) < 2 and not (layout.is_meridian or has_sheet)
        if len(regions) < 2 or regions <= set(walls) or is_seam:
            continue
        # A layer's faces run on through the boundary.
        if any(map(layout.is_outer, interfaces)):
            continue
        fan = _fan_of_faces(end, interfaces, 2 - has_sheet) if d == 3 else _fan_of_curves(layout, end, interfaces)
        angle = float(fan.wedges.min())
        clearance = _clearance(fan.point, interfaces, boxes) if d == 2 else np.inf
        if has_sheet and (opening := _opening_at_sheet(layout, fan, walls)) > np.pi + STRAIGHT:
            rim = _points_of(layout, end, fan)
            corners += [Corner(point, regions, min(angle, np.pi), opening, (), clearance) for point in rim]
        if has_sheet or angle > np.pi - STRAIGHT:
            continue
        is_junction, has_wall = len(regions) > 2 or len(fan.angles) > 2, not regions.isdisjoint(walls)
        in_turn = fan.regions(layout) if is_junction or has_wall else []
        opening = _opening(fan, [region in walls for region in in_turn]) if has_wall else 0.0
        known = [(region, wedge) for region, wedge in zip(in_turn, fan.wedges.tolist()) if region is not None]
        wedges = tuple(known) if is_junction and set(in_turn) == regions else ()
        corners += [Corner(point, regions, angle, opening, wedges, clearance) for point in _points_of(layout, end, fan)]
    return corners
