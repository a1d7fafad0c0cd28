"""Walls in a mesh. Their cells are left out, and the facets at them are marked."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from fenics_resonances.meshing.cells import AXIS, Cells, period_mark
from fenics_resonances.meshing.periodic import sides_across_faces
from fenics_resonances.meshing.reference import facets
from fenics_resonances.meshing.splitting import are_among, edges_of, split_edges
from fenics_resonances.meshing.surface import components


def _open_facets(cells: Cells) -> np.ndarray:
    """The inner facets that are no wall, as pairs of rows (cell, local facet)."""
    inner = cells.facet_sides()[1]
    return inner[cells.facet_marks[inner[:, 0, 0], inner[:, 0, 1]] == 0]


def _separated(cells: Cells) -> Cells:
    """The cells with a vertex of their own for each side of a wall, and for each side of a point where walls touch."""
    inner, per_cell = _open_facets(cells), cells.vertices.shape[1]
    local = facets(cells.cell_type)[inner[..., 1]]
    ascending = cells.vertices[inner[..., :1], local].argsort(axis=2)
    slots = inner[..., :1] * per_cell + np.take_along_axis(local, ascending, axis=2)
    numbers = components(slots.swapaxes(1, 2).reshape(-1, 2), cells.vertices.size)
    return replace(cells, vertices=numbers.reshape(cells.vertices.shape).astype(np.int64))


def without_walls(cells: Cells, walls: Collection[int]) -> Cells:
    """The mesh less the cells of some regions."""
    is_wall = np.isin(cells.regions, list(walls))
    if not is_wall.any():
        return cells
    inner = np.concatenate([cells.facet_sides()[1], *sides_across_faces(cells)])
    for near, far in (inner.swapaxes(0, 1), inner.swapaxes(0, 1)[::-1]):
        facing = is_wall[far[:, 0]]
        cells = cells.marked(near[facing], cells.regions[far[facing, 0]])
    return _separated(cells[~is_wall])


def cut_along_walls(cells: Cells) -> Cells:
    """A mesh of simplices whose marked inner facets become walls of no thickness, with a side of their own each way."""
    if cells.dimension > 1:
        # An edge that spans a wall from rim to rim has no vertex that could be doubled, so it gets one.
        ridges = np.sort(edges_of(cells.facet_vertices(cells.wall_sides())), axis=1)
        numbers = np.unique(np.column_stack([cells.vertices.ravel(), _separated(cells).vertices.ravel()]), axis=0)
        is_single = np.bincount(numbers[:, 0]) == 1
        spanning, facets_there = np.unique(ridges[is_single[ridges].all(axis=1)], axis=0, return_counts=True)
        # In 3D, an edge along the rim has one facet on each side of the wall, and one across it has two.
        is_across = facets_there == 2 * (cells.dimension - 1)
        # Where the wall runs on through a unit cell's face, the edge's other facets lie beyond that.
        faces = np.argwhere(cells.facet_marks <= period_mark(0))
        is_across |= are_among(spanning, edges_of(cells.facet_vertices(faces)))
        cells = split_edges(cells, spanning[is_across], 0.5)
    return _separated(cells)


def with_sheets_marked(cells: Cells, sheets: Mapping[int, np.ndarray]) -> Cells:
    """`sheets` has the vertices of the facets of each wall of no thickness, by its region."""
    for region, vertices in sheets.items():
        own = np.sort(cells.vertices[:, facets(cells.cell_type)], axis=2)
        is_sheet = are_among(own.reshape(-1, own.shape[2]), vertices).reshape(own.shape[:2])
        cells = cells.marked(np.argwhere(is_sheet), region)
    return cells


def cut_along_sheets(cells: Cells) -> Cells:
    """As `cut_along_walls`, where some may lie in mirrors. The images of their edges must be edges of their own."""
    if not len(cells.wall_sides()):
        return cells
    cells = cells.as_simplices()
    for mark in np.unique(cells.facet_marks[cells.facet_marks < AXIS]):
        mirror = cells.facet_vertices(np.argwhere(cells.facet_marks == mark))
        edges = np.unique(np.sort(edges_of(cells.facet_vertices(cells.wall_sides())), axis=1), axis=0)
        cells = split_edges(cells, edges[np.isin(edges, mirror).all(axis=1) & ~are_among(edges, edges_of(mirror))], 0.5)
    return cut_along_walls(cells)


def marked_on_both_sides(cells: Cells) -> Cells:
    """With the mark of each inner facet's one side on its other too."""
    inner = cells.facet_sides()[1]
    marks = cells.facet_marks[inner[..., 0], inner[..., 1]].max(axis=1)
    return cells.marked(inner.reshape(-1, 2), np.repeat(marks, 2))


def has_inner_walls(cells: Cells) -> bool:
    return len(_open_facets(cells)) < len(cells.facet_sides()[1])


def shut_in(cells: Cells) -> np.ndarray:
    """Which cells have no path to the outer boundary."""
    passages = np.concatenate([_open_facets(cells), *sides_across_faces(cells)])
    pieces = components(passages[..., 0], len(cells))
    return ~np.isin(pieces, pieces[cells.outer_sides()[:, 0]])
