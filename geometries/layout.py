"""Shapes and the air round them, cut into pieces that don't overlap."""

from collections.abc import Sequence
from dataclasses import dataclass

import gmsh
import numpy as np

from .domains import AIR, Domain, add_box, add_domain, reach
from .frame import Frame, Mirror
from .model import GeometryError
from .shapes import Shape

# OpenCASCADE's fuzz at a vertex, in scaled coordinates.
SAME_VERTEX = 1e-6
# Samples of an interface: the fewest and the most along a curve, and along each side of a surface's grid.
CURVE_SAMPLES, SURFACE_SAMPLES = (3, 3000), (4, 60)


@dataclass(frozen=True)
class Layout:
    """The pieces of the current Gmsh model. The air is region 0, shape i is region i + 1, and layers follow.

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

    def is_outer(self, interface: int) -> bool:
        """Whether it lies on the domain's boundary."""
        return len(gmsh.model.getAdjacencies(self.dimension - 1, interface)[0]) == 1

    def orbit_volumes(self, mirrors: Sequence[Mirror]) -> np.ndarray:
        """That of all but the shapes, and then of each shape with its images, at the first of those."""
        first = np.arange(len(mirrors[0].regions) + 1)
        for mirror in mirrors:
            first[1:] = np.minimum(first[1:], first[list(mirror.regions)])
        orbits = [first[region] if region < len(first) else AIR for region in self.regions.values()]
        return np.bincount(orbits, [gmsh.model.occ.getMass(self.dimension, tag) for tag in self.regions], len(first))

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


def _add_shapes(shapes: Sequence[Shape], frame: Frame) -> list[tuple[int, int]]:
    """The region and the entity of each body."""
    return [(region, tag) for region, shape in enumerate(shapes, 1) for tag in shape.add_to(gmsh.model.occ, frame)]


def _positive_parts(
    bodies: list[tuple[int, int]], dimension: int, axes: list[int], far: float
) -> list[tuple[int, int]]:
    """What is left of bodies where some coordinates are positive."""
    occ, parts = gmsh.model.occ, []
    corner = [0 if axis in axes else -far for axis in range(dimension)]
    for region, tag in bodies:
        if min(occ.getBoundingBox(dimension, tag)[axis] for axis in axes) > 0:
            parts.append((region, tag))
        else:
            kept = add_box(corner, [2 * far] * dimension)
            parts += [(region, part) for _, part in occ.intersect([(dimension, tag)], [(dimension, kept)])[0]]
    return parts


def _add_bodies(shapes: Sequence[Shape], frame: Frame, domain: Domain) -> list[tuple[int, int]]:
    """The same for the domain and then the shapes, as far as they lie on the mesh's side of an axis and any mirrors."""
    dimension, axes = frame.mesh_dimension, frame.halved_axes
    if frame.meridian:
        shapes, frame = sections(shapes, frame), Frame((0, 0), frame.length)
    bodies = add_domain(domain, dimension) + _add_shapes(shapes, frame)
    return _positive_parts(bodies, dimension, axes, 2 * reach(domain)) if axes else bodies


def sections(shapes: Sequence[Shape], frame: Frame) -> list[Shape]:
    """Those of bodies of revolution in the frame's meridian plane, with z from its centre."""
    assert frame.meridian
    line = (np.array(frame.center), np.array(frame.meridian.axis))
    return [section for shape in shapes if (section := shape.section(*line))]


def lay_out(shapes: Sequence[Shape], frame: Frame, domain: Domain) -> Layout:
    """Put the shapes, in scaled coordinates, inside the domain. A later shape covers an earlier one."""
    occ, dimension = gmsh.model.occ, frame.mesh_dimension
    bodies = _add_bodies(shapes, frame, domain)
    entities = [(dimension, tag) for _, tag in bodies]
    pieces_of = occ.fragment(entities[:1], entities[1:])[1] or [[entity] for entity in entities]
    regions = {piece: region for (region, _), pieces in zip(bodies, pieces_of) for _, piece in pieces}
    occ.synchronize()
    if shapes and not any(AIR < region <= len(shapes) for region in regions.values()):
        raise GeometryError("the shapes have no volume")
    layout = Layout(dimension, regions, {}, bool(frame.meridian))
    for _, tag in gmsh.model.getEntities(dimension - 1):
        sides = gmsh.model.getAdjacencies(dimension - 1, tag)[0]
        if len(sides) and not (layout.is_meridian and layout.is_on_axis(sample_curve(tag, 1.0))):
            layout.interfaces[tag] = frozenset(regions[piece] for piece in sides)
    return layout
