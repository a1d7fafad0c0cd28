"""What a finished mesh tells of the geometry that it was made from."""

from dataclasses import dataclass

import numpy as np

from fenics_resonances.geometries.corners import Corner
from fenics_resonances.geometries.domains import AIR
from fenics_resonances.geometries.survey import Survey
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.curving import SAME_NODE
from fenics_resonances.meshing.junctions import find_junctions
from fenics_resonances.meshing.periodic import sides_across_faces
from fenics_resonances.meshing.reference import corners, facet_quadrature, facets, quadrature

# Facets that meet at a larger angle than this form a true corner: if they are flat, and if they are curved.
SHARP_FLAT, SHARP_CURVED = 0.8, 0.3
MOST_SAMPLES = 2000


@dataclass(frozen=True)
class Faceting:
    """How far the interfaces of a mesh may be from the curves that they stand for.

    Attributes:
        sides: Each facet of an interface, as a row (cell, local facet) of its later region or beside its wall.
        neighbours: The region on its other side.
        displaced: The volume between it and the curve.
        error: The relative error that this causes in a frequency, if the mode fills its region evenly.
    """

    sides: np.ndarray
    neighbours: np.ndarray
    displaced: np.ndarray
    error: float


def vertex_normals(cells: Cells, sides: np.ndarray) -> np.ndarray:
    """The outward unit normals of some facets at their vertices, by (facet, vertex, coordinate)."""
    owners, kind = cells[sides[:, 0]], cells.cell_type
    at_vertices = (np.arange(len(sides))[:, None], facets(kind)[sides[:, 1]])
    tangents = owners.jacobians(corners(kind))[at_vertices] @ facet_quadrature(kind, 1)[2][sides[:, 1], None].mT
    normals = tangents[..., ::-1, 0] * (1, -1) if cells.dimension == 2 else np.cross(tangents[..., 0], tangents[..., 1])
    away = owners.corners[at_vertices] - owners.corners.mean(axis=1)[:, None]
    senses = np.sign((normals * away).sum(axis=(1, 2)))
    return senses[:, None, None] * normals / np.linalg.norm(normals, axis=2, keepdims=True)


def _kinks(cells: Cells, sides: np.ndarray) -> np.ndarray:
    """The angle between the normals of the facets that meet at each vertex, by (facet, vertex)."""
    normals = vertex_normals(cells, sides).reshape(-1, cells.dimension)
    _, first, vertex = np.unique(cells.facet_vertices(sides).ravel(), return_index=True, return_inverse=True)
    chords = np.linalg.norm(normals - normals[first][vertex], axis=1)
    angles = np.zeros(len(first))
    np.maximum.at(angles, vertex, 2 * np.arcsin(np.minimum(chords / 2, 1)))
    return angles[vertex].reshape(len(sides), -1)


def smooth_kinks(cells: Cells, sides: np.ndarray) -> np.ndarray:
    """Those of `_kinks` that may stand for a curve, and 0 at true corners."""
    kinks = _kinks(cells, sides)
    return np.where(kinks > SHARP_FLAT, 0, kinks)


def _displaced_volumes(places: np.ndarray, kinks: np.ndarray, order: int) -> np.ndarray:
    """A kink θ between facets of size h and order g leaves them about hθ/(8g) from their curve."""
    edges = places[:, 1:] - places[:, :1]
    areas = np.sqrt(np.linalg.det(edges @ edges.mT)) / edges.shape[1]
    return areas * np.linalg.norm(edges, axis=2).mean(axis=1) * kinks.mean(axis=1) / (8 * order)


def _wall_corners(cells: Cells, sides: np.ndarray, kinks: np.ndarray, sharp: np.ndarray) -> list[Corner]:
    """Where walls kink, end, or change their kind."""
    vertices = cells.facet_vertices(sides)
    marks = cells.facet_marks[tuple(sides.T)]
    places = cells.facet_nodes(sides)[:, : cells.dimension]
    normals = vertex_normals(cells, sides)
    some_mark = np.zeros(vertices.max() + 1, int)
    some_mark[vertices] = marks[:, None]
    found = []
    for vertex in np.unique(vertices[sharp | (some_mark[vertices] != marks[:, None])]):
        at_vertex = vertices == vertex
        touching = (vertices == vertex).any(axis=1)
        point, kink = places[at_vertex][0], float(kinks[at_vertex][0])
        # The normals point into the wall. In a nook, the facets run away against them.
        is_nook = (places[touching].mean(axis=(0, 1)) - point) @ normals[at_vertex].mean(axis=0) < -SAME_NODE
        regions = frozenset([*marks[touching].tolist(), *cells.regions[sides[touching, 0]].tolist()])
        found.append(Corner(point, regions, np.pi - kink, np.pi - kink if is_nook else np.pi + kink))
    return found


def interface_sides(cells: Cells) -> tuple[np.ndarray, np.ndarray]:
    """The facets between regions, as sides of the later one, and both regions in ascending order.

    A facet in a unit cell's face lies between its own cell and that of its partner.
    """
    inner = np.concatenate([cells.facet_sides()[1], *sides_across_faces(cells)])
    inner = np.take_along_axis(inner, cells.regions[inner[..., 0]].argsort(axis=1)[..., None], axis=1)
    between = cells.regions[inner[..., 0]]
    differ = between[:, 0] != between[:, 1]
    return inner[differ, 1], between[differ]


def survey_cells(cells: Cells, order: int) -> tuple[Survey, Faceting]:
    """For a mesh whose curves were made at this order. A slight kink is taken for an approximated curve."""
    measures = cells.volumes()
    points = cells.points(quadrature(cells.cell_type, 2)[0])
    volumes = {region: float(measures[cells.regions == region].sum()) for region in np.unique(cells.regions).tolist()}
    samples = {region: points[cells.regions == region].reshape(-1, cells.dimension) for region in volumes}
    (inner, between), at_walls = interface_sides(cells), cells.wall_sides()
    pairs = np.unique(between, axis=0).tolist()
    walls = cells.facet_marks[tuple(at_walls.T)]
    found = find_junctions(cells, inner)

    def measure(sides: np.ndarray, pair: list[int] | None) -> np.ndarray:
        """Note the corners of an interface, or without a pair of the walls, and give the displaced volumes."""
        if cells.dimension == 1 or not len(sides):
            return np.zeros(len(sides))
        kinks = _kinks(cells, sides)
        places = cells.facet_nodes(sides)[:, : cells.dimension]
        sharp = kinks > (SHARP_FLAT if order == 1 else SHARP_CURVED)
        if pair:
            once = np.unique(cells.facet_vertices(sides)[sharp], return_index=True)[1]
            found.extend(Corner(x, frozenset(pair), np.pi - k) for x, k in zip(places[sharp][once], kinks[sharp][once]))
        else:
            found.extend(_wall_corners(cells, sides, kinks, sharp))
        return _displaced_volumes(places, np.where(sharp, 0, kinks), order)

    displaced, by_walls = np.zeros(len(inner)), measure(at_walls, None)
    for pair in pairs:
        own = (between == pair).all(axis=1)
        displaced[own] = measure(inner[own], pair)
    shares = [displaced[(between == region).any(axis=1)].sum() / volumes[region] for region in volumes if region != AIR]
    error = float(max([*shares, by_walls.sum() / sum(volumes.values())])) / cells.dimension
    thinned = {region: x[:: 1 + len(x) // MOST_SAMPLES] for region, x in samples.items()}
    interfaces = frozenset(map(frozenset, pairs))
    is_cavity = not len(cells.outer_sides())
    survey = Survey(volumes, thinned, interfaces, found, frozenset(walls.tolist()), is_cavity=is_cavity)
    sides = np.concatenate([inner, at_walls])
    neighbours = np.append(between[:, 0], walls)
    return survey, Faceting(sides, neighbours, np.append(displaced, by_walls), error)
