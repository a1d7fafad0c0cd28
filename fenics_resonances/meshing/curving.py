"""Smooth maps for curved simplices.

Gmsh puts nodes on the interfaces, but spaces them, and fills each cell, by maps that aren't smooth. That
costs high degrees their rate of convergence (Lenoir, 1986), so here the nodes are placed again: on
spheres, and wherever there is no interface.
"""

from dataclasses import replace
from functools import cache

import basix
import numpy as np

from fenics_resonances.meshing.cells import AXIS, Cells, period_mark
from fenics_resonances.meshing.reference import lagrange

# In scaled coordinates: far above rounding, and far below the spacing of nodes.
SAME_NODE = 1e-10
# In sizes of a facet. Rounding puts a flat one on a far larger sphere, and projecting onto that would warp it.
LARGEST_SPHERE = 1e5


@cache
def _extension(cell_type: str, order: int) -> np.ndarray:
    """The matrix from a cell's boundary nodes to its inner ones that leaves the least in high degrees."""
    element = lagrange(cell_type, order, True)
    dimension = 3 if cell_type == "tetrahedron" else 2
    values = basix.tabulate_polynomials(basix.PolynomialType.legendre, basix.CellType[cell_type], order, element.points)
    if cell_type == "quadrilateral":
        degrees = np.add.outer(range(order + 1), range(order + 1)).ravel()
    else:
        counts = [lagrange(cell_type, k, True).dim for k in range(1, order + 1)]
        degrees = np.searchsorted([1, *counts], np.arange(element.dim), side="right")
    weighted = np.linalg.inv(values.T) * np.where(degrees > 1, 4.0**degrees, 0)[:, None]
    rim = element.dim - len(element.entity_dofs[dimension][0])
    return -np.linalg.lstsq(weighted[:, rim:], weighted[:, :rim])[0]


def _arcs(ends: np.ndarray, order: int) -> np.ndarray:
    """The inner nodes of edges that run round the origin, evenly in angle and in radius."""
    t = np.linspace(0, 1, order + 1)[1:-1, None]
    radii = np.linalg.norm(ends, axis=2)
    first, last = (ends / radii[..., None]).swapaxes(0, 1)[:, :, None]
    angle = np.arccos(np.clip((first * last).sum(axis=2, keepdims=True), -0.99, 1 - 1e-15))
    directions = np.sin((1 - t) * angle) * first + np.sin(t * angle) * last
    return directions / np.linalg.norm(directions, axis=2, keepdims=True) * (radii @ np.hstack([1 - t, t]).T)[..., None]


def _spheres(points: np.ndarray) -> np.ndarray:
    """For each facet's nodes, the centre and radius of the sphere through them, or NaN."""
    middle = points.mean(axis=1, keepdims=True)
    matrix = np.concatenate([2 * (points - middle), np.ones((*points.shape[:2], 1))], axis=2)
    centers = middle + (np.linalg.pinv(matrix) @ ((points - middle) ** 2).sum(axis=2, keepdims=True))[:, :3].mT
    distances = np.linalg.norm(points - centers, axis=2)
    sizes = np.ptp(points, axis=1).max(axis=1)
    spherical = (np.ptp(distances, axis=1) < 1e-9 * sizes) & (distances[:, 0] < LARGEST_SPHERE * sizes)
    return np.where(spherical[:, None], np.column_stack([centers[:, 0], distances.mean(axis=1)]), np.nan)


class _Placement:
    """A copy of the nodes, which is moved edges first, then faces, then interiors."""

    def __init__(self, cells: Cells) -> None:
        self.cells, self.nodes = cells, cells.nodes.copy()
        element = lagrange(cells.cell_type, cells.order, True)
        self._closures = np.array(element.entity_closure_dofs[cells.dimension - 1])
        self._edge_nodes = np.array(element.entity_dofs[1])
        edges = np.array(basix.topology(basix.CellType[cells.cell_type])[1])
        self._ends = cells.corners[:, edges]
        keys = np.sort(cells.vertices[:, edges], axis=2) @ (cells.vertices.max() + 1, 1)
        self._edges = np.unique(keys, return_inverse=True)[1].reshape(keys.shape)
        outer, inner = cells.facet_sides()
        # A mirror plane is no surface: it holds any edge that is bent round the centre.
        is_mirror = cells.facet_marks[tuple(outer.T)] < AXIS
        outer, mirrors = outer[~is_mirror], outer[is_mirror]
        interfaces = inner[np.diff(cells.regions[inner[..., 0]])[:, 0] != 0].reshape(-1, 2)
        self._owner, self._facet = np.concatenate([outer, interfaces]).T
        on_facet = np.array([np.flatnonzero(np.isin(self._edge_nodes[:, 0], closure)) for closure in self._closures])
        self._surface_edges = self._edges[self._owner[:, None], on_facet[self._facet]]
        self._mirror_edges = self._edges[mirrors[:, :1], on_facet[mirrors[:, 1]]]
        # A unit cell's face is no surface either, but an edge that is bent would leave it.
        faces = np.argwhere(cells.facet_marks <= period_mark(0))
        self._face_edges = self._edges[faces[:, :1], on_facet[faces[:, 1]]]

    def bend_free_edges(self, bent: np.ndarray) -> None:
        """Let those of some cells run round the centre, so that they keep clear of a round body."""
        held = np.concatenate([self._surface_edges, self._face_edges, self._edges[~bent]], axis=None)
        cell, edge = np.nonzero(~np.isin(self._edges, held))
        self.nodes[cell[:, None], self._edge_nodes[edge]] = _arcs(self._ends[cell, edge], self.cells.order)

    def _straighten_spherical_edges(self, spheres: np.ndarray) -> None:
        """An edge whose facets all lie on one sphere becomes an arc of a great circle, unless it lies in a mirror."""
        of_edge = np.full((self._edges.max() + 1, 4), np.nan)
        of_edge[self._surface_edges] = spheres[:, None]
        disputed = ~(abs(of_edge[self._surface_edges] - spheres[:, None]).max(axis=2) < 1e-6)
        of_edge[self._surface_edges[disputed]] = of_edge[self._mirror_edges] = np.nan
        cell, edge = np.nonzero(np.isfinite(of_edge[self._edges, 0]))
        centers = of_edge[self._edges[cell, edge], None, :3]
        arcs = _arcs(self._ends[cell, edge] - centers, self.cells.order)
        self.nodes[cell[:, None], self._edge_nodes[edge]] = centers + arcs

    def fill_faces(self) -> None:
        """In 3D. Faces on any interface but a sphere stay as they are."""
        spheres = _spheres(self.nodes[self._owner[:, None], self._closures[self._facet]])
        self._straighten_spherical_edges(spheres)
        extension = _extension("triangle", self.cells.order)
        for facet, closure in enumerate(self._closures):
            rim, middle = np.split(closure, [extension.shape[1]])
            filled = extension @ self.nodes[:, rim]
            owner = self._owner[self._facet == facet]
            center, radius = np.split(spheres[self._facet == facet], [3], 1)
            rays = filled[owner] - center[:, None]
            projected = center[:, None] + rays * (radius / np.linalg.norm(rays, axis=2))[..., None]
            filled[owner] = np.where(np.isnan(projected), self.nodes[owner[:, None], middle], projected)
            self.nodes[:, middle] = filled

    def fill_interiors(self) -> None:
        extension = _extension(self.cells.cell_type, self.cells.order)
        self.nodes[:, extension.shape[1] :] = extension @ self.nodes[:, : extension.shape[1]]


def smoothed(cells: Cells, bent: np.ndarray) -> Cells:
    """The same interfaces and boundary, with each cell's map extended smoothly from them; `bent` marks cells."""
    if cells.cell_type not in ("triangle", "tetrahedron") or cells.order < 2:
        return cells
    placement = _Placement(cells)
    placement.bend_free_edges(bent)
    if cells.dimension == 3 and cells.order > 2:
        placement.fill_faces()
    if cells.order > cells.dimension:
        placement.fill_interiors()
    return replace(cells, nodes=placement.nodes)


def with_moved_nodes(cells: Cells, old: np.ndarray, new: np.ndarray) -> Cells:
    """The cells with their nodes at the points `old` moved to `new`. Faces and interiors follow smoothly."""
    from scipy.spatial import KDTree

    distance, nearest = KDTree(old).query(cells.nodes, distance_upper_bound=SAME_NODE)
    given = np.isfinite(distance)
    moves = np.zeros_like(cells.nodes)
    moves[given] = (new - old)[nearest[given]]
    element = lagrange(cells.cell_type, cells.order, True)
    faces = [("triangle", closure) for closure in element.entity_closure_dofs[2]] if cells.dimension == 3 else []
    for kind, closure in [*faces, (cells.cell_type, range(element.dim))]:
        extension = _extension(kind, cells.order)
        rim, middle = np.split(np.array(closure), [extension.shape[1]])
        moves[:, middle] = np.where(given[:, middle, None], moves[:, middle], extension @ moves[:, rim])
    return replace(cells, nodes=cells.nodes + moves)
