"""A mesh shared out among the ranks, with curved geometry of any order on one topology."""

from functools import cached_property, partial

from mpi4py import MPI

import basix
import basix.ufl
import dolfinx
import numpy as np
import ufl

from fenics_resonances.meshing.cells import PML, Cells
from fenics_resonances.meshing.on_demand import OnDemand
from fenics_resonances.meshing.walls import shut_in


def _bisect(centers: np.ndarray, parts: int) -> np.ndarray:
    """The part of each point, by recursive bisection. Unlike a graph partitioner, it never varies."""
    if parts == 1 or not len(centers):
        return np.zeros(len(centers), np.int32)
    order = np.argsort(centers[:, np.ptp(centers, axis=0).argmax()], kind="stable")
    first, second = np.split(order, [len(order) * (parts // 2) // parts])
    owner = np.empty(len(centers), np.int32)
    owner[first] = _bisect(centers[first], parts // 2)
    owner[second] = parts // 2 + _bisect(centers[second], parts - parts // 2)
    return owner


def _straight_mesh(comm: MPI.Comm, cells: Cells) -> dolfinx.mesh.Mesh:
    mine = slice(None if comm.rank == 0 else 0)
    x = np.empty((cells.vertices.max() + 1, cells.dimension))
    x[cells.vertices] = cells.corners
    owner = _bisect(cells.corners.mean(axis=1), comm.size)[mine]

    def partitioner(*_: object) -> "dolfinx.cpp.graph.AdjacencyList_int32":
        return dolfinx.graph.adjacencylist(owner[:, None])._cpp_object  # noqa: SLF001 (DOLFINx wants it so)

    domain = ufl.Mesh(basix.ufl.element("Lagrange", cells.cell_type, 1, shape=(cells.dimension,)))
    mesh = dolfinx.mesh.create_mesh(comm, cells.vertices[mine], domain, x[mine], partitioner)
    mesh.topology.create_connectivity(cells.dimension - 1, cells.dimension)
    return mesh


class Partition:
    """The cells of each rank. Creating it is collective, from the whole mesh on every rank.

    Attributes:
        whole: All the cells.
        numbers: Where this rank's cells are in the whole, in DOLFINx's local order.
        local: Those cells.
        straight: Gives the DOLFINx mesh of their vertices alone. Calling it is collective.
        outer_facets: This rank's facets on the outer boundary, as rows (local cell, its facet).
    """

    def __init__(self, comm: MPI.Comm, cells: Cells) -> None:
        self.comm, self.whole = comm, cells
        self.straight = OnDemand(comm, partial(_straight_mesh, comm, cells))
        self.numbers = np.array(self.straight().topology.original_cell_index)
        self.local = cells[self.numbers]
        # DOLFINx's own exterior facets include the points between ranks in 1D.
        cell, facet = cells.outer_sides().T
        sides = np.column_stack([self.local_numbers(cell), facet])
        self.outer_facets = sides[sides[:, 0] >= 0]

    @cached_property
    def radius(self) -> float:
        """Of the physical domain."""
        return float(np.linalg.norm(self.whole.corners[self.whole.regions != PML], axis=2).max())

    @cached_property
    def cutoff(self) -> np.ndarray:
        """By (local cell, vertex): 1 in the physical domain, and 0 on its outer boundary and beyond."""
        physical = self.whole[self.whole.regions != PML]
        values = np.zeros(self.whole.vertices.max() + 1)
        values[physical.vertices] = 1
        values[physical.facet_vertices(physical.outer_sides())] = 0
        return values[self.local.vertices]

    @cached_property
    def shut_in(self) -> np.ndarray:
        """Which local cells walls cut off from the outside."""
        return shut_in(self.whole)[self.numbers]

    def local_numbers(self, cells: np.ndarray) -> np.ndarray:
        """Of cells of the whole mesh; -1 for those of other ranks."""
        position = np.full(len(self.whole), -1)
        position[self.numbers] = np.arange(len(self.numbers))
        return position[cells]

    def curved_mesh(self, order: int, nodes: np.ndarray) -> dolfinx.mesh.Mesh:
        """A DOLFINx mesh with the given nodes in each local cell. Collective."""
        cell = basix.CellType[self.whole.cell_type]
        element = basix.ufl.element("Lagrange", cell, order, basix.LagrangeVariant.equispaced)
        mesh = dolfinx.fem.interpolate_geometry(self.straight(), dolfinx.fem.coordinate_element(element.basix_element))
        mesh.geometry.x[mesh.geometry.dofmaps[0], : self.whole.dimension] = nodes
        return mesh
