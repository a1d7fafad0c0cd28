"""What can be known of a geometry before it is meshed."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import gmsh
import numpy as np

from .corners import Corner, find_corners
from .frame import Frame
from .gaps import SPACING, curvatures_at, measure_gaps
from .layout import AIR, Layout, lay_out
from .session import private_model
from .shapes import Shape

# Points at which a graded material's extremes are sought.
GRADED_SAMPLES = 300


@dataclass(frozen=True)
class Survey:
    """In the mesh's scaled coordinates. Walls appear only in `walls` and in the corners.

    Attributes:
        volumes: Of each region that is visible. That of the air is of its part inside the unit ball, roughly.
        points: Some points inside each of them.
        interfaces: The pairs of regions that touch.
        walls: The visible regions that are walls.
        reach: In a meridian plane, each region's largest r. The air has that of the whole structure.
        slenderness: There, the largest r over the width of a gap, a layer or a rounded edge.
    """

    volumes: dict[int, float]
    points: dict[int, np.ndarray]
    interfaces: frozenset[frozenset[int]]
    corners: list[Corner]
    walls: frozenset[int] = frozenset()
    reach: dict[int, float] = field(default_factory=dict)
    slenderness: float = 0.0


def _measure_meridian(layout: Layout) -> tuple[dict[int, float], float]:
    """`reach` and `slenderness`."""
    inner = {tag: regions for tag, regions in layout.interfaces.items() if len(regions) == 2}
    reach: dict[int, float] = {}
    ratios = [gap.points[:, 0] / gap.widths for gap in measure_gaps(Layout(2, layout.regions, inner, True), 1.0)]
    for curve, regions in inner.items():
        points = layout.sample(curve, SPACING[2])
        ratios.append(points[:, 0] * curvatures_at(1, curve, points))
        for region in (*regions, AIR):
            reach[region] = max(reach.get(region, 0), float(points[:, 0].max()))
    return reach, float(np.concatenate(ratios).max())


def survey_shapes(
    shapes: Sequence[Shape], frame: Frame, radius: float, detailed: Collection[int] = (), walls: Collection[int] = ()
) -> Survey:
    """Survey the shapes inside a ball of air. Only the `detailed` regions get more than one point."""
    volumes: dict[int, float] = {}
    points: dict[int, np.ndarray] = {}
    with private_model():
        layout = lay_out(shapes, frame, radius)
        d = layout.dimension
        masses = {piece: gmsh.model.occ.getMass(d, piece) for piece in layout.regions}
        for piece, region in layout.regions.items():
            if region not in walls:
                volumes[region] = volumes.get(region, 0) + masses[piece]
                inside = layout.inner_points(piece, GRADED_SAMPLES) if region in detailed else np.zeros((1, d))
                points[region] = np.concatenate([points.get(region, inside[:0]), inside])
        volumes[AIR] = max(volumes[AIR] - sum(masses.values()) * (1 - radius**-d), 0)
        pairs = frozenset(pair for pair in layout.interfaces.values() if len(pair) == 2 and pair.isdisjoint(walls))
        visible = frozenset(layout.regions.values()).intersection(walls)
        of_meridian = _measure_meridian(layout) if layout.is_meridian else ({}, 0.0)
        return Survey(volumes, points, pairs, find_corners(layout, walls), visible, *of_meridian)
