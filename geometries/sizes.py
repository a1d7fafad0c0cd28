"""The cell sizes that are wanted, and Gmsh's fields for them: by region, curvature, corners and gaps."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import gmsh
import numpy as np

from .fillets import lengthen_cells_on_fillets
from .gaps import measure_gaps
from .layout import Layout

# Cell size gained for each unit of distance from a size point: geometric grading, as high degrees like it.
GROWTH = 1.1
# The same inside a caustic, where a field falls faster than exponentially.
GROWTH_INSIDE_CAUSTIC = 0.7
# Interfaces that are further apart than this, in scaled coordinates, form no gap.
WIDEST_GAP = 0.1
# Sizes within this factor count as one.
SIZE_CLASS = 1.05
# Gmsh's numbers of its surface algorithms.
DELAUNAY, FRONTAL = 5, 6
# A distance beyond any domain.
FAR = 100.0
# By dimension, a cell in a gap is at most this multiple of √(gR), and no smaller than this. In 3D, where cells are
# dear, that only keeps a flat facet from sagging across the gap. It is also at most this multiple of g.
ALONG_CURVED_GAP, SMALLEST_IN_GAP, ALONG_STRAIGHT_GAP = {2: 1.4, 3: 2.2}, {2: 1e-3, 3: 0.08}, 25
# The cells at the tip of a cone are no smaller than its width over this.
CELLS_ACROSS_CONE = 20
# A curve is tried at so many points. It has a tip where its curvature is this multiple of its usual one.
CURVATURE_SAMPLES = 1001
TIP = 20
# Sizes change fast if a size point's is under this share of every region's.
STRONG_GRADING = 0.1


@dataclass(frozen=True)
class Sizing:
    """The longest edges wanted, in scaled coordinates.

    Attributes:
        regions: By region.
        interfaces: Along the interface between two regions, where that needs smaller cells.
        size_points: Rows of x, y, z and the size there.
        cells_per_turn: On curved interfaces, for each 2π of turning.
        gaps: A factor on the sizes in narrow gaps and thin films.
        corners: Rows as in `size_points`, of corners and points along edges. The cells there are cut down afterwards.
        corner_ratio: That of the sizes of the cells before and after each such cut.
        plasmonic_sides: Pairs of a region and its neighbour. The first gets a row of flat cells along their interface.
        caustics: In a meridian plane, by region: the r inside which its cells, and those on its interfaces, may grow.
        is_gradual: Whether small cells on a surface grow only slowly away from it, which leaves no slivers.
        skins: For each opaque region, the thickness of the flat cells that are cut along its surface afterwards.
    """

    regions: Sequence[float]
    cells_per_turn: float
    interfaces: Mapping[frozenset[int], float] = field(default_factory=dict)
    size_points: np.ndarray = field(default_factory=lambda: np.empty((0, 4)))
    gaps: float = 1.0
    corners: np.ndarray = field(default_factory=lambda: np.empty((0, 4)))
    corner_ratio: float = 0.25
    plasmonic_sides: Sequence[tuple[int, int]] = ()
    caustics: Mapping[int, float] = field(default_factory=dict)
    is_gradual: bool = False
    skins: Mapping[int, float] = field(default_factory=dict)


def _with_size(points: np.ndarray, size: float | np.ndarray) -> np.ndarray:
    """Size points: rows of x, y, z and the size there."""
    return np.column_stack([points, np.broadcast_to(size, len(points))])


def _size_points_in_gaps(layout: Layout, largest: float, factor: float) -> Iterator[np.ndarray]:
    """Sizes where two interfaces that don't meet come close.

    Across a gap g between curves of radius R, the field varies along a length √(gR), and longer
    cells than that would fold over. Between straight curves, the cells only keep a fair shape.
    """
    for gap in measure_gaps(layout, WIDEST_GAP):
        curved = ALONG_CURVED_GAP[layout.dimension] * np.sqrt(gap.widths / (gap.curvatures + 1e-12))
        sizes = np.maximum(
            factor * np.minimum(curved, ALONG_STRAIGHT_GAP * gap.widths), SMALLEST_IN_GAP[layout.dimension]
        )
        yield _with_size(gap.points, sizes)[sizes < largest]


def _size_points_at_tips(layout: Layout, cells_per_turn: float) -> Iterator[np.ndarray]:
    """Sizes at the tips of slender curves in a plane, which Gmsh's own samples of the curvature step over."""
    if layout.dimension != 2:
        return
    for curve in layout.interfaces:
        if gmsh.model.getType(1, curve) not in ("Line", "Circle"):
            (first,), (last,) = gmsh.model.getParametrizationBounds(1, curve)
            parameters = np.linspace(first, last, CURVATURE_SAMPLES)
            curvatures = abs(gmsh.model.getCurvature(1, curve, parameters))
            is_tip = curvatures > TIP * max(np.median(curvatures), 1)
            points = gmsh.model.getValue(1, curve, parameters[is_tip]).reshape(-1, 3)
            yield _with_size(points, 2 * np.pi / cells_per_turn / curvatures[is_tip])


def _add_field(kind: str, **options: float | list[int]) -> int:
    fields = gmsh.model.mesh.field
    tag = fields.add(kind)
    for name, value in options.items():
        (fields.setNumbers if isinstance(value, list) else fields.setNumber)(tag, name, value)
    return tag


def _region_fields(layout: Layout, sizing: Sizing, stretch: float) -> Iterator[int]:
    """Gmsh fields of each region's size, which holds on its boundary too."""
    listing = {1: "CurvesList", 2: "SurfacesList", 3: "VolumesList"}[layout.dimension]
    kinds = {
        piece: (sizing.regions[region], sizing.caustics.get(region, 0)) for piece, region in layout.regions.items()
    }
    for size, caustic in sorted(set(kinds.values())):
        pieces = {listing: [piece for piece, kind in kinds.items() if kind == (size, caustic)]}
        if caustic:
            growing = gmsh.model.mesh.field.add("MathEval")
            formula = f"{stretch:.6f} * ({size:.9f} + {GROWTH_INSIDE_CAUSTIC} * Max({caustic:.9f} - x, 0))"
            gmsh.model.mesh.field.setString(growing, "F", formula)
            yield _add_field("Restrict", InField=growing, IncludeBoundary=1, **pieces)
        else:
            yield _add_field("Constant", VIn=stretch * size, IncludeBoundary=1, **pieces)


def _size_point_fields(size_points: np.ndarray, stretch: float) -> Iterator[int]:
    """Gmsh fields of size + `GROWTH` · distance. Points of nearly one size share a field, and so a search tree."""
    classes = np.floor(np.log(size_points[:, 3]) / np.log(SIZE_CLASS))
    for own in (size_points[classes == each] for each in np.unique(classes)):
        points = [gmsh.model.addDiscreteEntity(0) for _ in own]
        for point, row in zip(points, own):
            gmsh.model.setCoordinates(point, *row[:3])
        distance = _add_field("Distance", PointsList=points)
        size = own[:, 3].min()
        sizes = {"SizeMin": stretch * size, "SizeMax": stretch * (size + GROWTH * FAR)}
        yield _add_field("Threshold", InField=distance, DistMin=0, DistMax=FAR, **sizes)


def all_size_points(layout: Layout, sizing: Sizing) -> np.ndarray:
    """The size points that were given, and those of gaps, tips and interfaces."""
    pieces = [sizing.size_points, *_size_points_in_gaps(layout, max(sizing.regions), sizing.gaps)]
    pieces += _size_points_at_tips(layout, sizing.cells_per_turn)
    for interface, regions in layout.interfaces.items():
        if size := sizing.interfaces.get(regions):
            points = layout.sample(interface, size / 3)
            caustic = min(sizing.caustics.get(r, 0) for r in regions)
            inside = np.maximum(caustic - points[:, 0], 0) if caustic else 0
            pieces.append(_with_size(points, size + GROWTH_INSIDE_CAUSTIC * inside))
    return np.concatenate(pieces)


def _sizes_at(size_points: np.ndarray, points: np.ndarray) -> np.ndarray:
    """What Gmsh's fields for the size points give at some points."""
    distances = np.linalg.norm(points[:, None] - size_points[:, : points.shape[1]], axis=2)
    return (size_points[:, 3] + GROWTH * distances).min(axis=1, initial=np.inf)


def _least_size(layout: Layout, sizing: Sizing, size_points: np.ndarray, interface: int, points: np.ndarray) -> float:
    return min(*(sizing.regions[r] for r in layout.interfaces[interface]), _sizes_at(size_points, points).min())


def set_sizes(layout: Layout, sizing: Sizing, size_points: np.ndarray, stretch: float) -> None:
    """In the current model, with all sizes multiplied by `stretch`."""
    _limit_refinement_at_tips(sizing)
    if layout.dimension == 3:
        lengthen_cells_on_fillets(sizing.cells_per_turn, partial(_least_size, layout, sizing, size_points))
    fields = [*_region_fields(layout, sizing, stretch), *_size_point_fields(size_points, stretch)]
    gmsh.model.mesh.field.setAsBackgroundMesh(_add_field("Min", FieldsList=fields))
    if sizing.caustics or size_points[:, 3].min(initial=np.inf) < STRONG_GRADING * min(sizing.regions):
        # The frontal algorithm makes the best uniform meshes, but leaves slivers where sizes change fast.
        gmsh.option.setNumber("Mesh.Algorithm", DELAUNAY)


def _limit_refinement_at_tips(sizing: Sizing) -> None:
    """A cone's curvature grows without bound towards its tip, and Gmsh would follow it."""
    cones = [tag for _, tag in gmsh.model.getEntities(2) if gmsh.model.getType(2, tag) == "Cone"]
    if cones:
        narrowest = min(
            np.sort(np.ptp(np.reshape(gmsh.model.getBoundingBox(2, tag), (2, 3)), axis=0))[1] for tag in cones
        )
        gmsh.option.setNumber(
            "Mesh.MeshSizeMin", min(narrowest / CELLS_ACROSS_CONE, *sizing.regions, *sizing.size_points[:, 3])
        )
