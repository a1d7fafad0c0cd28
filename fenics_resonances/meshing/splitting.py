"""Curved simplices, cut at points of their edges. The pieces keep the very shape of the whole."""

from itertools import combinations

import numpy as np

from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.reference import corners, facets, lagrange, tabulate


def _pairs(count: int) -> np.ndarray:
    return np.array(list(combinations(range(count), 2)))


def edges_of(simplices: np.ndarray) -> np.ndarray:
    """Rows of two vertex numbers, for each edge of each of some rows of vertex numbers."""
    return simplices[:, _pairs(simplices.shape[1])].reshape(-1, 2)


def _half(cells: Cells, moved: np.ndarray, kept: np.ndarray, share: np.ndarray, numbers: np.ndarray) -> Cells:
    """Each cell with one vertex moved by a share of the way to another, and given a new number."""
    kind, rows = cells.cell_type, np.arange(len(cells))
    cuts, cut = np.unique(np.column_stack([moved, kept, share]), axis=0, return_inverse=True)
    start, end = (corners(kind)[vertex] for vertex in cuts[:, :2].astype(int).T)
    reference = np.tile(corners(kind), (len(cuts), 1, 1))
    reference[np.arange(len(cuts)), cuts[:, 0].astype(int)] = start + cuts[:, 2:] * (end - start)
    geometry = lagrange(kind, cells.order, True)
    points = tabulate(lagrange(kind, 1), geometry.points)[0] @ reference
    bases = tabulate(geometry, points.reshape(-1, cells.dimension))[0].reshape(len(cuts), geometry.dim, geometry.dim)
    # Offsets from the first node keep a tiny cell's nodes accurate.
    offsets = cells.nodes - cells.nodes[:, :1]
    for number, basis in enumerate(bases):
        offsets[cut == number] = basis @ offsets[cut == number]
    nodes = cells.nodes[:, :1] + offsets
    vertices = cells.vertices.copy()
    vertices[rows, moved] = numbers
    is_old_facet = (facets(kind) == kept[:, None, None]).any(axis=2)
    return Cells(kind, cells.order, vertices, nodes, cells.regions, cells.facet_marks * is_old_facet)


def split_edges(cells: Cells, edges: np.ndarray, shares: np.ndarray | float) -> Cells:
    """Cut every cell round each edge, at a share of the way from its first vertex to its second.

    All cells take their edges in the given order, so that neighbours cut their common facet alike. The new vertices
    are numbered in that order too.
    """
    if not len(edges):
        return cells
    shares = np.broadcast_to(shares, len(edges))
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
