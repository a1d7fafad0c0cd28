"""The cells' matrices, which DOLFINx assembles on one pattern."""

from collections.abc import Mapping
from functools import cached_property

import dolfinx
import numpy as np

from fenics_resonances.assembly.kernels import Kernel
from fenics_resonances.assembly.stretch import Stretch, quadrature_degree
from fenics_resonances.assembly.weights import Components, pml_tensors
from fenics_resonances.eigensolvers.pattern import Pattern
from fenics_resonances.fields.space import Space
from fenics_resonances.formulations.formulation import Formulation, Term
from fenics_resonances.meshing.cells import PML
from fenics_resonances.meshing.reference import quadrature
from fenics_resonances.scaled.coefficients import Coefficient

# A weight is constant in a cell if it varies by less than this share, which is rounding.
CONSTANT = 1e-13
# The cheap forms repay their compilation and their passes from this share of the cells on.
LEAST_CHEAP_SHARE = 0.3


def owned_rows(matrix: dolfinx.la.MatrixCSR, rows: int) -> tuple[np.ndarray, np.ndarray]:
    """Each entry's global column, and where each row begins."""
    pointers, columns = matrix.indptr[: rows + 1], matrix.index_map(1)
    global_columns = np.append(np.arange(*columns.local_range), columns.ghosts).astype(np.int32)
    return global_columns[matrix.indices[: pointers[-1]]], pointers.astype(np.int32)


def quadrature_points(formulation: Formulation, space: Space) -> np.ndarray:
    """Where an `Assembler` needs its weights, by (local cell, point, coordinate of the mesh)."""
    reference, _ = quadrature(space.cells.cell_type, quadrature_degree(formulation, space))
    return space.cells.points(reference)


class Assembler:
    """Gives the entries of this rank's rows. All methods are collective."""

    def __init__(self, formulation: Formulation, space: Space, stretch: Stretch | None, has_tensors: bool) -> None:
        self._formulation, self._space = formulation, space
        self._components = Components.of(space, stretch, has_tensors)
        self._tensors = pml_tensors(formulation, space, stretch, self._components) if stretch else None
        self._is_straight = self._cells_for_cheap_forms()
        self._kernels: dict[bool, Kernel] = {}

    def _cells_for_cheap_forms(self) -> np.ndarray:
        """In a plane, putting the entries in place costs more than computing them, and no form is cheaper."""
        cells, comm = self._space.cells, self._space.comm
        if cells.cell_type != "tetrahedron":
            return np.zeros(len(cells), bool)
        is_straight = cells.are_straight()
        return is_straight & (comm.allreduce(is_straight.sum()) > LEAST_CHEAP_SHARE * comm.allreduce(len(cells)))

    def _kernel(self, is_cheap: bool) -> Kernel:
        if is_cheap not in self._kernels:
            self._kernels[is_cheap] = Kernel(self._formulation, self._space, self._components, is_cheap)
        return self._kernels[is_cheap]

    @cached_property
    def _matrix(self) -> dolfinx.la.MatrixCSR:
        """The one into which each pass is assembled."""
        kernel = self._kernel(self._space.comm.allreduce(self._is_straight.sum()) > 0)
        pattern = dolfinx.fem.create_sparsity_pattern(kernel.form(Term.MASS, 0, np.arange(len(self._space.cells)), 0))
        pattern.finalize()
        return dolfinx.la.matrix_csr(pattern, dtype=np.float64)

    def pattern(self) -> Pattern:
        space = self._space
        return Pattern(*owned_rows(self._matrix, space.rows), space.interior_rows(), space.element.dim)

    def _in_components(self, term: Term, weights: Coefficient) -> np.ndarray:
        """By (cell, point, component), with any PML's tensors. The materials in a PML are isotropic."""
        components = self._components.of_coefficient(weights)
        if self._tensors:
            is_stretched = self._space.cells.regions == PML
            components[is_stretched] = components[is_stretched, :, :1] * self._tensors[term]
        return components

    def _real_pass(self, term: Term, part: int, weights: np.ndarray) -> np.ndarray | float:
        """A view of the entries, until the next pass. Cells whose weights vanish are skipped."""
        sizes, comm = abs(weights).max(axis=(1, 2), initial=0), self._space.comm
        if not comm.allreduce(sizes.any()):
            return 0.0
        is_cheap = self._is_straight & (np.ptp(weights, axis=1).max(axis=1) <= CONSTANT * sizes)
        matrix = self._matrix
        matrix.data[:] = 0
        for cheap, points in ((True, slice(1)), (False, slice(None))):
            cells = np.flatnonzero((is_cheap == cheap) & (sizes > 0))
            if comm.allreduce(len(cells)):
                dolfinx.fem.assemble_matrix(matrix, self._kernel(cheap).form(term, part, cells, weights[cells, points]))
        matrix.scatter_reverse()
        return matrix.data[: matrix.indptr[self._space.rows]]

    def weighted(self, term: Term, factors: Mapping[int, float], weights: Coefficient) -> np.ndarray:
        """A term's entries for some parts of the field: Σ c² times each part's, for the factors c by part.

        The weights are complex, by (local cell, quadrature point).
        """
        components = self._in_components(term, weights)
        entries = np.zeros(self._matrix.indptr[self._space.rows], complex)
        for part, factor in factors.items():
            entries.real += self._real_pass(term, part, factor**2 * components.real)
            entries.imag += self._real_pass(term, part, factor**2 * components.imag)
        return entries
