"""Meshes of the part of a structure that lies on the positive side of its axis or of its mirror planes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fenics_resonances.geometries.frame import Frame, Mirror
from fenics_resonances.meshing.cell_faces import with_cell_faces
from fenics_resonances.meshing.cells import AXIS, Cells, mirror_mark
from fenics_resonances.meshing.curving import SAME_NODE
from fenics_resonances.meshing.reference import facets

# OpenCASCADE's curves on a cutting plane may leave it by this much.
OFF_PLANE = 1e-7


def with_planes(cells: Cells, frame: Frame) -> Cells:
    """A fresh mesh with its nodes exactly on any axis, mirrors and unit cell's faces, and the facets there marked."""
    nodes, across = cells.nodes.copy(), cells.nodes[..., frame.halved_axes]
    nodes[..., frame.halved_axes] = np.where(abs(across) > OFF_PLANE, across, 0)
    marks = ([AXIS] if frame.meridian else []) + [mirror_mark(mirror.axis) for mirror in frame.mirrors]
    return with_cell_faces(mark_planes(replace(cells, nodes=nodes), marks), frame)


def mark_planes(cells: Cells, marks: Sequence[int]) -> Cells:
    """With each of some marks of an axis or a mirror on all the facets that lie there."""
    for mark in marks:
        axis = 0 if mark == AXIS else mirror_mark(0) - mark
        is_on_plane = abs(cells.corners[..., axis]) < SAME_NODE
        # A sheet may lie in a mirror, and stays a wall.
        is_there = is_on_plane[:, facets(cells.cell_type)].all(axis=2) & (cells.facet_marks <= 0)
        cells = cells.marked(np.argwhere(is_there), mark)
    return cells


def _image_regions(mirror: Mirror, regions: np.ndarray) -> np.ndarray:
    """Those that the mirror doesn't list are their own images."""
    is_shape = (regions > 0) & (regions <= len(mirror.regions))
    return np.where(is_shape, np.take((0, *mirror.regions), regions, mode="clip"), regions)


def unfolded(cells: Cells, mirrors: Sequence[Mirror]) -> Cells:
    """The whole mesh: the cells and then their images, in the order of `Frame.reflections`.

    An image keeps its cell's local vertices, so an even field has the same coefficients in both.
    """
    for mirror in mirrors:
        on_plane = np.argwhere(cells.facet_marks == mirror_mark(mirror.axis))
        cells, count = cells.marked(on_plane, 0), cells.vertices.max() + 1
        numbers = count + np.arange(count)
        numbers[cells.facet_vertices(on_plane)] -= count
        regions = _image_regions(mirror, cells.regions)
        marks = _image_regions(mirror, cells.facet_marks)
        nodes = cells.nodes * np.where(np.arange(cells.dimension) == mirror.axis, -1, 1)
        image = Cells(cells.cell_type, cells.order, numbers[cells.vertices], nodes, regions, marks)
        cells = Cells.stacked([cells, image]).renumbered()
    return cells
