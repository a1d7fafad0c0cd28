"""Simplices, cut along the level planes of layers."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.images import Images
from fenics_resonances.meshing.ridges import numbered_edges
from fenics_resonances.meshing.splitting import split_edges

# A scaled height is that of a plane if they differ by less than this, as files with seven digits do.
ON_PLANE = 1e-6
# A free vertex moves onto a plane that would cut one of its edges within this share of the edge's length.
NEAR_END = 0.35
# It stays if one of its cells would be left with under this share of its volume.
LEAST_VOLUME = 0.3


def _crossings(cells: Cells, plane: float) -> tuple[np.ndarray, np.ndarray]:
    """The edges that cross a plane, each from its nearer end, and the share of the way at which they do."""
    edges, heights = numbered_edges(cells)[0], cells.vertex_places()[:, -1] - plane
    edges = edges[(heights[edges].min(axis=1) < -ON_PLANE) & (heights[edges].max(axis=1) > ON_PLANE)]
    edges = np.take_along_axis(edges, abs(heights[edges]).argsort(axis=1), axis=1)
    distances = abs(heights[edges])
    return edges, distances[:, 0] / distances.sum(axis=1)


def lie_across(nodes: np.ndarray, planes: Sequence[float]) -> np.ndarray:
    """Which cells or facets have nodes on both sides of some plane, for nodes by (cell, node, coordinate)."""
    heights = nodes[..., -1]
    lowest, highest = heights.min(axis=1) + ON_PLANE, heights.max(axis=1) - ON_PLANE
    return np.searchsorted(planes, lowest) < np.searchsorted(planes, highest)


def snapped(cells: Cells, planes: Sequence[float]) -> Cells:
    """With the nodes that lie on a plane but for rounding put exactly there."""
    nodes = cells.nodes.copy()
    for plane in planes:
        nodes[abs(nodes[..., -1] - plane) <= ON_PLANE, -1] = plane
    return replace(cells, nodes=nodes)


def _signed_volumes(corners: np.ndarray) -> np.ndarray:
    return np.linalg.det(corners[:, 1:] - corners[:, :1])


def _drawn_onto(cells: Cells, plane: float, is_held: np.ndarray) -> Cells:
    """Straight cells, with the free vertices near a plane moved onto it. Cuts there would leave slivers."""
    edges, shares = _crossings(cells, plane)
    places = cells.vertex_places()
    images = Images.of(cells)
    is_near = np.isin(np.arange(len(places)), images.of_vertices(edges[shares < NEAR_END, 0]))
    is_moved = is_near & ~images.combined(np.logical_or, is_held)
    while True:
        moved = places.copy()
        moved[is_moved, -1] = plane
        is_crushed = _signed_volumes(moved[cells.vertices]) / _signed_volumes(cells.corners) < LEAST_VOLUME
        if not is_crushed.any():
            return replace(cells, nodes=moved[cells.vertices])
        is_moved[images.of_vertices(cells.vertices[is_crushed])] = False


def sliced(cells: Cells, planes: Sequence[float]) -> Cells:
    """With each edge that crosses a plane cut there. That is exact for straight edges."""
    for plane in planes:
        cells = split_edges(cells, *_crossings(cells, plane))
    return cells


def fitted_to_planes(cells: Cells, planes: Sequence[float], held: np.ndarray) -> Cells:
    """The same for straight cells in a box, whose vertices may move up or down, but for some."""
    for number, plane in enumerate(planes):
        heights = cells.vertex_places()[:, -1]
        levels = [cells.corners[..., -1].min(), cells.corners[..., -1].max(), *planes[:number]]
        is_held = np.isin(np.arange(len(heights)), held) | (abs(heights[:, None] - levels) < ON_PLANE).any(axis=1)
        cells = sliced(_drawn_onto(cells, plane, is_held), [plane])
    return snapped(cells, planes)
