"""Shapes and the air round them, cut into pieces that don't overlap."""

from collections.abc import Sequence
from dataclasses import dataclass

import gmsh
import numpy as np

from .frame import Frame
from .model import GeometryError
from .session import private_model
from .shapes import Shape

AIR = 0
# Curves that meet within this angle of a straight line are smooth there.
STRAIGHT = 1e-4
# In scaled coordinates: the spacing of the points that stand for an edge in 3D, and OpenCASCADE's fuzz at a vertex.
EDGE_SPACING, SAME_VERTEX = 0.05, 1e-6
# Samples of an interface: the fewest and the most along a curve, and along each side of a surface's grid.
CURVE_SAMPLES, SURFACE_SAMPLES = (3, 3000), (4, 60)
# Points at which a graded material's extremes are sought.
GRADED_SAMPLES = 300


@dataclass(frozen=True)
class Corner:
    """A point in 2D, or a point of an edge in 3D, at which an interface isn't smooth.

    Attributes:
        regions: The regions that meet there.
        angle: The smallest angle between two of the interfaces; a right angle is assumed in 3D.
    """

    point: np.ndarray
    regions: frozenset[int]
    angle: float


@dataclass(frozen=True)
class Survey:
    """What can be known of a geometry before it is meshed, in scaled coordinates.

    Attributes:
        volumes: Of each region that is visible.
        points: Some points inside each of them.
        interfaces: The pairs of regions that touch.
    """

    volumes: dict[int, float]
    points: dict[int, np.ndarray]
    interfaces: frozenset[frozenset[int]]
    corners: list[Corner]


@dataclass(frozen=True)
class Layout:
    """The pieces of the current Gmsh model. Shape i is region i + 1, and the air is region 0.

    Attributes:
        regions: The region of each piece, by entity tag.
        interfaces: The regions that touch each entity one dimension lower, by its tag.
    """

    dimension: int
    regions: dict[int, int]
    interfaces: dict[int, frozenset[int]]

    def sample(self, interface: int, spacing: float) -> np.ndarray:
        """Points on an interface, roughly `spacing` apart."""
        if self.dimension == 1:
            return gmsh.model.getValue(0, interface, [])[None]
        if self.dimension == 2:
            return _sample_curve(interface, spacing)
        count = int(np.clip(2 * np.sqrt(gmsh.model.occ.getMass(2, interface)) / spacing, *SURFACE_SAMPLES))
        lower, upper = gmsh.model.getParametrizationBounds(2, interface)
        axes = np.linspace(lower, upper, count).T
        grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
        inside = [uv for uv in grid if gmsh.model.isInside(2, interface, uv, parametric=True)]
        return gmsh.model.getValue(2, interface, np.ravel(inside)).reshape(-1, 3)

    def corners(self) -> list[Corner]:
        """Where interfaces kink or branch."""
        if self.dimension == 1:
            return []
        meeting: dict[int, list[int]] = {}
        for interface in self.interfaces:
            for end in set(gmsh.model.getAdjacencies(self.dimension - 1, interface)[1]):
                meeting.setdefault(end, []).append(interface)
        corners = []
        for end, interfaces in meeting.items():
            regions = frozenset().union(*(self.interfaces[i] for i in interfaces))
            if len(interfaces) < 2 or len(regions) < 2:
                continue
            if self.dimension == 3:
                corners += [Corner(point, regions, np.pi / 2) for point in _sample_curve(end, EDGE_SPACING)]
                continue
            point = gmsh.model.getValue(0, end, [])
            rays = np.array([ray for curve in interfaces for ray in _rays_from(point, curve)])
            angle = np.arccos(np.clip((rays @ rays.T)[np.triu_indices(len(rays), 1)].max(), -1, 1))
            if angle < np.pi - STRAIGHT:
                corners.append(Corner(point, regions, float(angle)))
        return corners

    def inner_points(self, piece: int, count: int) -> np.ndarray:
        """Up to `count` well-spread points inside a piece, and at least one in or near it."""
        box = np.reshape(gmsh.model.getBoundingBox(self.dimension, piece), (2, 3))
        points = box[0] + (box[1] - box[0]) * spread_points(count, 3)
        points[:, self.dimension :] = 0
        inside = [point for point in points if gmsh.model.isInside(self.dimension, piece, point)]
        if not inside:
            inside = [self.sample(gmsh.model.getAdjacencies(self.dimension, piece)[1][0], 1.0)[0]]
        return np.array(inside)[:, : self.dimension]


def spread_points(count: int, dimension: int) -> np.ndarray:
    """A low-discrepancy sequence in the unit cube."""
    return (0.5 + np.arange(1, count + 1)[:, None] * np.sqrt([2, 3, 5])[:dimension]) % 1


def _sample_curve(curve: int, spacing: float) -> np.ndarray:
    count = int(np.clip(gmsh.model.occ.getMass(1, curve) / spacing, *CURVE_SAMPLES))
    (first,), (last,) = gmsh.model.getParametrizationBounds(1, curve)
    return gmsh.model.getValue(1, curve, np.linspace(first, last, count)).reshape(-1, 3)


def _rays_from(point: np.ndarray, curve: int) -> list[np.ndarray]:
    """The unit tangents along which a curve leaves one of its ends: two if it is closed."""
    rays = []
    for parameter, sign in zip(gmsh.model.getParametrizationBounds(1, curve), (1, -1)):
        if np.linalg.norm(gmsh.model.getValue(1, curve, parameter) - point) < SAME_VERTEX:
            tangent = gmsh.model.getDerivative(1, curve, parameter)
            rays.append(sign * tangent / np.linalg.norm(tangent))
    return rays


def add_ball(dimension: int, radius: float) -> int:
    occ = gmsh.model.occ
    if dimension == 1:
        return occ.addLine(occ.addPoint(-radius, 0, 0), occ.addPoint(radius, 0, 0))
    return occ.addDisk(0, 0, 0, radius, radius) if dimension == 2 else occ.addSphere(0, 0, 0, radius)


def lay_out(shapes: Sequence[Shape], frame: Frame, radius: float) -> Layout:
    """Put the shapes, in scaled coordinates, inside a ball of air. A later shape covers an earlier one."""
    occ, dimension = gmsh.model.occ, len(frame.center)
    bodies = [(AIR, add_ball(dimension, radius))]
    bodies += [(region, tag) for region, shape in enumerate(shapes, 1) for tag in shape.add_to(occ, frame)]
    entities = [(dimension, tag) for _, tag in bodies]
    pieces_of = occ.fragment(entities[:1], entities[1:])[1] or [[entity] for entity in entities]
    regions = {piece: region for (region, _), pieces in zip(bodies, pieces_of) for _, piece in pieces}
    occ.synchronize()
    if set(regions.values()) == {AIR}:
        raise GeometryError("the shapes have no volume")
    interfaces = {
        tag: frozenset(regions[piece] for piece in sides)
        for _, tag in gmsh.model.getEntities(dimension - 1)
        if len(sides := gmsh.model.getAdjacencies(dimension - 1, tag)[0])
    }
    return Layout(dimension, regions, interfaces)


def survey_shapes(shapes: Sequence[Shape], frame: Frame, radius: float, detailed: Sequence[int] = ()) -> Survey:
    """Survey the shapes inside a ball of air. Only the `detailed` regions get more than one point."""
    volumes: dict[int, float] = {}
    points: dict[int, np.ndarray] = {}
    with private_model():
        layout = lay_out(shapes, frame, radius)
        for piece, region in layout.regions.items():
            volumes[region] = volumes.get(region, 0) + gmsh.model.occ.getMass(layout.dimension, piece)
            inside = (
                layout.inner_points(piece, GRADED_SAMPLES) if region in detailed else np.zeros((1, layout.dimension))
            )
            points[region] = np.concatenate([points.get(region, inside[:0]), inside])
        interfaces = frozenset(regions for regions in layout.interfaces.values() if len(regions) == 2)
        return Survey(volumes, points, interfaces, layout.corners())
