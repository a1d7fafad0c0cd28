"""Curved meshes of shapes in air, with cells sized by region, curvature, corners and gaps."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import gmsh
import numpy as np

from .elements import Elements, read_elements
from .frame import Frame
from .layout import Layout, lay_out
from .model import GeometryError
from .session import private_model
from .shapes import Shape

# Cell size gained for each unit of distance from a spot: geometric grading, as high degrees like it.
GROWTH = 1.1
# Curves that are further apart than this, in scaled coordinates, form no gap.
WIDEST_GAP = 0.1
# Of the curves near a point, so many are measured: the two that may meet it at a corner, and those across.
FACING_CURVES = 4
# Sizes within this factor count as one.
SIZE_CLASS = 1.05
# Gmsh's numbers of its surface algorithms.
DELAUNAY, FRONTAL = 5, 6
# A distance beyond any domain.
FAR = 100.0
# Gaps are measured at this spacing. A cell there is at most this multiple of √(gR), this multiple of g, and no
# smaller than this.
GAP_SPACING, ALONG_CURVED_GAP, ALONG_STRAIGHT_GAP, SMALLEST_IN_GAP = 0.02, 1.4, 25, 1e-3
# Sizes change fast if a spot's is under this share of every region's.
STRONG_GRADING = 0.1
# Cutting each triangle into three gives only quadrilaterals, none with a straight angle, and this much smaller.
SUBDIVISION = 1.7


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


def _close_curves(samples: dict[int, np.ndarray]) -> Iterator[tuple[int, int, np.ndarray]]:
    """Each pair of curves that face each other across a gap, and the first one's samples along that gap."""
    curves, points = list(samples), list(samples.values())
    lows, highs = np.array([(each.min(axis=0), each.max(axis=0)) for each in points]).swapaxes(0, 1)
    for number, curve in enumerate(curves):
        apart = np.maximum(lows[number] - highs, lows - highs[number]).max(axis=1)
        others = [other for other in np.flatnonzero(apart < WIDEST_GAP) if other != number]
        nearest = [np.linalg.norm(points[number][:, None] - points[other], axis=2).min(axis=1) for other in others]
        distances = np.reshape(nearest, (len(others), len(points[number])))
        # A curve that is behind several nearer ones adds nothing to them.
        facing = (distances.argsort(axis=0).argsort(axis=0) < FACING_CURVES) & (distances < WIDEST_GAP)
        for other, near in zip(others, facing):
            if near.any() and other > number:
                yield curve, curves[other], near


def _gap_spots(layout: Layout, largest: float, factor: float) -> list[np.ndarray]:
    """Sizes where two curves that don't meet come close.

    Across a gap g between curves of radius R, the field varies along a length √(gR), and longer
    cells than that would fold over. Between straight curves, the cells only keep a fair shape.
    """
    if layout.dimension != 2:
        return []
    coarse = {curve: layout.sample(curve, GAP_SPACING) for curve in layout.interfaces}
    ends = {curve: set(gmsh.model.getAdjacencies(1, curve)[1]) for curve in coarse}
    sizes = {curve: np.full(len(points), np.inf) for curve, points in coarse.items()}
    for first, second, near in _close_curves(coarse):
        if ends[first] & ends[second]:
            continue
        points = coarse[first][near]
        closest, parameters = gmsh.model.getClosestPoint(1, second, points.ravel())
        gap = np.linalg.norm(closest.reshape(-1, 3) - points, axis=1)
        own = gmsh.model.getParametrization(1, first, points.ravel())
        curvature = np.maximum(gmsh.model.getCurvature(1, second, parameters), gmsh.model.getCurvature(1, first, own))
        size = factor * np.minimum(ALONG_CURVED_GAP * np.sqrt(gap / (curvature + 1e-12)), ALONG_STRAIGHT_GAP * gap)
        sizes[first][near] = np.minimum(sizes[first][near], np.maximum(size, SMALLEST_IN_GAP))
    return [_spots(coarse[curve], size)[size < largest] for curve, size in sizes.items()]


def _add_field(kind: str, **options: float | list[int]) -> int:
    fields = gmsh.model.mesh.field
    tag = fields.add(kind)
    for name, value in options.items():
        (fields.setNumbers if isinstance(value, list) else fields.setNumber)(tag, name, value)
    return tag


def _region_fields(layout: Layout, sizes: Sequence[float], stretch: float) -> Iterator[int]:
    """Gmsh fields of each region's size, which holds on its boundary too."""
    listing = {1: "CurvesList", 2: "SurfacesList", 3: "VolumesList"}[layout.dimension]
    for size in sorted({sizes[region] for region in layout.regions.values()}):
        pieces = [piece for piece, region in layout.regions.items() if sizes[region] == size]
        yield _add_field("Constant", VIn=stretch * size, IncludeBoundary=1, **{listing: pieces})


def _spot_fields(spots: np.ndarray, stretch: float) -> Iterator[int]:
    """Gmsh fields of size + `GROWTH` · distance. Spots of nearly one size share a field, and so a search tree."""
    classes = np.floor(np.log(spots[:, 3]) / np.log(SIZE_CLASS))
    for own in (spots[classes == each] for each in np.unique(classes)):
        points = [gmsh.model.addDiscreteEntity(0) for _ in own]
        for point, spot in zip(points, own):
            gmsh.model.setCoordinates(point, *spot[:3])
        distance, size = _add_field("Distance", PointsList=points), own[:, 3].min()
        sizes = {"SizeMin": stretch * size, "SizeMax": stretch * (size + GROWTH * FAR)}
        yield _add_field("Threshold", InField=distance, DistMin=0, DistMax=FAR, **sizes)


def _set_sizes(layout: Layout, sizing: Sizing, stretch: float) -> None:
    pieces = [sizing.spots, *_gap_spots(layout, max(sizing.regions), sizing.gaps)]
    for interface, regions in layout.interfaces.items():
        if size := sizing.interfaces.get(regions):
            pieces.append(_spots(layout.sample(interface, size / 3), size))
    spots = np.concatenate(pieces)
    fields = [*_region_fields(layout, sizing.regions, stretch), *_spot_fields(spots, stretch)]
    gmsh.model.mesh.field.setAsBackgroundMesh(_add_field("Min", FieldsList=fields))
    if spots[:, 3].min(initial=np.inf) < STRONG_GRADING * min(sizing.regions):
        # The frontal algorithm makes the best uniform meshes, but leaves slivers where sizes change fast.
        gmsh.option.setNumber("Mesh.Algorithm", DELAUNAY)


def mesh_shapes(
    shapes: Sequence[Shape], frame: Frame, radius: float, sizing: Sizing, order: int, quadrilaterals: bool = False
) -> Elements:
    """Mesh the shapes inside a ball of air, in scaled coordinates. The same input gives the same mesh."""
    stretch = SUBDIVISION if quadrilaterals else 1.0
    options = {
        "Mesh.Algorithm": FRONTAL,
        "Mesh.HighOrderSkipQualityCheck": 1,
        "Mesh.LcIntegrationPrecision": 1e-3,
        "Mesh.MeshSizeExtendFromBoundary": 0,
        "Mesh.MeshSizeFromCurvature": round(sizing.cells_per_turn),
        "Mesh.MeshSizeFromPoints": 0,
        "Mesh.MeshSizeMax": stretch * max(sizing.regions),
        "Mesh.MinimumCircleNodes": 6,
        "Mesh.SubdivisionAlgorithm": int(quadrilaterals),
    }
    with private_model(options):
        layout = lay_out(shapes, frame, radius)
        _set_sizes(layout, sizing, stretch)
        gmsh.model.mesh.generate(layout.dimension)
        gmsh.model.mesh.setOrder(order)
        kinds = read_elements(layout.dimension, layout.regions)
    if len(kinds) != 1:
        raise GeometryError("Gmsh made no mesh of one kind of cell; check that no shape is a sliver")
    return kinds[0]
