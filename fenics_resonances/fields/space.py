"""A finite element space on a curved mesh. Only this package knows how its unknowns are numbered."""

from collections.abc import Callable, Iterator
from copy import copy
from functools import partial
from typing import Self

import basix.ufl
import dolfinx
import numpy as np
import ufl

from fenics_resonances.fields.patch import LagrangePatch, MeshPatch, Patch, invert, real_product
from fenics_resonances.fields.sectors import Kind, Sector
from fenics_resonances.meshing.on_demand import OnDemand
from fenics_resonances.meshing.partition import Partition
from fenics_resonances.meshing.reference import corners, lagrange, quadrature, tabulate
from fenics_resonances.meshing.refining import Refinement

# A formulation's element for a type of cell and a degree.
ElementFamily = Callable[[str, int], ufl.AbstractFiniteElement]
# The attributes of a `MeshPatch`.
Rule = tuple[int, np.ndarray, np.ndarray, np.ndarray, np.ndarray]
# Points in a patch: on which all the modes are evaluated at once, and on which one is.
FEW_POINTS, MANY_POINTS = 4000, 20_000
# So many cells have a table of their own at a time.
CELLS_PER_BATCH = 50


def _tabulated(element: basix.finite_element.FiniteElement, reference: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A scalar basis by ([cell,] point, function), and its derivatives by ([cell,] point, ξ, function)."""
    table = tabulate(element, reference.reshape(-1, reference.shape[-1]), 1)
    table = table.reshape(len(table), *reference.shape[:-1], element.dim)
    return table[0], np.ascontiguousarray(np.moveaxis(table[1:], 0, -2))


def _restricted(
    element: basix.finite_element.FiniteElement, coefficients: np.ndarray, places: np.ndarray
) -> np.ndarray:
    """From coefficients by (cell, function, field) to those on a piece of each cell, whose vertices are at `places`."""
    if not len(places):
        return coefficients
    edges = places[:, 1:] - places[:, :1]
    points = places[:, :1] + element.points @ edges
    table = element.tabulate(0, points.reshape(-1, points.shape[2]))[0].reshape(*points.shape[:2], element.dim, -1)
    # An edge element's components are those along the cell's edges.
    table = table @ edges.mT[:, None] if element.value_size > 1 else table
    by_component = np.moveaxis(table, 3, 1).reshape(len(places), -1, element.dim)
    return real_product(element.interpolation_matrix, real_product(by_component, coefficients))


def function_space(
    partition: Partition, order: int, nodes: np.ndarray, element: ufl.AbstractFiniteElement
) -> dolfinx.fem.FunctionSpace:
    """The DOLFINx space on the local cells with these nodes. Collective."""
    return dolfinx.fem.functionspace(partition.curved_mesh(order, nodes), element)


class Space:
    """Of a Lagrange element. The geometry's order follows the degree as far as the mesh allows.

    Creating it is collective. A *block* holds this rank's owned rows of some vectors as columns; *fields* have
    the ghost rows too.

    Attributes:
        cells: This rank's.
        dolfinx: Gives the DOLFINx function space. Calling it is collective.
        rows: How many unknowns this rank owns, from the global number `first_row` on.
        size: How many all ranks own.
        global_rows: The global number of each owned and ghost row.
        sector: That of the fields.
        azimuths: The number of points in space that each point of the mesh stands for in a patch.
        value_shape: Of the field at a point.
        kinds: Of the field and of its derivative.
        is_continuous: Whether all the components of a field are. Otherwise it is far less exact at a single point than
            on average.
        covariance: The power of a length by which the unknowns grow with the mesh, for a field of the same values.
    """

    sector, azimuths = Sector(), 1
    value_shape: tuple[int, ...] = ()
    kinds = (Kind.SCALAR, Kind.POLAR)
    covariance = 0
    is_continuous = True

    def __init__(self, partition: Partition, family: ElementFamily, degree: int) -> None:
        self.partition, self.comm, self.family, self.degree = partition, partition.comm, family, degree
        self.cells = cells = partition.local.of_order(min(degree, partition.whole.order))
        self.element = family(cells.cell_type, degree)
        self.dolfinx = OnDemand(self.comm, partial(function_space, partition, cells.order, cells.nodes, self.element))
        functions = self.dolfinx()
        # A copy, as a view would keep DOLFINx's objects alive.
        self._dofs = np.array(functions.dofmap.list).reshape(len(cells), self.element.dim)
        index_map = functions.dofmap.index_map
        self.rows, self.size, self.first_row = index_map.size_local, index_map.size_global, index_map.local_range[0]
        self.global_rows = np.append(self.first_row + np.arange(self.rows), index_map.ghosts)

    @property
    def dimension(self) -> int:
        """Of space, which may be more than that of the cells."""
        return self.cells.dimension

    def in_sector(self, sector: Sector) -> Self:
        """The same unknowns, read as fields of another sector."""
        view = self if sector == self.sector else copy(self)
        view.sector = sector
        return view

    def at_azimuths(self, angles: np.ndarray, arcs: np.ndarray) -> Self:
        """One whose patches have this rule round any axis."""
        return self

    def resolving(self, order: float) -> Self:
        """One whose patches integrate a field times a function that has azimuthal orders up to this one.

        Otherwise they integrate only products of two fields of the sector, and what doesn't vary round the axis.
        """
        # The Cartesian components of a vector have one order more.
        count = self.sector.order + int(order) + 2
        return self.at_azimuths(2 * np.pi * np.arange(count) / count, np.full(count, 2 * np.pi / count))

    def seen_from(self, targets: np.ndarray, wavenumber: float) -> Iterator[tuple[Self, np.ndarray]]:
        """Spaces whose patches resolve waves from point sources round the axis, and the targets that each serves."""
        yield self, np.arange(len(targets))

    def in_mesh(self, points: np.ndarray) -> np.ndarray:
        """Where points of space lie in the mesh."""
        return points

    def from_unknown(
        self, chosen: np.ndarray, reference: np.ndarray, points: np.ndarray, unknown: np.ndarray
    ) -> np.ndarray:
        """The fields at points that are given as for `patch_at`, from the values of `on_straight_cells` there."""
        return unknown

    def zeros(self, count: int) -> np.ndarray:
        """So many fields."""
        return np.zeros((len(self.global_rows), count), complex)

    def with_ghosts(self, block: np.ndarray) -> np.ndarray:
        """The fields of a block, whose rows beyond the space's own are ignored. Collective."""
        count = block.shape[1]
        if not count:
            return self.zeros(0)
        if self.comm.size == 1:
            return np.ascontiguousarray(block[: self.rows])
        vector = dolfinx.la.vector(self.dolfinx().dofmap.index_map, count, dtype=np.complex128)
        vector.array[: self.rows * count] = block[: self.rows].ravel()
        vector.scatter_forward()
        return vector.array.reshape(-1, count).copy()

    def accumulate(self, load: np.ndarray) -> np.ndarray:
        """The owned rows of a vector, summed from each rank's column of owned and ghost rows. Collective."""
        vector = dolfinx.la.vector(self.dolfinx().dofmap.index_map, dtype=np.complex128)
        vector.array[:] = load.ravel()
        vector.scatter_reverse(dolfinx.la.InsertMode.add)
        return vector.array[: self.rows].copy()

    def on_straight_cells(self, fields: np.ndarray) -> dolfinx.fem.Function:
        """One DOLFINx function with a component for each field, on the mesh without its curves. Collective."""
        stacked = basix.ufl.blocked_element(self.element, shape=(fields.shape[1],))
        function = dolfinx.fem.Function(
            dolfinx.fem.functionspace(self.partition.straight(), stacked), dtype=np.complex128
        )
        function.x.array[:] = fields.ravel()
        return function

    def interpolated(self, lower: "Space", fields: np.ndarray) -> np.ndarray:
        """The block of some fields of another degree on the same partition. Collective."""
        functions = self.dolfinx()
        matrix = dolfinx.fem.interpolation_matrix(dolfinx.fem.functionspace(functions.mesh, lower.element), functions)
        # Columns beyond the fields' own ghost rows are empty.
        return real_product(matrix.to_scipy()[: self.rows, : len(fields)], fields)

    def from_coarser(self, coarse: "Space", fields: np.ndarray, refinement: Refinement) -> np.ndarray:
        """The same fields, from a space of this degree on the mesh that was refined. Collective."""
        numbers = self.partition.numbers
        coefficients = self.comm.bcast(coarse.gathered(fields))[refinement.parents[numbers]]
        places = refinement.places[numbers]
        is_cut = np.flatnonzero((places != corners(self.cells.cell_type)).any(axis=(1, 2)))
        parts = [part.basix_element for part in self.element.sub_elements or [self.element]]
        for batch in np.array_split(is_cut, 1 + len(is_cut) // CELLS_PER_BATCH):
            of_parts = np.split(coefficients[batch], np.cumsum([part.dim for part in parts])[:-1], axis=1)
            coefficients[batch] = np.hstack([_restricted(*each, places[batch]) for each in zip(parts, of_parts)])
        return self.from_cells(coefficients)

    def by_cell(self, fields: np.ndarray) -> np.ndarray:
        """The coefficients of the element's basis, by (local cell, function, field)."""
        return fields[self._dofs]

    def gathered(self, fields: np.ndarray) -> np.ndarray | None:
        """The same for all the cells of the mesh, on rank 0 alone. Collective."""
        pieces = self.comm.gather((self.partition.numbers, self.by_cell(fields)))
        if pieces is None:
            return None
        whole = np.empty((len(self.partition.whole), self.element.dim, *fields.shape[1:]), complex)
        for numbers, values in pieces:
            whole[numbers] = values
        return whole

    def from_cells(self, coefficients: np.ndarray) -> np.ndarray:
        """The inverse of `by_cell`."""
        fields = self.zeros(coefficients.shape[2])
        fields[self._dofs] = coefficients
        return fields

    def interior_rows(self) -> np.ndarray:
        """The local rows of the unknowns that no cell shares with another, by (cell, unknown)."""
        return self._dofs[:, np.array(self.element.entity_dofs[self.cells.dimension][0], int)]

    def rows_on_facets(self, sides: np.ndarray) -> np.ndarray:
        """The global numbers of the unknowns on facets (local cell, its facet), in the order of the facet's element."""
        closures = np.array(self.element.entity_closure_dofs[self.cells.dimension - 1])
        return self.global_rows[self._dofs[sides[:, :1], closures[sides[:, 1]]]]

    def as_unknowns(self, sides: np.ndarray, moments: np.ndarray) -> np.ndarray:
        """Moments of the basis on facets, by (facet, function, ...), as those of the unknowns of `rows_on_facets`."""
        return moments

    def fixed_rows(self, sides: np.ndarray) -> np.ndarray:
        """Which of all the ranks' unknowns lie on facets that any rank names. Collective."""
        fixed = np.zeros(self.size, bool)
        fixed[np.concatenate(self.comm.allgather(self.rows_on_facets(sides).ravel()))] = True
        return fixed

    def patch(self, chosen: np.ndarray, reference: np.ndarray, weights: np.ndarray | None = None) -> Patch:
        """A rule in space, with the arguments of `patch_in_mesh`."""
        return self.patch_in_mesh(chosen, reference, weights)

    def patch_at(self, chosen: np.ndarray, reference: np.ndarray, points: np.ndarray) -> Patch:
        """One point of space in each of some local cells, whose reference coordinates are known."""
        return self.patch_in_mesh(chosen, reference[:, None])

    def _geometry(self, chosen: np.ndarray, reference: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The points by (cell, point, coordinate), and ∂x/∂ξ there."""
        cells = self.cells[chosen]
        shape_functions, shape_slopes = _tabulated(lagrange(cells.cell_type, cells.order, True), reference)
        # Offsets from the first node keep the Jacobian of a tiny cell accurate.
        offsets = cells.nodes - cells.nodes[:, :1]
        transposed = shape_slopes.reshape(*shape_slopes.shape[:-3], -1, offsets.shape[1]) @ offsets
        return shape_functions @ cells.nodes, transposed.reshape(len(cells), -1, cells.dimension, cells.dimension).mT

    def patch_in_mesh(self, chosen: np.ndarray, reference: np.ndarray, weights: np.ndarray | None = None) -> MeshPatch:
        """A rule on some local cells, for the element's own values.

        Args:
            reference: Points of the reference cell, by (point, ξ) for all cells or by (cell, point, ξ).
            weights: Theirs in the reference cell. Without them, each point has the weight 1.
        """
        points, jacobians = self._geometry(chosen, reference)
        determinants, inverses = invert(jacobians)
        weights = np.ones_like(determinants) if weights is None else abs(determinants) * weights
        return self._patch((int(self.cells.regions[chosen[0]]), chosen, points, weights, inverses), reference)

    def _patch(self, rule: Rule, reference: np.ndarray) -> MeshPatch:
        return LagrangePatch(*rule, *_tabulated(self.element.basix_element, reference), self._dofs[rule[1]])

    def patches(self, regions: list[int], degree: int, most_points: int = MANY_POINTS) -> Iterator[Patch]:
        """Quadrature of a degree over this rank's part of the regions, in pieces of one region and bounded size."""
        reference, weights = quadrature(self.cells.cell_type, degree)
        step = max(most_points // (len(weights) * self.azimuths), 1)
        for region in regions:
            members = np.flatnonzero(self.cells.regions == region)
            for start in range(0, len(members), step):
                yield self.patch(members[start : start + step], reference, weights)
