"""Shapes and the air round them, cut into pieces that don't overlap."""

from collections.abc import Sequence
from dataclasses import dataclass

import gmsh
import numpy as np

from .frame import Frame
from .model import GeometryError
from .shapes import Shape

AIR = 0
# OpenCASCADE's fuzz at a vertex, in scaled coordinates.
SAME_VERTEX = 1e-6
# Samples of an interface: the fewest and the most along a curve, and along each side of a surface's grid.
CURVE_SAMPLES, SURFACE_SAMPLES = (3, 3000), (4, 60)


@dataclass(frozen=True)
class Layout:
    """The pieces of the current Gmsh model. Shape i is region i + 1, and the air is region 0.

    Attributes:
        regions: The region of each piece, by entity tag.
        interfaces: The regions that touch each entity one dimension lower, by its tag. The axis is none.
    """

    dimension: int
    regions: dict[int, int]
    interfaces: dict[int, frozenset[int]]
    is_meridian: bool

    def sample(self, interface: int, spacing: float) -> np.ndarray:
        """Points on an interface, roughly `spacing` apart."""
        if self.dimension == 1:
            return gmsh.model.getValue(0, interface, [])[None]
        if self.dimension == 2:
            return sample_curve(interface, spacing)
        count = int(np.clip(2 * np.sqrt(gmsh.model.occ.getMass(2, interface)) / spacing, *SURFACE_SAMPLES))
        lower, upper = gmsh.model.getParametrizationBounds(2, interface)
        axes = np.linspace(lower, upper, count).T
        grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
        inside = [uv for uv in grid if gmsh.model.isInside(2, interface, uv, parametric=True)]
        return gmsh.model.getValue(2, interface, np.ravel(inside)).reshape(-1, 3)

    def is_on_axis(self, points: np.ndarray) -> bool:
        return self.is_meridian and bool(abs(points[..., 0]).max() < SAME_VERTEX)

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


def sample_curve(curve: int, spacing: float) -> np.ndarray:
    count = int(np.clip(gmsh.model.occ.getMass(1, curve) / spacing, *CURVE_SAMPLES))
    (first,), (last,) = gmsh.model.getParametrizationBounds(1, curve)
    return gmsh.model.getValue(1, curve, np.linspace(first, last, count)).reshape(-1, 3)


def add_ball(dimension: int, radius: float) -> int:
    occ = gmsh.model.occ
    if dimension == 1:
        return occ.addLine(occ.addPoint(-radius, 0, 0), occ.addPoint(radius, 0, 0))
    return occ.addDisk(0, 0, 0, radius, radius) if dimension == 2 else occ.addSphere(0, 0, 0, radius)


def _add_bodies(shapes: Sequence[Shape], frame: Frame, radius: float) -> list[tuple[int, int]]:
    """The region and the entity of the air and of each body."""
    occ = gmsh.model.occ
    bodies = [(AIR, add_ball(len(frame.center), radius))]
    return bodies + [(region, tag) for region, shape in enumerate(shapes, 1) for tag in shape.add_to(occ, frame)]


def _add_sections(shapes: Sequence[Shape], frame: Frame, radius: float) -> list[tuple[int, int]]:
    """The same in the meridian half-plane, where r ≥ 0."""
    assert frame.meridian
    occ, line = gmsh.model.occ, (np.array(frame.center), np.array(frame.meridian.axis))
    sections = [section for shape in shapes if (section := shape.section(*line))]
    halves = []
    for region, tag in _add_bodies(sections, Frame((0, 0), frame.length), radius):
        half_plane = occ.addRectangle(0, -2 * radius, 0, 2 * radius, 4 * radius)
        halves += [(region, half) for _, half in occ.intersect([(2, tag)], [(2, half_plane)])[0]]
    return halves


def lay_out(shapes: Sequence[Shape], frame: Frame, radius: float) -> Layout:
    """Put the shapes, in scaled coordinates, inside a ball of air. A later shape covers an earlier one."""
    occ, dimension = gmsh.model.occ, frame.mesh_dimension
    bodies = (_add_sections if frame.meridian else _add_bodies)(shapes, frame, radius)
    entities = [(dimension, tag) for _, tag in bodies]
    pieces_of = occ.fragment(entities[:1], entities[1:])[1] or [[entity] for entity in entities]
    regions = {piece: region for (region, _), pieces in zip(bodies, pieces_of) for _, piece in pieces}
    occ.synchronize()
    if set(regions.values()) == {AIR}:
        raise GeometryError("the shapes have no volume")
    layout = Layout(dimension, regions, {}, bool(frame.meridian))
    for _, tag in gmsh.model.getEntities(dimension - 1):
        sides = gmsh.model.getAdjacencies(dimension - 1, tag)[0]
        if len(sides) and not (layout.is_meridian and layout.is_on_axis(sample_curve(tag, 1.0))):
            layout.interfaces[tag] = frozenset(regions[piece] for piece in sides)
    return layout
