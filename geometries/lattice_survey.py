"""The survey of a periodic structure. Its regions are measured in a unit cell, and its corners on uncut shapes."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from .corners import EDGE_SPACING, NEAR, Corner, find_corners
from .domains import AIR, Slabs
from .frame import Frame
from .images import beyond_faces, images_of_points, numbered_images
from .layout import SAME_VERTEX, Label, merged_region
from .periods import periodic_axes
from .session import private_model
from .shapes import Shape
from .survey import MARGIN, Survey, extent_of, measure_regions, merged_layout, touching_pairs, visible_walls
from .uncut import lay_out_uncut
from .unit_cell import UnitCell


def _corners(shapes: Sequence[Shape], frame: Frame, slabs: Slabs, label: Label, walls: Collection[int]) -> list[Corner]:
    """Those in the cell and on its faces. In 3D, each edge's points run on to the first beyond a face."""
    if frame.mesh_dimension == 3:
        slack = reach = EDGE_SPACING
    else:
        # A corner's clearance is measured to all that is near.
        slack, reach = SAME_VERTEX, NEAR
    with private_model():
        corners = find_corners(lay_out_uncut(shapes, frame, slabs, reach, label), walls)
    points = np.reshape([corner.point for corner in corners], (-1, 3))
    is_near = beyond_faces(points, frame.periods) < slack
    return [corner for corner, is_kept in zip(corners, is_near) if is_kept]


def _extent_in_cell(shapes: Sequence[Shape], frame: Frame, cell: UnitCell) -> np.ndarray:
    """The two corners of the box round the shapes' images, within the cell's own box."""
    boxes = [frame.scaled(image.bounding_box()) for _, image in numbered_images(shapes, frame)]
    corners = np.concatenate(boxes or [np.zeros((1, frame.mesh_dimension))])
    return np.clip([corners.min(axis=0), corners.max(axis=0)], cell.lower, cell.upper)


def survey_lattice(
    shapes: Sequence[Shape],
    frame: Frame,
    clean: Frame,
    slabs: Slabs | None,
    materials: Sequence[object],
    detailed: Collection[int],
    walls: Collection[int],
) -> Survey:
    """Survey the shapes that repeat on a lattice. Volumes are those in one cell, within the shapes' and planes' extent.

    Args:
        shapes: A later one covers all images of an earlier one.
        frame: That of the cell which is meshed.
        clean: The same but for its centre along the periods, so that no interface lies in a face of its cell.
        slabs: The layers, if there are any.
        materials: By region, anything that is equal where the materials are.
        detailed: The regions that get more than one point.
        walls: The regions that are walls.
    """
    d = frame.mesh_dimension
    slabs = slabs or Slabs((), (AIR,))
    cell = UnitCell.round(np.array([[-1.0] * d, [1.0] * d]), MARGIN, slabs, frame.periods)
    without_shapes = cell.volumes(d)
    with merged_layout(shapes, replace(clean, mirrors=()), cell, materials) as (layout, merged):
        volumes, points = measure_regions(layout, detailed, walls)
        extent = extent_of(layout, set(without_shapes))
    extent = np.where(periodic_axes(frame.periods), _extent_in_cell(shapes, frame, cell), extent)
    # OpenCASCADE's boxes may be looser on one side of a mirror.
    halved = frame.halved_axes
    extent[:, halved] = np.outer([-1, 1], abs(extent[:, halved]).max(axis=0))
    near = UnitCell.round(extent, 0, slabs, frame.periods).volumes(d)
    for region in without_shapes.keys() - set(walls):
        in_margins = without_shapes[region] - near[region]
        volumes[region] = max(volumes.get(region, 0) - in_margins, 0.0)
        points.setdefault(region, points[AIR])
    for region in points.keys() & set(detailed):
        points[region] = images_of_points(frame.scaled(clean.unscaled(points[region])), frame.periods)[0]
    return Survey(
        volumes,
        points,
        touching_pairs(layout, walls),
        _corners(shapes, frame, slabs, partial(merged_region, merged), walls),
        visible_walls(layout, walls),
        extent=extent,
        visible=layout.visible,
        merged=merged,
    )
