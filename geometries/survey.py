"""What can be known of a geometry before it is meshed."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import gmsh
import numpy as np

from .corners import Corner, find_corners
from .domains import AIR, LayeredBox, Slabs, empty_volumes
from .frame import Frame
from .gaps import SPACING, curvatures_at, measure_gaps
from .layout import Layout, lay_out
from .session import private_model
from .shapes import Shape

# Points at which a graded material's extremes are sought.
GRADED_SAMPLES = 300
# The domain need only hold the shapes: a ball of this radius, or a box with this margin.
RADIUS, MARGIN = 2.0, 1.0


@dataclass(frozen=True)
class Survey:
    """In the mesh's scaled coordinates. Walls appear only in `walls` and in the corners.

    Attributes:
        volumes: Of each region that is visible. That of the air or a layer is of its part near the shapes, roughly.
        points: Some points inside each of them.
        interfaces: The pairs of regions that touch.
        walls: The visible regions that are walls.
        reach: In a meridian plane, each region's largest r. The air and the layers have that of all the shapes.
        slenderness: There, the largest r over the width of a gap, a layer or a rounded edge.
        extent: With layers, the two corners of the box round the shapes, as rows.
        is_cavity: Whether the geometry is walled all round, and has no outside.
    """

    volumes: dict[int, float]
    points: dict[int, np.ndarray]
    interfaces: frozenset[frozenset[int]]
    corners: list[Corner]
    walls: frozenset[int] = frozenset()
    reach: dict[int, float] = field(default_factory=dict)
    slenderness: float = 0.0
    extent: np.ndarray = field(default_factory=lambda: np.empty((2, 0)))
    is_cavity: bool = False


def _measure_meridian(layout: Layout, surroundings: set[int]) -> tuple[dict[int, float], float]:
    """`reach` and `slenderness`."""
    inner = {tag: regions for tag, regions in layout.interfaces.items() if len(regions) == 2}
    reach: dict[int, float] = {}
    ratios = []
    for curve, regions in inner.items():
        if not regions <= surroundings:
            points = layout.sample(curve, SPACING[2])
            ratios.append(points[:, 0] * curvatures_at(1, curve, points))
            for region in regions | surroundings:
                reach[region] = max(reach.get(region, 0), float(points[:, 0].max()))
    gaps = measure_gaps(Layout(2, layout.regions, inner, True), 1.0)
    ratios += [np.minimum(gap.points[:, 0], reach[AIR]) / gap.widths for gap in gaps]
    return reach, float(np.concatenate(ratios).max())


def _extent(layout: Layout, surroundings: set[int]) -> np.ndarray:
    """Of the shapes. Without any, it is that of the centre."""
    d = layout.dimension
    boxes = [gmsh.model.getBoundingBox(d, tag) for tag, region in layout.regions.items() if region not in surroundings]
    corners = np.reshape(boxes or [0.0] * 3, (-1, 3))[:, :d]
    # OpenCASCADE's boxes of splines are loose.
    return np.clip([corners.min(axis=0), corners.max(axis=0)], -1, 1)


def survey_shapes(
    shapes: Sequence[Shape], frame: Frame, slabs: Slabs | None, detailed: Collection[int], walls: Collection[int]
) -> Survey:
    """Survey the shapes in air or in layers. Only the `detailed` regions get more than one point."""
    d, is_meridian = frame.mesh_dimension, bool(frame.meridian)
    domain = LayeredBox.around(np.array([[-1.0] * d, [1.0] * d]), MARGIN, slabs, is_meridian) if slabs else RADIUS
    surroundings = set(empty_volumes(domain, d))
    volumes, points = {AIR: 0.0}, {AIR: np.zeros((1, d))}
    with private_model():
        layout = lay_out(shapes, frame, domain)
        masses = {piece: gmsh.model.occ.getMass(d, piece) for piece in layout.regions}
        for piece, region in layout.regions.items():
            if region not in walls:
                volumes[region] = volumes.get(region, 0) + masses[piece]
                inside = layout.inner_points(piece, GRADED_SAMPLES) if region in detailed else np.zeros((1, d))
                points[region] = np.concatenate([points.get(region, inside[:0]), inside])
        extent = _extent(layout, surroundings) if slabs else np.empty((2, 0))
        if slabs:
            near = empty_volumes(LayeredBox.around(extent, 0, slabs, is_meridian), d)
            volumes |= {region: near[region] for region in surroundings.difference(walls)}
        else:
            volumes[AIR] = max(volumes[AIR] - sum(masses.values()) * (1 - RADIUS**-d), 0)
        pairs = frozenset(pair for pair in layout.interfaces.values() if len(pair) == 2 and pair.isdisjoint(walls))
        visible = frozenset(layout.regions.values()).intersection(walls)
        reach, slenderness = _measure_meridian(layout, surroundings) if is_meridian else ({}, 0.0)
        return Survey(volumes, points, pairs, find_corners(layout, walls), visible, reach, slenderness, extent)
