"""Spaces of Nédélec's edge elements, alone or beside a Lagrange element.

Two things set them apart. A field is mapped from the reference cell as a gradient is (the covariant Piola map). And
DOLFINx orients each edge and face for the whole mesh, so a cell's coefficients are a transformation of its unknowns.
"""

from dataclasses import dataclass

import basix
import basix.ufl
import dolfinx
import numpy as np
import scipy.linalg
import scipy.sparse
import ufl

from fenics_resonances.fields.patch import MeshPatch, invert, real_product
from fenics_resonances.fields.sectors import Kind
from fenics_resonances.fields.space import ElementFamily, Rule, Space
from fenics_resonances.meshing.partition import Partition

# A transformation's entries below this are rounding.
NEGLIGIBLE = 1e-13


def _parts(element: ufl.AbstractFiniteElement) -> list[basix.finite_element.FiniteElement]:
    return [part.basix_element for part in element.sub_elements or [element]]


def _transformation(element: ufl.AbstractFiniteElement, orientation: int) -> scipy.sparse.csr_array:
    """T, where DOLFINx's basis in a cell is T times the reference one. The coefficients are Tᵀ times the unknowns."""
    blocks = [np.eye(part.dim) for part in _parts(element)]
    for part, block in zip(_parts(element), blocks):
        # A mere permutation is already in DOLFINx's numbering.
        if not part.dof_transformations_are_permutations:
            part.T_apply(block.reshape(-1), part.dim, orientation)
    whole = scipy.linalg.block_diag(*blocks)
    return scipy.sparse.csr_array(whole * (abs(whole) > NEGLIGIBLE))


def _block_diagonal(blocks: list[np.ndarray]) -> np.ndarray:
    """Along the last two axes."""
    rows, columns = np.cumsum([(0, 0), *(block.shape[-2:] for block in blocks)], axis=0).T
    whole = np.zeros((*blocks[0].shape[:-2], rows[-1], columns[-1]))
    for i, block in enumerate(blocks):
        whole[..., rows[i] : rows[i + 1], columns[i] : columns[i + 1]] = block
    return whole


def _tables(part: basix.finite_element.FiniteElement, reference: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The basis, and its curl or a scalar's gradient, each by ([cell,] point, component, function)."""
    table = part.tabulate(1, np.ascontiguousarray(reference.reshape(-1, reference.shape[-1])))
    values, slopes = table[0].mT, np.moveaxis(table[1:], 3, 1)
    if part.value_size == 1:
        derivatives = slopes[:, 0].swapaxes(0, 1)
    else:
        pairs = [(0, 1)] if part.value_size == 2 else [(1, 2), (2, 0), (0, 1)]
        derivatives = np.stack([slopes[i, j] - slopes[j, i] for i, j in pairs], axis=1)
    return tuple(each.reshape(*reference.shape[:-1], -1, part.dim) for each in (values, derivatives))


def _maps(part: basix.finite_element.FiniteElement, inverse_jacobians: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From those to the cells: gradients and edge elements by J⁻ᵀ, and curls by J / det J, or in a plane 1 / det J."""
    if part.value_size == 1:
        return np.ones((*inverse_jacobians.shape[:2], 1, 1)), inverse_jacobians.mT
    inverse_determinants, jacobians = invert(inverse_jacobians)
    return inverse_jacobians.mT, inverse_determinants[..., None, None] * (jacobians if part.value_size == 3 else 1)


@dataclass(frozen=True)
class EdgePatch(MeshPatch):
    # For the values and for the derivatives: the tables, and the maps by (cell, point, component, component).
    # Then the matrix from a field to the coefficients of all the cells.
    _tables: list[np.ndarray]
    _maps: list[np.ndarray]
    _coefficients: scipy.sparse.csr_array

    def _flat_table(self, which: int) -> np.ndarray:
        table = self._tables[which]
        return table.reshape(*table.shape[:-3], -1, table.shape[-1])

    def _evaluate(self, which: int, fields: np.ndarray) -> np.ndarray:
        coefficients = (self._coefficients @ fields).reshape(len(self.cells), -1, fields.shape[1])
        reference = real_product(self._flat_table(which), coefficients)
        return real_product(self._maps[which], reference.reshape(*self.weights.shape, -1, fields.shape[1]))

    def values(self, fields: np.ndarray) -> np.ndarray:
        return self._evaluate(0, fields)

    def derivatives(self, fields: np.ndarray) -> np.ndarray:
        return self._evaluate(1, fields)

    def add_load(self, load: np.ndarray, monopoles: np.ndarray | None, dipoles: np.ndarray | None) -> None:
        for which, sources in enumerate((monopoles, dipoles)):
            if sources is not None:
                reference = real_product(self._maps[which].mT, sources.reshape(*self.weights.shape, -1, 1))
                by_cell = real_product(self._flat_table(which).mT, reference.reshape(len(self.cells), -1, 1))
                load += self._coefficients.T @ by_cell.reshape(-1, 1)


class EdgeSpace(Space):
    """Its methods are those of `Space`."""

    value_shape = (3,)
    kinds = (Kind.POLAR, Kind.AXIAL)
    covariance = 1
    is_continuous = False

    def __init__(self, partition: Partition, family: ElementFamily, degree: int) -> None:
        super().__init__(partition, family, degree)
        topology = self.dolfinx().mesh.topology
        topology.create_entity_permutations()
        orientations, self._orientation = np.unique(topology.get_cell_permutation_info(), return_inverse=True)
        self._transformations = [_transformation(self.element, int(each)) for each in orientations]
        self._coefficients = self._by_cell_matrix([t.T for t in self._transformations])

    def _by_cell_matrix(self, blocks: list[scipy.sparse.csr_array]) -> scipy.sparse.csr_array:
        """The matrix that takes each cell's unknowns through the block of its orientation."""
        size = self.element.dim
        entries = [(np.empty(0), np.empty(0, int), np.empty(0, int))]
        for number, block in enumerate(map(scipy.sparse.coo_array, blocks)):
            cells = np.flatnonzero(self._orientation == number)
            rows = size * cells[:, None] + block.row
            columns = self._dofs[cells][:, block.col]
            entries.append((np.tile(block.data, len(cells)), rows.ravel(), columns.ravel()))
        values, rows, columns = map(np.concatenate, zip(*entries))
        return scipy.sparse.csr_array((values, (rows, columns)), shape=(self._dofs.size, len(self.global_rows)))

    def by_cell(self, fields: np.ndarray) -> np.ndarray:
        return (self._coefficients @ fields).reshape(*self._dofs.shape, *fields.shape[1:])

    def from_cells(self, coefficients: np.ndarray) -> np.ndarray:
        unknowns = np.empty_like(coefficients)
        for number, transformation in enumerate(self._transformations):
            own = self._orientation == number
            unknowns[own] = real_product(np.linalg.inv(transformation.T.toarray()), coefficients[own])
        return super().from_cells(unknowns)

    def as_unknowns(self, sides: np.ndarray, moments: np.ndarray) -> np.ndarray:
        closures = np.array(self.element.entity_closure_dofs[self.cells.dimension - 1])[sides[:, 1]]
        blocks = [
            self._transformations[self._orientation[cell]][own][:, own] for cell, own in zip(sides[:, 0], closures)
        ]
        return np.array([block @ own for block, own in zip(blocks, moments)])

    def interpolated(self, lower: Space, fields: np.ndarray) -> np.ndarray:
        """By Basix's operator on the reference cell, as DOLFINx's matrix doesn't take a mixed element."""
        operators = map(basix.compute_interpolation_operator, _parts(lower.element), _parts(self.element))
        return self.from_cells(real_product(scipy.linalg.block_diag(*operators), lower.by_cell(fields)))[: self.rows]

    def _both_tables(self, reference: np.ndarray) -> list[np.ndarray]:
        return [
            _block_diagonal(list(each)) for each in zip(*(_tables(part, reference) for part in _parts(self.element)))
        ]

    def _patch(self, rule: Rule, reference: np.ndarray) -> EdgePatch:
        maps = [_block_diagonal(list(each)) for each in zip(*(_maps(part, rule[4]) for part in _parts(self.element)))]
        rows = (self.element.dim * rule[1][:, None] + np.arange(self.element.dim)).ravel()
        return EdgePatch(*rule, self._both_tables(reference), maps, self._coefficients[rows])

    @property
    def _needed(self) -> int:
        """Whether the values alone (1) give the field in space, or only with the derivatives (2)."""
        return 1 if self.dimension == self.cells.dimension else 2

    def on_straight_cells(self, fields: np.ndarray) -> dolfinx.fem.Function:
        """The components in the reference cell are polynomials, which discontinuous Lagrange elements hold."""
        scalar = basix.ufl.element("DG", self.cells.cell_type, self.degree, basix.LagrangeVariant.gll_warped)
        table = np.concatenate(self._both_tables(scalar.basix_element.points)[: self._needed], axis=1)
        stacked = basix.ufl.blocked_element(scalar, shape=(table.shape[1] * fields.shape[1],))
        space = dolfinx.fem.functionspace(self.partition.straight(), stacked)
        function = dolfinx.fem.Function(space, dtype=np.complex128)
        nodal = table.reshape(-1, self.element.dim)
        values = real_product(nodal, self.by_cell(fields)).reshape(-1, stacked.block_size)
        function.x.array.reshape(-1, stacked.block_size)[np.ravel(space.dofmap.list)] = values
        return function

    def from_unknown(
        self, chosen: np.ndarray, reference: np.ndarray, points: np.ndarray, unknown: np.ndarray
    ) -> np.ndarray:
        """Here by (point, component, field): the element's values, and then any derivatives."""
        inverses = invert(self._geometry(chosen, reference[:, None])[1])[1]
        maps = list(zip(*(_maps(part, inverses) for part in _parts(self.element))))[: self._needed]
        matrices = _block_diagonal([block for each in maps for block in each])[:, 0]
        return real_product(matrices, unknown.reshape(*matrices.shape[:2], -1))
