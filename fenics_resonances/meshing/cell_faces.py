"""The faces of a unit cell in a fresh mesh: marked, exactly flat, and each the exact translate of its opposite."""

from dataclasses import replace

import numpy as np

from fenics_resonances.geometries.cell_faces import paired_periods
from fenics_resonances.geometries.frame import Frame
from fenics_resonances.geometries.layout import SAME_VERTEX
from fenics_resonances.geometries.model import GeometryError
from fenics_resonances.geometries.periods import cell_widths, dual_vectors
from fenics_resonances.meshing.cells import Cells, period_mark
from fenics_resonances.meshing.curving import SAME_NODE
from fenics_resonances.meshing.periodic import paired_sides
from fenics_resonances.meshing.reference import facets


def _beyond_face(points: np.ndarray, frame: Frame, period: int, side: int) -> np.ndarray:
    """The signed distance of points from a period's lower (side -1) or upper (side 1) face, along its normal."""
    fractions = points @ dual_vectors(frame.periods)[period]
    return (fractions - side / 2) * cell_widths(frame.periods)[period]


def _sides_on_face(cells: Cells, frame: Frame, period: int, side: int) -> np.ndarray:
    """The facets on one face, as rows (cell, local facet)."""
    is_on_face = abs(_beyond_face(cells.corners, frame, period, side)) < SAME_VERTEX
    is_flat = is_on_face[:, facets(cells.cell_type)].all(axis=2)
    return np.argwhere(is_flat)


def _moved(cells: Cells, old: np.ndarray, new: np.ndarray) -> Cells:
    """The cells with their nodes at the points `old` moved to `new`, and no others."""
    from scipy.spatial import KDTree

    distances, nearest = KDTree(old).query(cells.nodes, distance_upper_bound=SAME_NODE)
    is_moved = np.isfinite(distances)
    nodes = cells.nodes.copy()
    nodes[is_moved] = new[nearest[is_moved]]
    return replace(cells, nodes=nodes)


def _nodes_on(cells: Cells, sides: np.ndarray) -> np.ndarray:
    return cells.facet_nodes(sides).reshape(-1, cells.dimension)


def _flattened(cells: Cells, frame: Frame, period: int, side: int) -> Cells:
    """With the nodes of a face moved into its plane along the period, which keeps them on all other faces."""
    old = _nodes_on(cells, _sides_on_face(cells, frame, period, side))
    excess = old @ dual_vectors(frame.periods)[period] - side / 2
    return _moved(cells, old, old - np.outer(excess, frame.periods[period]))


def _copied_to_upper_face(cells: Cells, frame: Frame, period: int) -> Cells:
    """Gmsh copies the vertices, but places the other nodes on each face's own curves."""
    from scipy.spatial import KDTree

    lower = _sides_on_face(cells, frame, period, -1)
    upper = _sides_on_face(cells, frame, period, 1)
    shift = np.array(frame.periods[period])
    # Partners are told by where their vertices alone would put them.
    straight = cells.of_order(1).of_order(cells.order)
    distances, partners = KDTree(_nodes_on(straight, lower) + shift).query(_nodes_on(straight, upper))
    if len(lower) != len(upper) or distances.max() > SAME_VERTEX:
        raise GeometryError("Gmsh has meshed the opposite faces of the unit cell differently")
    return _moved(cells, _nodes_on(cells, upper), _nodes_on(cells, lower)[partners] + shift)


def vertex_classes(cells: Cells) -> np.ndarray:
    """For each vertex number, the lowest of those that periods join to it, or else its own."""
    classes = np.arange(cells.vertices.max() + 1)
    for paired in paired_sides(cells):
        first, second = paired.vertices
        classes[first] = classes[second] = np.minimum(classes[first], classes[second])
    return classes


def with_cell_faces(cells: Cells, frame: Frame) -> Cells:
    """A fresh mesh of a unit cell, or of its part between mirrors, with its faces exact and marked."""
    paired = paired_periods(frame)
    for period in range(len(frame.periods)):
        if period in paired:
            cells = _flattened(cells, frame, period, -1)
            cells = _copied_to_upper_face(cells, frame, period)
        else:
            cells = _flattened(cells, frame, period, 1)
        sides = np.concatenate([_sides_on_face(cells, frame, period, side) for side in (-1, 1)])
        # A sheet may lie in a face, and stays a wall.
        is_open = cells.facet_marks[tuple(sides.T)] <= 0
        cells = cells.marked(sides[is_open], period_mark(period))
    return cells
