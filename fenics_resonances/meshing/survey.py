"""What a finished mesh tells of the geometry that it was made from."""

from dataclasses import dataclass

import numpy as np

from fenics_resonances.geometries.layout import AIR, Corner, Survey
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.reference import corners, facet_quadrature, facets, quadrature

# Facets that meet at a larger angle than this form a true corner: if they are flat, and if they are curved.
SHARP_FLAT, SHARP_CURVED = 0.8, 0.3
MOST_SAMPLES = 2000


@dataclass(frozen=True)
class Faceting:
    """How far the interfaces of a mesh may be from the curves that they stand for.

    Attributes:
        sides: Each facet of an interface, as a row (cell, local facet) of its later region.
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


def _displaced_volumes(places: np.ndarray, kinks: np.ndarray, order: int) -> np.ndarray:
    """A kink θ between facets of size h and order g leaves them about hθ/(8g) from their curve."""
    edges = places[:, 1:] - places[:, :1]
    areas = np.sqrt(np.linalg.det(edges @ edges.mT)) / edges.shape[1]
    return areas * np.linalg.norm(edges, axis=2).mean(axis=1) * kinks.mean(axis=1) / (8 * order)


def survey_cells(cells: Cells, order: int) -> tuple[Survey, Faceting]:
    """For a mesh whose curves were made at this order. A slight kink is taken for an approximated curve."""
    measures, points = cells.volumes(), cells.points(quadrature(cells.cell_type, 2)[0])
    volumes = {region: float(measures[cells.regions == region].sum()) for region in np.unique(cells.regions).tolist()}
    samples = {region: points[cells.regions == region].reshape(-1, cells.dimension) for region in volumes}
    inner = cells.facet_sides()[1]
    inner = np.take_along_axis(inner, cells.regions[inner[..., 0]].argsort(axis=1)[..., None], axis=1)
    between = cells.regions[inner[..., 0]]
    sides, between = inner[between[:, 0] != between[:, 1], 1], between[between[:, 0] != between[:, 1]]
    pairs = np.unique(between, axis=0).tolist()
    found, displaced = [], np.zeros(len(sides))
    for pair in pairs if cells.dimension > 1 else ():
        own = (between == pair).all(axis=1)
        kinks, places = _kinks(cells, sides[own]), cells.facet_nodes(sides[own])[:, : cells.dimension]
        sharp = kinks > (SHARP_FLAT if order == 1 else SHARP_CURVED)
        once = np.unique(cells.facet_vertices(sides[own])[sharp], return_index=True)[1]
        found += [Corner(x, frozenset(pair), np.pi - kink) for x, kink in zip(places[sharp][once], kinks[sharp][once])]
        displaced[own] = _displaced_volumes(places, np.where(sharp, 0, kinks), order)
    shares = [displaced[(between == region).any(axis=1)].sum() / volumes[region] for region in volumes if region != AIR]
    thinned = {region: x[:: 1 + len(x) // MOST_SAMPLES] for region, x in samples.items()}
    survey = Survey(volumes, thinned, frozenset(map(frozenset, pairs)), found)
    return survey, Faceting(sides, between[:, 0], displaced, float(max(shares)) / cells.dimension)
