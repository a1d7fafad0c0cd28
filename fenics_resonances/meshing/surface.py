"""The free facets of a mesh: whether they form a sphere, enclose a cavity, or lie inside other cells."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array

from fenics_resonances.meshing.cells import Cells

# Vertices lie on one sphere if their distances from its centre differ by less than this share.
ROUNDNESS = 1e-5
# Flat facets may pass inside their sphere by this share of its radius, as those of a heptagon do.
MOST_SAG = 0.11
# A point this share of a facet's size off it is clear of rounding, and short of any gap that a mesh resolves.
JUST_OUTSIDE = 1e-4
# Pairs of a point and a facet that the search for overlaps may spend.
MOST_PAIRS = 2e7


def components(links: np.ndarray, count: int) -> np.ndarray:
    """A label for each of `count` items, which is the same for those that rows of `links` join."""
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(links)), tuple(links.T)), shape=(count, count))
    return connected_components(graph, directed=False)[1]


def _normals(corners: np.ndarray) -> np.ndarray:
    """Of flat facets, by (facet, vertex, coordinate), in either sense and of any length."""
    edges = corners[:, 1:] - corners[:, :1]
    if corners.shape[2] == 1:
        return np.ones((len(corners), 1))
    return edges[:, 0, ::-1] * (1, -1) if corners.shape[2] == 2 else np.cross(edges[:, 0], edges[:, 1])


@dataclass(frozen=True)
class Surface:
    """The facets that have a cell on one side only, taken as flat."""

    cells: Cells

    @cached_property
    def sides(self) -> np.ndarray:
        """Rows of (cell, local facet)."""
        return self.cells.facet_sides()[0]

    @cached_property
    def corners(self) -> np.ndarray:
        """By (facet, vertex, coordinate)."""
        return self.cells.facet_nodes(self.sides)[:, : self.cells.dimension]

    @cached_property
    def is_open(self) -> np.ndarray:
        """Which facets are no wall."""
        return self.cells.facet_marks[tuple(self.sides.T)] == 0

    @cached_property
    def _senses(self) -> np.ndarray:
        """1 where the order of a facet's vertices makes its normal point out of the mesh, and else -1."""
        away = self.corners[:, 0] - self.cells.corners[self.sides[:, 0]].mean(axis=1)
        return np.sign((_normals(self.corners) * away).sum(axis=1))

    def cover(self, point: np.ndarray) -> int:
        """How many times the cells cover a point: the winding number of the surface round it."""
        rays = self.corners - point
        volumes = np.linalg.det(rays)
        if self.cells.dimension == 1:
            turns = np.sign(volumes) / 2
        elif self.cells.dimension == 2:
            turns = np.arctan2(volumes, (rays[:, 0] * rays[:, 1]).sum(axis=1)) / (2 * np.pi)
        else:
            # The solid angle of a triangle, after van Oosterom and Strackee (1983).
            lengths = np.linalg.norm(rays, axis=2)
            products = (rays * np.roll(rays, 1, axis=1)).sum(axis=2) * np.roll(lengths, 2, axis=1)
            turns = np.arctan2(volumes, lengths.prod(axis=1) + products.sum(axis=1)) / (2 * np.pi)
        return round(float(self._senses @ turns))

    def overlap(self) -> np.ndarray | None:
        """A point at which other cells lie against a free facet, or over it, without sharing its nodes."""
        normals = _normals(self.corners) * self._senses[:, None]
        steps = JUST_OUTSIDE * self.cells.diameters[self.sides[:, 0]] / np.linalg.norm(normals, axis=1)
        outside = (self.corners.mean(axis=1) + steps[:, None] * normals)[self.is_open]
        stride = 1 + int(len(outside) * len(self.sides) / MOST_PAIRS)
        return next((point for point in outside[::stride] if self.cover(point)), None)

    def cavity(self) -> np.ndarray | None:
        """The corners of the facets round a hole in the mesh, if it has one that isn't walled all round."""
        if self.cells.dimension == 1:
            gaps = np.argsort(self.corners[:, 0, 0])[1:-1].reshape(-1, 2)
            return next((self.corners[gap] for gap in gaps if self.is_open[gap].any()), None)
        vertices = self.cells.facet_vertices(self.sides)
        links = np.column_stack([np.repeat(vertices[:, 0], vertices.shape[1]), vertices.ravel()])
        shells = np.unique(components(links, vertices.max() + 1)[vertices[:, 0]], return_inverse=True)[1]
        enclosed = np.bincount(shells, self._senses * np.linalg.det(self.corners - self.corners[0, 0]))
        enclosed[np.bincount(shells, self.is_open) == 0] = 0
        return self.corners[shells == enclosed.argmin()] if enclosed.min() < 0 else None

    def sphere(self) -> tuple[np.ndarray, float] | None:
        """The centre and the radius, if the open facets are one sphere, one circle or two points."""
        corners = self.corners[self.is_open]
        if len(corners) < 2:
            return None
        points = corners.reshape(-1, self.cells.dimension)
        middle, size = points.mean(axis=0), np.ptp(points, axis=0).max()
        x = (points - middle) / size
        offset = np.linalg.lstsq(np.column_stack([2 * x, np.ones(len(x))]), (x**2).sum(axis=1))[0][:-1]
        center = middle + size * offset
        distances = np.linalg.norm(points - center, axis=1)
        # The vertices of a box lie on a sphere too, but its sides pass far inside.
        sag = 1 - np.linalg.norm(corners.mean(axis=1) - center, axis=1).min() / distances.mean()
        if np.ptp(distances) > ROUNDNESS * distances.max() or sag > MOST_SAG:
            return None
        return center, float(distances.mean())
