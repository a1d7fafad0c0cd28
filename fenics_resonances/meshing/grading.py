"""Rings of ever smaller cells, cut out of a mesh: towards corners, edges and sources, and under opaque surfaces."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from fenics_resonances.geometries.corners import EDGE_SPACING
from fenics_resonances.geometries.layout import SAME_VERTEX
from fenics_resonances.meshing.cells import PML, Cells
from fenics_resonances.meshing.images import Images
from fenics_resonances.meshing.ridges import sharp_ridges
from fenics_resonances.meshing.splitting import are_among, edges_of, split_edges
from fenics_resonances.meshing.survey import interface_sides, vertex_normals

# The cuts in a skin lie at these multiples of the first cell's thickness. The deep ones serve slanting edges.
SKIN_DEPTHS = (9, 3, 1)
# An edge is cut only if it reaches this many times deeper than that.
LEAST_DEPTH = 2
# The flat cells on a plasmonic side of a surface are this thick, as a share of its facets' width.
FLAT_CELL_DEPTH = 0.2
# A cell there that is no deeper than this share is left whole.
DEEPEST_UNCUT = 0.5


def _edges_from(cells: Cells, sources: np.ndarray, ends_there: int) -> tuple[np.ndarray, np.ndarray]:
    """The edges that have so many ends among some vertices, with such an end first, and their lengths."""
    edges = np.unique(np.sort(edges_of(cells.vertices), axis=1), axis=0)
    is_source = np.isin(edges, sources)
    edges = np.where(is_source[:, :1], edges, edges[:, ::-1])[is_source.sum(axis=1) == ends_there]
    return edges, np.linalg.norm(np.diff(cells.vertex_places()[edges], axis=1)[:, 0], axis=1)


def _cut_towards(cells: Cells, ridges: np.ndarray, sizes: np.ndarray, ratio: float) -> Cells:
    """Cut the edges that leave some ridges, which are rows of vertices, down to the size at each vertex."""
    images = Images.of(cells)
    ridges = images.of_ridges(ridges)
    sources = np.unique(ridges)
    # An edge from one corner to another first gets a vertex in between.
    spans = _edges_from(cells, sources, 2)[0]
    cells = split_edges(cells, spans[~are_among(spans, ridges)], 0.5)
    edges, lengths = _edges_from(cells, sources, 1)
    longest = np.zeros(len(sizes))
    np.maximum.at(longest, edges[:, 0], lengths)
    longest = images.combined(np.maximum, longest)
    # All the edges at a vertex are cut alike, so that the cells keep their shapes.
    while (longest > sizes).any():
        edges = _edges_from(cells, sources, 1)[0]
        cells = split_edges(cells, edges[(longest > sizes)[edges[:, 0]]], ratio)
        longest *= ratio
    return cells


def _nearest_corners(cells: Cells, corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each vertex, its distance from the nearest in the mesh's coordinates, and the size that that asks for.

    A vertex on a unit cell's face takes both from whichever of its images is nearest to one.
    """
    from scipy.spatial import KDTree

    distances, nearest = KDTree(corners[:, : cells.dimension]).query(cells.vertex_places())
    images = Images.of(cells)
    least = images.combined(np.minimum, distances)
    sizes = np.where(distances == least, corners[nearest, 3], np.inf)
    return least, images.combined(np.minimum, sizes)


def grade_towards(cells: Cells, corners: np.ndarray, ratio: float) -> Cells:
    """Cut the simplices at some corners or edges by the ratio, until they have the size in the rows x, y, z, size.

    Along an edge they stay as long as they are.
    """
    if not len(corners):
        return cells
    distances, sizes = _nearest_corners(cells, corners)
    if cells.dimension == 2:
        return _cut_towards(cells, np.flatnonzero(distances < SAME_VERTEX)[:, None], sizes, ratio)
    ridges = sharp_ridges(cells)
    return _cut_towards(cells, ridges[(distances[ridges] < EDGE_SPACING).all(axis=1)], sizes, ratio)


def grade_under_edges(plan: Cells, corners: np.ndarray, ratio: float) -> Cells:
    """The same for a plan view, towards its outlines that lie under or over some edges in 3D."""
    if not len(corners):
        return plan
    distances, sizes = _nearest_corners(plan, corners)
    outlines = plan.facet_vertices(interface_sides(plan)[0])
    return _cut_towards(plan, outlines[(distances[outlines] < EDGE_SPACING).all(axis=1)], sizes, ratio)


def _cut_beside_surface(cells: Cells, region: int, neighbours: Collection[int]) -> Cells:
    sides, between = interface_sides(cells)
    sides = sides[(between == region).any(axis=1) & np.isin(between, list(neighbours)).any(axis=1)]
    if not len(sides):
        return cells
    surface, places = cells.facet_vertices(sides), cells.vertex_places()
    widths = np.full(len(places), np.inf)
    along = edges_of(surface)
    np.minimum.at(widths, along, np.linalg.norm(np.diff(places[along], axis=1), axis=2))
    normals = np.zeros(places.shape)
    np.add.at(
        normals,
        surface,
        vertex_normals(cells, sides) * np.where(cells.regions[sides[:, 0]] == region, 1, -1)[:, None, None],
    )
    # The surface goes on beyond a unit cell's faces.
    images = Images.of(cells)
    surface, along = images.of_vertices(surface), images.of_ridges(along)
    widths = images.combined(np.minimum, widths)
    normals = images.combined(np.add, normals)
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)

    def depths(edges: np.ndarray) -> np.ndarray:
        """Of their second ends under the surface at their first, in widths of the facets there."""
        offsets = np.diff(cells.vertex_places()[edges], axis=1)[:, 0]
        return abs((offsets * normals[edges[:, 0]]).sum(axis=1)) / widths[edges[:, 0]]

    # An edge that crosses from surface to surface first gets a vertex in between.
    spans = _edges_from(cells[cells.regions == region], surface, 2)[0]
    is_deep = np.maximum(depths(spans), depths(spans[:, ::-1])) > 2 * DEEPEST_UNCUT
    cells = split_edges(cells, spans[is_deep & ~are_among(spans, along)], 0.5)
    edges = _edges_from(cells[cells.regions == region], surface, 1)[0]
    edges = edges[depths(edges) > DEEPEST_UNCUT]
    return split_edges(cells, edges, FLAT_CELL_DEPTH / depths(edges))


def cut_beside_surfaces(cells: Cells, pairs: Sequence[tuple[int, int]]) -> Cells:
    """Cut a row of flat cells along the interfaces between pairs of regions, in the first of each pair alone."""
    for region in sorted({region for region, _ in pairs}):
        cells = _cut_beside_surface(cells, region, [neighbour for each, neighbour in pairs if each == region])
    return cells


def refine_round(cells: Cells, point: np.ndarray, size: float, growth: float) -> Cells:
    """Halve the simplices' edges until they have a size at a point, and `growth` more for each unit of distance."""
    while True:
        edges, lengths = _edges_from(cells[cells.regions != PML], np.empty(0), 0)
        distances = np.linalg.norm(cells.vertex_places()[edges].mean(axis=1) - point, axis=1)
        too_long = np.flatnonzero(lengths > size + growth * distances)
        if not len(too_long):
            return cells
        # Halving only the longest first keeps the cells' shapes fair.
        longest = too_long[lengths[too_long] > lengths[too_long].max() / 2**0.5]
        cells = split_edges(cells, edges[longest[np.argsort(-lengths[longest], kind="stable")]], 0.5)


def _with_skin(cells: Cells, region: int, thickness: float, opaque: list[int]) -> Cells:
    images = Images.of(cells)
    outer_cells = cells.vertices[~np.isin(cells.regions, opaque)]
    outside, outer_edges = images.of_vertices(outer_cells), images.of_ridges(edges_of(outer_cells))
    # An edge that crosses the region from surface to surface first gets a vertex in between.
    spans, lengths = _edges_from(cells[cells.regions == region], outside, 2)
    cells = split_edges(cells, spans[~are_among(spans, outer_edges) & (lengths > LEAST_DEPTH * thickness)], 0.5)
    edges, lengths = _edges_from(cells[cells.regions == region], outside, 1)
    depths = np.full(cells.vertices.max() + 1, np.inf)
    np.minimum.at(depths, edges[:, 1], lengths)
    depths = Images.of(cells).combined(np.minimum, depths)
    for depth in thickness * np.array(SKIN_DEPTHS):
        edges = _edges_from(cells[cells.regions == region], outside, 1)[0]
        edges = edges[depths[edges[:, 1]] > LEAST_DEPTH * depth]
        cells = split_edges(cells, edges, depth / depths[edges[:, 1]])
        depths = np.append(depths, np.full(cells.vertices.max() + 1 - len(depths), depth))
    return cells


def add_skins(cells: Cells, thicknesses: Mapping[int, float]) -> Cells:
    """The mesh with flat cells of about this thickness in each of some regions. Quadrilaterals are cut in two."""
    for region, thickness in thicknesses.items():
        cells = _with_skin(cells.as_simplices(), region, thickness, list(thicknesses))
    return cells
