"""Curved simplices, cut at points of their edges. The pieces keep the very shape of the whole."""

from itertools import combinations

import numpy as np

from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.images import Images
from fenics_resonances.meshing.reference import corners, facets, lagrange, tabulate

# The bases of so many curved cells are held at a time.
CELLS_PER_BATCH = 500


def _pairs(count: int) -> np.ndarray:
    return np.array(list(combinations(range(count), 2)))


def are_among(simplices: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Both are rows of vertex numbers, in any order."""
    known = set(map(tuple, np.sort(others, axis=1).tolist()))
    return np.array([row in known for row in map(tuple, np.sort(simplices, axis=1).tolist())], bool)


def edges_of(simplices: np.ndarray) -> np.ndarray:
    """Rows of two vertex numbers, for each edge of each of some rows of vertex numbers."""
    return simplices[:, _pairs(simplices.shape[1])].reshape(-1, 2)


def _nodes_within(cells: Cells, reference: np.ndarray) -> np.ndarray:
    """Those of a piece of each cell, whose vertices have these reference coordinates."""
    geometry = lagrange(cells.cell_type, cells.order, True)
    hats = tabulate(lagrange(cells.cell_type, 1), geometry.points)[0]
    # Offsets from the first node keep a tiny cell's nodes accurate.
    offsets = cells.nodes - cells.nodes[:, :1]
    within = hats @ reference @ offsets[:, 1 : cells.dimension + 1]
    curved = np.flatnonzero(~cells.are_straight())
    for batch in np.array_split(curved, 1 + len(curved) // CELLS_PER_BATCH):
        pieces, which = np.unique(reference[batch], axis=0, return_inverse=True)
        bases = tabulate(geometry, (hats @ pieces).reshape(-1, cells.dimension))[0]
        within[batch] = bases.reshape(len(pieces), geometry.dim, geometry.dim)[which] @ offsets[batch]
    return cells.nodes[:, :1] + within


def _half(cells: Cells, moved: np.ndarray, kept: np.ndarray, share: np.ndarray, numbers: np.ndarray) -> Cells:
    """Each cell with one vertex moved by a share of the way to another, and given a new number."""
    kind, rows = cells.cell_type, np.arange(len(cells))
    reference = np.tile(corners(kind), (len(cells), 1, 1))
    reference[rows, moved] += share[:, None] * (corners(kind)[kept] - corners(kind)[moved])
    nodes = _nodes_within(cells, reference)
    vertices = cells.vertices.copy()
    vertices[rows, moved] = numbers
    is_old_facet = (facets(kind) == kept[:, None, None]).any(axis=2)
    return Cells(kind, cells.order, vertices, nodes, cells.regions, cells.facet_marks * is_old_facet)


def cuts_with_images(cells: Cells, edges: np.ndarray, shares: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """The edges and shares of `split_edges`, with the same cuts on the opposite faces of a unit cell.

    Images follow one another, so that partner facets take their edges in the same order.
    """
    images, rows = Images.of(cells).of_edges(edges)
    return images, np.broadcast_to(shares, len(edges))[rows]


def split_edges(cells: Cells, edges: np.ndarray, shares: np.ndarray | float) -> Cells:
    """Cut every cell round each edge, at a share of the way from its first vertex to its second.

    All cells take their edges in the given order, so that neighbours cut their common facet alike. The new vertices
    are numbered in that order too. An edge on a unit cell's face is cut with all its images, as the first of them asks.
    """
    if not len(edges):
        return cells
    edges, shares = cuts_with_images(cells, edges, shares)
    pairs = _pairs(cells.vertices.shape[1])
    first_new = cells.vertices.max() + 1
    radix = (first_new + len(edges), 1)
    keys = np.sort(edges, axis=1) @ radix
    by_key, finished = np.argsort(keys), []
    while len(cells):
        own_keys = np.sort(cells.vertices[:, pairs], axis=2) @ radix
        candidates = by_key[np.minimum(np.searchsorted(keys[by_key], own_keys), len(edges) - 1)]
        turns = np.where(keys[candidates] == own_keys, candidates, len(edges))
        is_cut = turns.min(axis=1) < len(edges)
        finished.append(cells[~is_cut])
        cells, edge = cells[is_cut], turns[is_cut].min(axis=1)
        first, second = ((cells.vertices == ends[:, None]).argmax(axis=1) for ends in edges[edge].T)
        halves = [(first, second, shares[edge]), (second, first, 1 - shares[edge])]
        cells = Cells.stacked([_half(cells, *half, first_new + edge) for half in halves])
    return Cells.stacked(finished)
