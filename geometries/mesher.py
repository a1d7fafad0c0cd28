"""Curved meshes of shapes in air, with cells sized by region, curvature, corners and gaps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations

import gmsh
import numpy as np

from .elements import Elements, read_elements
from .frame import Frame
from .layout import Layout, lay_out
from .session import private_model
from .shapes import Shape

# Cell size gained for each unit of distance from a spot: geometric grading, as high degrees like it.
GROWTH = 1.1


@dataclass(frozen=True)
class Sizing:
    """The longest edges wanted, in scaled coordinates.

    Attributes:
        regions: By region.
        interfaces: Along the interface between two regions, where that needs smaller cells.
        spots: Rows of x, y, z and the size there.
        cells_per_turn: On curved interfaces, for each 2π of turning.
        gaps: A factor on the sizes in narrow gaps and thin layers.
    """

    regions: Sequence[float]
    cells_per_turn: float
    interfaces: Mapping[frozenset[int], float] = field(default_factory=dict)
    spots: np.ndarray = field(default_factory=lambda: np.empty((0, 4)))
    gaps: float = 1.0


def _spots(points: np.ndarray, size: float | np.ndarray) -> np.ndarray:
    return np.column_stack([points, np.broadcast_to(size, len(points))])


def _gap_spots(layout: Layout, largest: float, factor: float) -> list[np.ndarray]:
    """Sizes where two curves that don't meet come close.

    Across a gap g between curves of radius R, the field varies along a length √(gR), and longer
    cells than that would fold over. Between straight curves, the cells only keep a fair shape.
    """
    if layout.dimension != 2:
        return []
    coarse = {curve: layout.sample(curve, 0.02) for curve in layout.interfaces}
    ends = {curve: set(gmsh.model.getAdjacencies(1, curve)[1]) for curve in coarse}
    boxes = {curve: (points.min(axis=0), points.max(axis=0)) for curve, points in coarse.items()}
    spots = []
    for first, second in combinations(coarse, 2):
        apart = np.maximum(boxes[first][0] - boxes[second][1], boxes[second][0] - boxes[first][1]).max()
        if ends[first] & ends[second] or apart > 0.1:
            continue
        points = coarse[first]
        near = np.linalg.norm(points[:, None] - coarse[second], axis=2).min(axis=1) < 0.1
        if not near.any():
            continue
        closest, parameters = gmsh.model.getClosestPoint(1, second, points[near].ravel())
        gap = np.linalg.norm(closest.reshape(-1, 3) - points[near], axis=1)
        own = gmsh.model.getParametrization(1, first, points[near].ravel())
        curvature = np.maximum(gmsh.model.getCurvature(1, second, parameters), gmsh.model.getCurvature(1, first, own))
        size = factor * np.minimum(1.4 * np.sqrt(gap / (curvature + 1e-12)), 25 * gap)
        spots.append(_spots(points[near], np.maximum(size, 1e-3))[size < largest])
    return spots


def _set_sizes(layout: Layout, sizing: Sizing, stretch: float) -> None:
    limit = {(layout.dimension, piece): sizing.regions[region] for piece, region in layout.regions.items()}
    for dimension in range(layout.dimension - 1, -1, -1):
        for _, tag in gmsh.model.getEntities(dimension):
            above = gmsh.model.getAdjacencies(dimension, tag)[0]
            limit[dimension, tag] = min((limit[dimension + 1, t] for t in above), default=max(sizing.regions))
    spots = [sizing.spots, *_gap_spots(layout, max(sizing.regions), sizing.gaps)]
    for interface, regions in layout.interfaces.items():
        if size := sizing.interfaces.get(regions):
            spots.append(_spots(layout.sample(interface, size / 3), size))
    centers, sizes = np.split(np.concatenate(spots), [3], axis=1)

    def size_at(dimension: int, tag: int, x: float, y: float, z: float, proposed: float) -> float:
        size = limit.get((dimension, tag), proposed)
        if len(sizes):
            distance = np.sqrt(((centers - (x, y, z)) ** 2).sum(axis=1))
            size = min(size, (sizes[:, 0] + GROWTH * distance).min())
        return min(stretch * size, proposed)

    gmsh.model.mesh.setSizeCallback(size_at)
    if len(sizes) and sizes.min() < 0.1 * min(sizing.regions):
        # The frontal algorithm makes the best uniform meshes, but leaves slivers where sizes change fast.
        gmsh.option.setNumber("Mesh.Algorithm", 1)


def mesh_shapes(
    shapes: Sequence[Shape], frame: Frame, radius: float, sizing: Sizing, order: int, quadrilaterals: bool = False
) -> Elements:
    """Mesh the shapes inside a ball of air, in scaled coordinates. The same input gives the same mesh."""
    # Cutting each triangle into three gives only quadrilaterals, none with a straight angle.
    stretch = 1.7 if quadrilaterals else 1.0
    options = {
        "Mesh.Algorithm": 6,
        "Mesh.Algorithm3D": 1,
        "Mesh.ElementOrder": 1,
        "Mesh.HighOrderOptimize": 0,
        "Mesh.HighOrderSkipQualityCheck": 1,
        "Mesh.LcIntegrationPrecision": 1e-3,
        "Mesh.MeshSizeExtendFromBoundary": 0,
        "Mesh.MeshSizeFactor": 1,
        "Mesh.MeshSizeFromCurvature": round(sizing.cells_per_turn),
        "Mesh.MeshSizeFromPoints": 0,
        "Mesh.MeshSizeMax": stretch * max(sizing.regions),
        "Mesh.MeshSizeMin": 0,
        "Mesh.MinimumCircleNodes": 6,
        "Mesh.RandomSeed": 1,
        "Mesh.RecombineAll": 0,
        "Mesh.SecondOrderIncomplete": 0,
        "Mesh.SecondOrderLinear": 0,
        "Mesh.SubdivisionAlgorithm": int(quadrilaterals),
    }
    with private_model(options):
        layout = lay_out(shapes, frame, radius)
        _set_sizes(layout, sizing, stretch)
        gmsh.model.mesh.generate(layout.dimension)
        gmsh.model.mesh.removeSizeCallback()
        gmsh.model.mesh.setOrder(order)
        return read_elements(layout.dimension, layout.regions)
