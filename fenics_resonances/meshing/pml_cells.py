"""Shells of cells, as for a PML, extruded from a mesh's outer boundary: radially, or along each axis in turn."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fenics_resonances.geometries.domains import AIR, LayeredBox
from fenics_resonances.geometries.layout import SAME_VERTEX
from fenics_resonances.geometries.unit_cell import UnitCell
from fenics_resonances.meshing.air import round_off
from fenics_resonances.meshing.cell_faces import vertex_classes
from fenics_resonances.meshing.cells import AXIS, PML, Cells, period_mark
from fenics_resonances.meshing.columns import stack_columns, stack_quadrilaterals
from fenics_resonances.meshing.reference import corners, facets, lagrange, tabulate
from fenics_resonances.meshing.splitting import edges_of, split_edges
from fenics_resonances.meshing.symmetry import mark_planes

# At an edge of the box, a vertex at some depth in one face's shells skips the other's up to this multiple of that.
SKIPPED_DEPTH = 1.01


def _extruded(
    cells: Cells,
    sides: np.ndarray,
    levels: Sequence[float],
    place: Callable[[np.ndarray, np.ndarray], np.ndarray],
    skipped: np.ndarray | float = 0.0,
) -> Cells:
    """The mesh with shells of cells on some facets, between levels of which the first is the facets' own.

    Args:
        place: From points of the facets by (cell, node, coordinate), and a level for each node, to new points.
        skipped: For each vertex of simplices, the level up to which it has none but the first.
    """
    kind, (owner, facet), on_facets = cells.cell_type, sides.T, cells.facet_vertices(sides)
    if kind == "quadrilateral":
        columns = stack_quadrilaterals(on_facets, len(levels))
    else:
        has_level = np.broadcast_to(skipped, cells.vertices.max() + 1)[:, None] < np.array(levels)
        has_level[:, [0, -1]] = True
        # The vertices that a period joins are raised one after the other, so that its two faces are split alike.
        in_turn = np.argsort(vertex_classes(cells), kind="stable")
        columns = stack_columns(in_turn.argsort()[on_facets], has_level[in_turn])
    geometry = lagrange(kind, cells.order, True)
    weights = tabulate(lagrange(kind, 1), geometry.points)[0]
    # Each new node lies over a point of its facet, whose cell's map is the same for all that have these corners.
    local = facets(kind)[facet[columns.bases, None], columns.corners]
    kinds, which = np.unique(local, axis=0, return_inverse=True)
    feet = np.empty((len(local), *cells.nodes.shape[1:]))
    for number, below in enumerate(weights @ corners(kind)[kinds]):
        feet[which == number] = tabulate(geometry, below)[0] @ cells.nodes[owner[columns.bases[which == number]]]
    nodes = place(feet, (np.array(levels)[columns.levels] @ weights.T)[..., None])
    vertices = columns.vertex_numbers(on_facets, cells.vertices.max() + 1)
    shells = Cells(kind, cells.order, vertices, nodes, np.full(len(nodes), PML))
    with_pml = Cells.stacked([cells, shells]).renumbered()
    marks = np.unique(cells.facet_marks)
    return mark_planes(with_pml, marks[(marks <= AXIS) & (marks > period_mark(0))].tolist())


def add_radial_pml(cells: Cells, radii: Sequence[float]) -> Cells:
    """The mesh with shells of cells between the radii, the first of which is the mesh's own."""
    return _extruded(cells, cells.outer_sides(), radii, lambda feet, radius: feet / radii[0] * radius)


def out_to_sphere(cells: Cells, radius: float, widest_angle: float) -> Cells:
    """The mesh of a box round the origin, with one shell of air from its faces to a sphere.

    Args:
        widest_angle: That which an edge on the sphere may span, so that the cells follow that closely.
    """

    def place(feet: np.ndarray, share: np.ndarray) -> np.ndarray:
        return feet * (1 - share + share * radius / np.linalg.norm(feet, axis=2, keepdims=True))

    cells = _extruded(cells, cells.outer_sides(), (0, 1), place)
    while True:
        edges = np.unique(np.sort(edges_of(cells.facet_vertices(cells.outer_sides()))), axis=0)
        chords = np.linalg.norm(np.diff(cells.vertex_places()[edges], axis=1)[:, 0], axis=1)
        longest_first = np.argsort(-chords.round(9), kind="stable")
        too_long = longest_first[chords[longest_first] > 2 * radius * np.sin(widest_angle / 2)]
        if not len(too_long):
            return replace(cells, regions=np.where(cells.regions == PML, AIR, cells.regions))
        cells = round_off(split_edges(cells, edges[too_long], 0.5), radius)


def _on_plane(cells: Cells, axis: int, position: float) -> np.ndarray:
    """The facets of the outer boundary on which a coordinate has this value."""
    sides = cells.outer_sides()
    return sides[(abs(cells.facet_nodes(sides)[..., axis] - position) < SAME_VERTEX).all(axis=1)]


def _along(step: np.ndarray) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    return lambda feet, depth: feet + depth * step


def _with_period_marks(cells: Cells, box: LayeredBox) -> Cells:
    """With their marks on the shells' facets in the faces of a unit cell, whose periods lie along axes."""
    if not isinstance(box, UnitCell):
        return cells
    for period, vector in enumerate(box.periods):
        axis = int(np.abs(vector).argmax())
        for face in (box.lower, box.upper):
            cells = cells.marked(_on_plane(cells, axis, face[axis]), period_mark(period))
    return cells


def add_box_pml(
    cells: Cells, box: LayeredBox, depths: Sequence[Sequence[Sequence[float]]], walls: Sequence[int]
) -> Cells:
    """The mesh of a box with shells of cells on each open face. The layers, and any that are `walls`, run on.

    Args:
        depths: For each axis, those of the shells on its lower and on its upper face, from 0 on.
    """
    for axis, step in enumerate(np.eye(cells.dimension)):
        for face, sign, levels in zip((box.lower, box.upper), (-1, 1), depths[axis]):
            if len(sides := _on_plane(cells, axis, face[axis])):
                # Where the field has already crossed some of the PML, it is weak, and smooth on that scale.
                places = cells.vertex_places()
                crossed = np.maximum(np.subtract(box.lower, places), places - box.upper).max(axis=1)
                cells = _extruded(cells, sides, levels, _along(sign * step), SKIPPED_DEPTH * crossed)
                cells = _with_period_marks(cells, box)
    for plane, pair in zip(box.slabs.planes, pairwise(box.slabs.regions)):
        for wall in set(pair).intersection(walls):
            cells = cells.marked(_on_plane(cells, -1, plane), wall)
    return cells
