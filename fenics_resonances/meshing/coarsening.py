"""Fewer straight tetrahedra in a box, by moving vertices onto their neighbours (edge collapse)."""

from dataclasses import replace

import numpy as np

from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.curving import SAME_NODE
from fenics_resonances.meshing.ridges import local_edges, numbered_edges

# An edge goes if it is under the first of these multiples of its vertex's size, and no new one is over the second.
SHORT, LONG = 0.75, 1.7
# Each vertex tries so many of its shortest edges.
TRIED_EDGES = 4
# A new cell has at least this `_quality`, or that of the worst that it replaces.
LEAST_QUALITY = 0.25


def _quality(corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The signed volume over that of a regular cell with the same mean square edge, and the longest edge."""
    lengths = np.linalg.norm(np.diff(corners[:, local_edges("tetrahedron")], axis=2)[:, :, 0], axis=2)
    a, b, c = np.moveaxis(corners[:, 1:] - corners[:, :1], 1, 0)
    return 2**0.5 * (np.cross(a, b) * c).sum(axis=1) / (lengths**2).mean(axis=1) ** 1.5, lengths.max(axis=1)


def _candidates(cells: Cells, places: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Rows of a vertex and where it might go. One on a face of the box stays on that."""
    edges = numbered_edges(cells)[0]
    moves = np.vstack([edges, edges[:, ::-1]])
    offsets = places[moves[:, 1]] - places[moves[:, 0]]
    low, high = cells.corners.min(axis=(0, 1)), cells.corners.max(axis=(0, 1))
    is_held = np.minimum(places - low, high - places) < SAME_NODE
    lengths = np.linalg.norm(offsets, axis=1)
    is_allowed = (lengths < SHORT * sizes[moves[:, 0]]) & ~(is_held[moves[:, 0]] & (abs(offsets) > SAME_NODE)).any(
        axis=1
    )
    moves = moves[is_allowed][np.lexsort((lengths[is_allowed], moves[is_allowed, 0]))]
    return moves[np.arange(len(moves)) - np.searchsorted(moves[:, 0], moves[:, 0]) < TRIED_EDGES]


def _gains(cells: Cells, places: np.ndarray, sizes: np.ndarray, moves: np.ndarray) -> np.ndarray:
    """The least quality of the cells that each move leaves round its vertex, or 0 if that won't do."""
    from scipy.sparse import csr_array

    owners = np.repeat(np.arange(len(cells)), 4)
    move, cell = csr_array((np.ones(len(owners)), (cells.vertices.ravel(), owners)))[moves[:, 0]].nonzero()
    before, longest_before = (each[cell] for each in _quality(cells.corners))
    vertices, (source, target) = cells.vertices[cell], moves[move].T[..., None]
    after, longest = _quality(places[np.where(vertices == source, target, vertices)])
    after = np.where(longest > np.maximum(LONG * sizes[source[:, 0]], longest_before), 0, after * np.sign(before))
    least, least_before = np.ones((2, len(moves)))
    np.minimum.at(least, move, np.where((vertices == target).any(axis=1), 1, after))
    np.minimum.at(least_before, move, abs(before))
    return np.where(least >= np.minimum(LEAST_QUALITY, least_before), least, 0)


def _compatible(cells: Cells, moves: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """The best of the moves, so that no two of their vertices share a cell."""
    edges = numbered_edges(cells)[0]
    pairs = np.vstack([edges, edges[:, ::-1]])
    pairs = pairs[pairs[:, 0].argsort(kind="stable")]
    starts = np.searchsorted(pairs[:, 0], np.arange(pairs.max() + 2))
    is_taken, chosen = np.zeros(len(starts), bool), []
    for number in np.argsort(-gains.round(9), kind="stable")[: np.count_nonzero(gains)]:
        if not is_taken[source := moves[number, 0]]:
            is_taken[source] = is_taken[pairs[starts[source] : starts[source + 1], 1]] = True
            chosen.append(number)
    return moves[chosen]


def coarsened(cells: Cells, sizes: np.ndarray) -> Cells:
    """Cells of the order 1, towards a size at each vertex. One with the size 0 stays, as all on interfaces must."""
    places = cells.vertex_places()
    while len(moves := _candidates(cells, places, sizes)):
        if not len(moves := _compatible(cells, moves, _gains(cells, places, sizes, moves))):
            break
        numbers = np.arange(len(places))
        numbers[moves[:, 0]] = moves[:, 1]
        vertices = numbers[cells.vertices]
        cells = replace(cells, vertices=vertices, nodes=places[vertices])[np.diff(np.sort(vertices)).all(axis=1)]
    return cells
