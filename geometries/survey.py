"""What can be known of a geometry before it is meshed."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial

import gmsh
import numpy as np

from .corners import Corner, find_corners
from .domains import AIR, BallOfAir, Domain, LayeredBox, Slabs
from .frame import Frame
from .gaps import SPACING, curvatures_at, measure_gaps
from .layout import Layout, lay_out, merged_region
from .session import private_model
from .shapes import Shape

# Points at which a graded material's extremes are sought.
GRADED_SAMPLES = 300
# The domain need only hold the shapes: a ball of this radius, or a box with this margin.
RADIUS, MARGIN = 2.0, 1.0


@dataclass(frozen=True)
class Narrow:
    """In a meridian plane: a gap or a film between two interfaces, or the bend of one, which is then named twice.

    Attributes:
        slenderness: The largest r over its width or its radius of curvature.
    """

    first: frozenset[int]
    second: frozenset[int]
    slenderness: float


@dataclass(frozen=True)
class Survey:
    """In the mesh's scaled coordinates. Walls appear only in `walls` and in the corners.

    Attributes:
        volumes: Of each region that is visible. That of the air or a layer is of its part near the shapes, roughly.
        points: Some points inside each of them.
        interfaces: The pairs of regions that touch.
        walls: The visible regions that are walls.
        reach: In a meridian plane, each region's largest r. The air and the layers have that of all the shapes.
        narrows: There, the places at which a plasmon can be short.
        extent: The two corners of the box round the shapes, as rows.
        is_cavity: Whether the geometry is walled all round, and has no outside.
        visible: As in `Layout`.
        merged: For each region, the lowest of those that it touches, directly or not, with the same material.
    """

    volumes: dict[int, float]
    points: dict[int, np.ndarray]
    interfaces: frozenset[frozenset[int]]
    corners: list[Corner]
    walls: frozenset[int] = frozenset()
    reach: dict[int, float] = field(default_factory=dict)
    narrows: tuple[Narrow, ...] = ()
    extent: np.ndarray = field(default_factory=lambda: np.empty((2, 0)))
    is_cavity: bool = False
    visible: frozenset[int] = frozenset()
    merged: tuple[int, ...] = ()


def _measure_meridian(layout: Layout, surroundings: set[int]) -> tuple[dict[int, float], tuple[Narrow, ...]]:
    """`reach` and `narrows`. The layers' own films and gaps are left out, as their waves are known exactly."""
    inner = {tag: regions for tag, regions in layout.interfaces.items() if len(regions) == 2}
    reach: dict[int, float] = {}
    narrows = []
    for curve, regions in inner.items():
        if not regions <= surroundings:
            points = layout.sample(curve, SPACING[2])
            narrows.append(Narrow(regions, regions, float((points[:, 0] * curvatures_at(1, curve, points)).max())))
            for region in regions | surroundings:
                reach[region] = max(reach.get(region, 0), float(points[:, 0].max()))
    of_shapes = [tag for tag, regions in inner.items() if not regions <= surroundings]
    for gap in measure_gaps(Layout(2, layout.regions, inner, True), 1.0, of_shapes):
        slenderness = float((np.minimum(gap.points[:, 0], reach[AIR]) / gap.widths).max())
        first, second = gap.between
        narrows.append(Narrow(inner[first], inner[second], slenderness))
    return reach, tuple(narrows)


def _merged(layout: Layout, materials: Sequence[object]) -> tuple[int, ...]:
    lowest = np.arange(len(materials))
    for pair in (sorted(pair) for pair in layout.interfaces.values() if len(pair) == 2):
        if materials[pair[0]] == materials[pair[1]]:
            lowest[np.isin(lowest, lowest[pair])] = lowest[pair].min()
    return tuple(lowest.tolist())


@contextmanager
def merged_layout(
    shapes: Sequence[Shape], frame: Frame, domain: Domain, materials: Sequence[object]
) -> Iterator[tuple[Layout, tuple[int, ...]]]:
    """In a model of its own, and with `Survey.merged`."""
    apart = tuple(range(len(materials)))
    with private_model():
        layout = lay_out(shapes, frame, domain, partial(merged_region, apart))
        merged = _merged(layout, materials)
        if merged == apart:
            yield layout, merged
            return
    with private_model():
        yield lay_out(shapes, frame, domain, partial(merged_region, merged)), merged


def extent_of(layout: Layout, surroundings: set[int]) -> np.ndarray:
    """Of the shapes. Without any, it is that of the centre."""
    d = layout.dimension
    boxes = [gmsh.model.getBoundingBox(d, tag) for tag, region in layout.regions.items() if region not in surroundings]
    boxes += [gmsh.model.getBoundingBox(d - 1, tag) for tag in layout.sheets]
    corners = np.reshape(boxes or [0.0] * 3, (-1, 3))[:, :d]
    # OpenCASCADE's boxes of splines are loose.
    return np.clip([corners.min(axis=0), corners.max(axis=0)], -1, 1)


def measure_regions(
    layout: Layout, detailed: Collection[int], walls: Collection[int]
) -> tuple[dict[int, float], dict[int, np.ndarray]]:
    """The volume of the air and of each other region that waves can enter, and some points of each.

    Args:
        layout: That of the current model.
        detailed: The regions that get points inside them. The others get the origin.
        walls: The regions that are left out.
    """
    d = layout.dimension
    volumes, points = {AIR: 0.0}, {AIR: np.zeros((1, d))}
    for piece, region in layout.regions.items():
        if region not in walls:
            volumes[region] = volumes.get(region, 0) + gmsh.model.occ.getMass(d, piece)
            inside = layout.inner_points(piece, GRADED_SAMPLES) if region in detailed else np.zeros((1, d))
            points[region] = np.concatenate([points.get(region, inside[:0]), inside])
    return volumes, points


def touching_pairs(layout: Layout, walls: Collection[int]) -> frozenset[frozenset[int]]:
    """The pairs of regions that touch, other than walls."""
    return frozenset(pair for pair in layout.interfaces.values() if len(pair) == 2 and pair.isdisjoint(walls))


def visible_walls(layout: Layout, walls: Collection[int]) -> frozenset[int]:
    return frozenset([*layout.regions.values(), *layout.sheets.values()]).intersection(walls)


def survey_shapes(
    shapes: Sequence[Shape],
    frame: Frame,
    slabs: Slabs | None,
    materials: Sequence[object],
    detailed: Collection[int],
    walls: Collection[int],
) -> Survey:
    """Survey the shapes in air or in layers.

    Args:
        materials: By region, anything that is equal where the materials are.
        detailed: The regions that get more than one point.
    """
    d, is_meridian = frame.mesh_dimension, bool(frame.meridian)
    domain: Domain = BallOfAir(RADIUS)
    if slabs:
        domain = LayeredBox.around(np.array([[-1.0] * d, [1.0] * d]), MARGIN, slabs, is_meridian)
    surroundings = set(domain.volumes(d))
    with merged_layout(shapes, frame, domain, materials) as (layout, merged):
        masses = {piece: gmsh.model.occ.getMass(d, piece) for piece in layout.regions}
        volumes, points = measure_regions(layout, detailed, walls)
        extent = extent_of(layout, surroundings)
        if slabs:
            near = LayeredBox.around(extent, 0, slabs, is_meridian).volumes(d)
            volumes |= {region: near[region] for region in surroundings.difference(walls)}
        else:
            volumes[AIR] = max(volumes[AIR] - sum(masses.values()) * (1 - RADIUS**-d), 0)
        pairs = touching_pairs(layout, walls)
        present_walls = visible_walls(layout, walls)
        reach, narrows = _measure_meridian(layout, surroundings) if is_meridian else ({}, ())
        corners = find_corners(layout, walls)
    return Survey(
        volumes, points, pairs, corners, present_walls, reach, narrows, extent, visible=layout.visible, merged=merged
    )
