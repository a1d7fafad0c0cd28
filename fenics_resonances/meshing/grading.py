"""Layers of ever smaller cells, cut out of a mesh: towards corners, edges and sources, and under opaque surfaces."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from fenics_resonances.geometries.layout import SAME_VERTEX
from fenics_resonances.meshing.cells import PML, Cells
from fenics_resonances.meshing.splitting import edges_of, split_edges
from fenics_resonances.meshing.survey import sharp_vertices

# The cuts in a skin lie at these multiples of the first cell's thickness. The deep ones serve slanting edges.
SKIN_DEPTHS = (9, 3, 1)
# An edge is cut only if it reaches this many times deeper than that.
LEAST_DEPTH = 2
# The cells that line an edge have this share of the size of those round it.
LINING = 0.25


def _places(cells: Cells) -> np.ndarray:
    places = np.zeros((cells.vertices.max() + 1, cells.dimension))
    places[cells.vertices] = cells.corners
    return places


def _edges_from(cells: Cells, sources: np.ndarray, ends_there: int) -> tuple[np.ndarray, np.ndarray]:
    """The edges that have so many ends among some vertices, with such an end first, and their lengths."""
    edges = np.unique(np.sort(edges_of(cells.vertices), axis=1), axis=0)
    is_source = np.isin(edges, sources)
    edges = np.where(is_source[:, :1], edges, edges[:, ::-1])[is_source.sum(axis=1) == ends_there]
    return edges, np.linalg.norm(np.diff(_places(cells)[edges], axis=1)[:, 0], axis=1)


def _is_among(edges: np.ndarray, others: np.ndarray) -> np.ndarray:
    known = set(map(tuple, np.sort(others, axis=1).tolist()))
    return np.array([edge in known for edge in map(tuple, np.sort(edges, axis=1).tolist())], bool)


def grade_towards(cells: Cells, corners: np.ndarray, ratio: float) -> Cells:
    """Cut the triangles at some corners by the ratio, until they have the size in the corners' rows x, y, z, size."""
    if not len(corners):
        return cells
    from scipy.spatial import KDTree

    distances, nearest = KDTree(corners[:, :2]).query(_places(cells))
    sources = np.flatnonzero(distances < SAME_VERTEX)
    sizes = corners[nearest, 3]
    # An edge from one corner to another first gets a vertex in between.
    cells = split_edges(cells, _edges_from(cells, sources, 2)[0], 0.5)
    edges, lengths = _edges_from(cells, sources, 1)
    longest = np.zeros(len(sizes))
    np.maximum.at(longest, edges[:, 0], lengths)
    # All the edges at a vertex are cut alike, so that the cells keep their shapes.
    while (longest > sizes).any():
        edges = _edges_from(cells, sources, 1)[0]
        cells = split_edges(cells, edges[(longest > sizes)[edges[:, 0]]], ratio)
        longest *= ratio
    return cells


def line_edges(cells: Cells, pairs: Sequence[tuple[int, int]]) -> Cells:
    """Cut a layer of small cells round the sharp edges between pairs of regions, in the first of each pair alone."""
    if not pairs:
        return cells
    sources = np.concatenate([sharp_vertices(cells, pair) for pair in pairs])
    is_lined = partial(np.isin, test_elements=[region for region, _ in pairs])
    # An edge from one of those vertices to another first gets a vertex in between.
    for ends_there, share in ((2, 0.5), (1, LINING)):
        edges = _edges_from(cells[is_lined(cells.regions)], sources, ends_there)[0]
        cells = split_edges(cells, edges[~_is_among(edges, edges_of(cells.vertices[~is_lined(cells.regions)]))], share)
    return cells


def refine_round(cells: Cells, point: np.ndarray, size: float, growth: float) -> Cells:
    """Halve the simplices' edges until they have a size at a point, and `growth` more for each unit of distance."""
    while True:
        edges, lengths = _edges_from(cells[cells.regions != PML], np.empty(0), 0)
        distances = np.linalg.norm(_places(cells)[edges].mean(axis=1) - point, axis=1)
        too_long = np.flatnonzero(lengths > size + growth * distances)
        if not len(too_long):
            return cells
        # Halving only the longest first keeps the cells' shapes fair.
        longest = too_long[lengths[too_long] > lengths[too_long].max() / 2**0.5]
        cells = split_edges(cells, edges[longest[np.argsort(-lengths[longest], kind="stable")]], 0.5)


def _with_skin(cells: Cells, region: int, thickness: float, opaque: list[int]) -> Cells:
    outside = cells.vertices[~np.isin(cells.regions, opaque)]
    # An edge that crosses the region from surface to surface first gets a vertex in between.
    spans, lengths = _edges_from(cells[cells.regions == region], outside, 2)
    cells = split_edges(cells, spans[~_is_among(spans, edges_of(outside)) & (lengths > LEAST_DEPTH * thickness)], 0.5)
    edges, lengths = _edges_from(cells[cells.regions == region], outside, 1)
    depths = np.full(cells.vertices.max() + 1, np.inf)
    np.minimum.at(depths, edges[:, 1], lengths)
    for depth in thickness * np.array(SKIN_DEPTHS):
        edges = _edges_from(cells[cells.regions == region], outside, 1)[0]
        edges = edges[depths[edges[:, 1]] > LEAST_DEPTH * depth]
        cells = split_edges(cells, edges, depth / depths[edges[:, 1]])
        depths = np.append(depths, np.full(len(edges), depth))
    return cells


def add_skins(cells: Cells, thicknesses: Mapping[int, float]) -> Cells:
    """The mesh with flat cells of about this thickness in each of some regions. Quadrilaterals are cut in two."""
    for region, thickness in thicknesses.items():
        cells = _with_skin(cells.as_simplices(), region, thickness, list(thicknesses))
    return cells
