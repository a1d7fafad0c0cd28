"""Lagrange fields of one degree on a curved mesh."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import basix
import basix.ufl
import dolfinx
import numpy as np

from fenics_resonances.meshing.on_demand import OnDemand
from fenics_resonances.meshing.partition import Partition
from fenics_resonances.meshing.reference import lagrange, quadrature, tabulate


@dataclass(frozen=True)
class Patch:
    """A quadrature rule on some local cells of one region.

    Attributes:
        points: By (cell, point, coordinate).
        weights: By (cell, point).
        basis: Values and reference derivatives, by (kind, point, function).
        inverse_jacobians: ∂ξ/∂x by (cell, point, ξ, x).
        dofs: Local numbers, by (cell, function).
    """

    region: int
    cells: np.ndarray
    points: np.ndarray
    weights: np.ndarray
    basis: np.ndarray
    inverse_jacobians: np.ndarray
    dofs: np.ndarray

    def values(self, fields: np.ndarray) -> np.ndarray:
        """Fields, given as columns with their ghost rows, by (cell, point, field)."""
        return real_product(self.basis[0], fields[self.dofs])

    def gradients(self, fields: np.ndarray) -> np.ndarray:
        """Their gradients, by (cell, point, coordinate, field)."""
        slopes = self.basis[1:].transpose(1, 0, 2)
        reference = real_product(slopes.reshape(-1, slopes.shape[2]), fields[self.dofs])
        return real_product(self.inverse_jacobians.swapaxes(2, 3), reference.reshape(*self.points.shape, -1))


def real_product(matrix: np.ndarray, block: np.ndarray) -> np.ndarray:
    """A real matrix times a complex one, at the cost of a real product."""
    return (matrix @ np.ascontiguousarray(block, dtype=complex).view(float)).view(complex)


def function_space(partition: Partition, order: int, nodes: np.ndarray, degree: int) -> dolfinx.fem.FunctionSpace:
    """The DOLFINx space on the local cells with these nodes. Collective."""
    element = basix.ufl.element("Lagrange", partition.whole.cell_type, degree, basix.LagrangeVariant.gll_warped)
    return dolfinx.fem.functionspace(partition.curved_mesh(order, nodes), element)


class Space:
    """The finite element space. The geometry's order follows the degree as far as the mesh allows.

    A *block* holds this rank's owned rows of some vectors as columns; *fields* have the ghost rows too.

    Attributes:
        dolfinx: Gives the DOLFINx function space. Calling it is collective.
        global_dofs: The global number of each owned and ghost row.
    """

    def __init__(self, partition: Partition, degree: int) -> None:
        self.partition, self.comm, self.degree = partition, partition.comm, degree
        self.cells = partition.local.of_order(min(degree, partition.whole.order))
        self.element = lagrange(self.cells.cell_type, degree)
        self.dolfinx = OnDemand(
            self.comm, partial(function_space, partition, self.cells.order, self.cells.nodes, degree)
        )
        dofmap = self.dolfinx().dofmap
        # A copy, as a view would keep DOLFINx's objects alive.
        self.dofs = np.array(dofmap.list).reshape(len(self.cells), self.element.dim)
        self.rows, self.size = dofmap.index_map.size_local, dofmap.index_map.size_global
        self.first_row = dofmap.index_map.local_range[0]
        self.global_dofs = np.append(self.first_row + np.arange(self.rows), dofmap.index_map.ghosts)

    def with_ghosts(self, block: np.ndarray) -> np.ndarray:
        """The fields of a block, whose rows beyond the space's own are ignored. Collective."""
        count = block.shape[1]
        if self.comm.size == 1 or not count:
            return np.ascontiguousarray(block[: self.rows]) if count else np.empty((len(self.global_dofs), 0), complex)
        vector = dolfinx.la.vector(self.dolfinx().dofmap.index_map, count, dtype=np.complex128)
        vector.array[: self.rows * count] = block[: self.rows].ravel()
        vector.scatter_forward()
        return vector.array.reshape(-1, count).copy()

    def accumulate(self, contributions: np.ndarray) -> np.ndarray:
        """The owned rows of a vector, summed from each rank's owned and ghost rows. Collective."""
        vector = dolfinx.la.vector(self.dolfinx().dofmap.index_map, dtype=np.complex128)
        vector.array[:] = contributions
        vector.scatter_reverse(dolfinx.la.InsertMode.add)
        return vector.array[: self.rows].copy()

    def from_cells(self, coefficients: np.ndarray) -> np.ndarray:
        """Fields from their coefficients by (cell, function, field)."""
        fields = np.zeros((len(self.global_dofs), coefficients.shape[2]), complex)
        fields[self.dofs] = coefficients
        return fields

    def raised(self, lower: "Space", fields: np.ndarray) -> np.ndarray:
        """Fields of a lower degree on the same partition, in this space."""
        return self.from_cells(real_product(tabulate(lower.element, self.element.points)[0], fields[lower.dofs]))

    def patches(self, regions: list[int], degree: int, most_points: int = 20_000) -> Iterator[Patch]:
        """Quadrature over this rank's part of the regions, in pieces of bounded size."""
        reference, weights = quadrature(self.cells.cell_type, degree)
        basis = tabulate(self.element, reference, 1)
        step = max(most_points // len(weights), 1)
        for region in regions:
            members = np.flatnonzero(self.cells.regions == region)
            for start in range(0, len(members), step):
                chosen = members[start : start + step]
                cells = self.cells[chosen]
                determinants, inverses = invert(cells.jacobians(reference))
                points = cells.points(reference)
                yield Patch(region, chosen, points, abs(determinants) * weights, basis, inverses, self.dofs[chosen])


def invert(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Determinants and inverses of many tiny matrices, by cofactors, which is far quicker than LAPACK."""
    size = matrices.shape[-1]
    if size == 1:
        cofactors = np.ones_like(matrices)
    elif size == 2:
        cofactors = matrices[..., ::-1, ::-1] * [[1, -1], [-1, 1]]
    else:
        cofactors = np.cross(matrices[..., [1, 2, 0], :], matrices[..., [2, 0, 1], :])
    determinants = (cofactors[..., 0, :] * matrices[..., 0, :]).sum(axis=-1)
    return determinants, cofactors.swapaxes(-1, -2) / determinants[..., None, None]
