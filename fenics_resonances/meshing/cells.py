"""Curved cells as plain arrays, which don't depend on the number of ranks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fenics_resonances.geometries.elements import Elements
from fenics_resonances.meshing.reference import corners, facets, lagrange, quadrature, tabulate
from fenics_resonances.problem.settings import MAX_DEGREE

PML = -1
# The mark of a facet on the axis of revolution.
AXIS = -2
# A bulge below this share of a cell's size is rounding.
STRAIGHT = 1e-11
# A tetrahedron's map is tested this share of the way from its faces to its middle.
TESTED_DEPTH = 0.01
# A quadrilateral's two triangles, for each of its diagonals.
HALVES = np.array([[[0, 1, 3], [0, 3, 2]], [[0, 1, 2], [1, 3, 2]]])


def mirror_mark(axis: int) -> int:
    """That of a facet on the mirror plane across an axis. All lie below `AXIS`."""
    return AXIS - 1 - axis


def period_mark(period: int) -> int:
    """That of a facet on either of the two faces of a unit cell that a period joins. All lie below those of mirrors."""
    return mirror_mark(2) - 1 - period


def _tested_points(cell_type: str) -> np.ndarray:
    """Where a cell's map is tested. Flat cells may be cut from a tetrahedron, so its test goes close to its faces."""
    if cell_type != "tetrahedron":
        return quadrature(cell_type, 10)[0]
    lattice = lagrange(cell_type, 5, True).points
    return lattice + TESTED_DEPTH * (lattice.mean(axis=0) - lattice)


@dataclass(frozen=True)
class Cells:
    """A mesh, cell by cell.

    Attributes:
        vertices: Vertex numbers, in Basix's order.
        nodes: Scaled coordinates at Basix's equispaced points of this order; the vertices come first.
        regions: An index into the structure's media, or `PML`.
        marks: By (cell, facet): the region of a wall beyond it, `AXIS`, a `mirror_mark`, a `period_mark` or 0.
            None stands for all 0.
    """

    cell_type: str
    order: int
    vertices: np.ndarray
    nodes: np.ndarray
    regions: np.ndarray
    marks: np.ndarray | None = None

    @classmethod
    def from_gmsh(cls, elements: Elements, coordinates: int) -> "Cells":
        """Reorder the nodes by matching reference coordinates, which works for any order."""
        wanted = lagrange(elements.cell_type, elements.order, True).points
        permutation = np.linalg.norm(wanted[:, None] - elements.reference, axis=2).argmin(axis=1)
        vertices = elements.vertex_tags[:, permutation[: len(corners(elements.cell_type))]]
        nodes = elements.nodes[:, permutation, :coordinates]
        return cls(elements.cell_type, elements.order, vertices, nodes, elements.regions)

    @classmethod
    def joined(cls, pieces: Sequence["Cells"]) -> "Cells":
        """One mesh of pieces that share their vertex numbers, with those renumbered from 0 without gaps."""
        order = max(piece.order for piece in pieces)
        if len({piece.cell_type for piece in pieces}) > 1:
            pieces = [piece.of_order(order).as_simplices() for piece in pieces]
            order = max(piece.order for piece in pieces)
        return cls.stacked([piece.of_order(order) for piece in pieces]).renumbered()

    @classmethod
    def stacked(cls, pieces: Sequence["Cells"]) -> "Cells":
        """One mesh of pieces of one kind and order, with their vertex numbers and marks as they are."""
        keys = ("vertices", "nodes", "regions", "facet_marks")
        return cls(
            pieces[0].cell_type, pieces[0].order, *(np.concatenate([getattr(p, k) for p in pieces]) for k in keys)
        )

    def __len__(self) -> int:
        return len(self.regions)

    def __getitem__(self, which: np.ndarray | list[int] | slice) -> "Cells":
        marks = None if self.marks is None else self.marks[which]
        return Cells(self.cell_type, self.order, self.vertices[which], self.nodes[which], self.regions[which], marks)

    @property
    def facet_marks(self) -> np.ndarray:
        return np.zeros((len(self), len(facets(self.cell_type))), int) if self.marks is None else self.marks

    def marked(self, sides: np.ndarray, mark: np.ndarray | int) -> "Cells":
        """The same cells with marks on some facets, which are rows (cell, local facet)."""
        marks = self.facet_marks.copy()
        marks[tuple(sides.T)] = mark
        return replace(self, marks=marks)

    def renumbered(self) -> "Cells":
        """With the vertices numbered from 0 without gaps."""
        return replace(self, vertices=np.unique(self.vertices, return_inverse=True)[1].reshape(self.vertices.shape))

    def wall_sides(self) -> np.ndarray:
        """The facets at walls, as rows (cell, local facet)."""
        return np.argwhere(self.facet_marks > 0)

    def outer_sides(self) -> np.ndarray:
        """Those at which the open domain is cut off."""
        free = self.facet_sides()[0]
        return free[self.facet_marks[tuple(free.T)] == 0]

    @property
    def dimension(self) -> int:
        return self.nodes.shape[2]

    @property
    def corners(self) -> np.ndarray:
        return self.nodes[:, : self.vertices.shape[1]]

    def vertex_places(self) -> np.ndarray:
        """The coordinates of each vertex number."""
        places = np.zeros((self.vertices.max() + 1, self.dimension))
        places[self.vertices] = self.corners
        return places

    @property
    def diameters(self) -> np.ndarray:
        return np.linalg.norm(self.corners[:, None] - self.corners[:, :, None], axis=3).max(axis=(1, 2))

    def points(self, reference: np.ndarray) -> np.ndarray:
        """The images of reference points, by (cell, point, coordinate)."""
        return tabulate(lagrange(self.cell_type, self.order, True), reference)[0] @ self.nodes

    def jacobians(self, reference: np.ndarray) -> np.ndarray:
        """∂x/∂ξ by (cell, point, x, ξ)."""
        slopes = tabulate(lagrange(self.cell_type, self.order, True), reference, 1)[1:]
        return np.moveaxis(slopes[:, None] @ (self.nodes - self.nodes[:, :1]), 0, -1)

    def of_order(self, order: int) -> "Cells":
        """The same cells with their geometry interpolated at another order."""
        if order == self.order:
            return self
        return replace(self, order=order, nodes=self.points(lagrange(self.cell_type, order, True).points))

    def as_simplices(self) -> "Cells":
        """The same mesh, with each quadrilateral cut along the diagonal that leaves the better triangles."""
        if self.cell_type != "quadrilateral":
            return self
        # Twice the order holds the map exactly. Beyond the highest degree, the edges still stay as they are.
        order = max(min(2 * self.order, MAX_DEGREE), self.order)
        weights = tabulate(lagrange("triangle", 1), lagrange("triangle", order, True).points)[0]

        def cut(cells: Cells, half: np.ndarray) -> Cells:
            nodes = cells.points(weights @ corners("quadrilateral")[half])
            # The diagonal matches none of the quadrilateral's facets, and gets no mark.
            same_facet = (np.sort(half[facets("triangle")])[:, None] == facets("quadrilateral")).all(axis=2)
            marks = cells.facet_marks @ same_facet.T
            return Cells("triangle", order, cells.vertices[:, half], nodes, cells.regions, marks)

        sides = self.corners[:, HALVES[..., 1:]] - self.corners[:, HALVES[..., :1]]
        areas = np.linalg.det(sides[..., :2])
        diagonal = (areas * np.sign(areas.sum(axis=2, keepdims=True))).min(axis=2).argmax(axis=1)
        return Cells.stacked([cut(self[diagonal == k], half) for k, halves in enumerate(HALVES) for half in halves])

    def facet_nodes(self, sides: np.ndarray) -> np.ndarray:
        """The nodes on some facets, which are rows (cell, local facet), by (facet, node, coordinate)."""
        closures = np.array(lagrange(self.cell_type, self.order, True).entity_closure_dofs[self.dimension - 1])
        return self.nodes[sides[:, :1], closures[sides[:, 1]]]

    def facet_vertices(self, sides: np.ndarray) -> np.ndarray:
        return self.vertices[sides[:, :1], facets(self.cell_type)[sides[:, 1]]]

    def volumes(self) -> np.ndarray:
        points, weights = quadrature(self.cell_type, min(self.dimension * self.order, 20))
        return abs(np.linalg.det(self.jacobians(points))) @ weights

    def are_straight(self) -> np.ndarray:
        """Which simplices have all their nodes where their vertices alone would put them."""
        bulges = abs(self.of_order(1).of_order(self.order).nodes - self.nodes).max(axis=(1, 2), initial=0)
        return bulges < STRAIGHT * self.diameters

    def distortion(self) -> np.ndarray:
        """The smallest Jacobian determinant of each cell over its largest; negative if the cell folds."""
        found = np.ones(len(self))
        is_curved = ~self.are_straight() if self.cell_type == "tetrahedron" else found > 0
        determinants = np.linalg.det(self[is_curved].jacobians(_tested_points(self.cell_type)))
        determinants *= np.sign(determinants.sum(axis=1, keepdims=True))
        found[is_curved] = determinants.min(axis=1) / np.maximum(determinants.max(axis=1), 1e-300)
        return found

    def facet_sides(self) -> tuple[np.ndarray, np.ndarray]:
        """The free facets as rows (cell, local facet), and the inner ones as pairs of such rows.

        DOLFINx needs a whole mesh built for this, which takes ten times as long (benchmarks/libraries.py).
        """
        keys = np.sort(self.vertices[:, facets(self.cell_type)], axis=2)
        flat = keys.reshape(-1, keys.shape[2])
        order = np.lexsort(flat.T)
        sides = np.column_stack(np.divmod(order, keys.shape[1]))
        shared = (np.diff(flat[order], axis=0) == 0).all(axis=1)
        lone = ~np.append(shared, False) & ~np.append(False, shared)
        return sides[lone], np.stack([sides[:-1][shared], sides[1:][shared]], axis=1)
