"""A formulation's forms, compiled once for each kind of cell and degree, and assembled by DOLFINx."""

from dataclasses import dataclass
from functools import cached_property, partial

import basix.ufl
import dolfinx
import numpy as np
import scipy.sparse
import ufl
from dolfinx.fem import IntegralType

from fenics_resonances.assembly.form_cache import compile_form, once_for_all_ranks
from fenics_resonances.assembly.stretch import Stretch, quadrature_degree
from fenics_resonances.fields.space import Space
from fenics_resonances.forms.dtn import local_boundary_term
from fenics_resonances.formulations.formulation import Formulation, Term
from fenics_resonances.meshing.cells import PML
from fenics_resonances.meshing.reference import quadrature

# The number of the integral over the outer boundary.
OUTER_BOUNDARY = 1


@dataclass(frozen=True)
class _Compiled:
    form: dolfinx.fem.forms.CompiledForm
    weight: ufl.Coefficient
    # The azimuthal order, and then the numbers of any PML.
    constants: list[ufl.Constant]


@dataclass(frozen=True)
class Pattern:
    """Where the entries of this rank's rows stand: their global columns, and where each row begins."""

    columns: np.ndarray
    pointers: np.ndarray

    def matrix(self, entries: np.ndarray, width: int, added_rows: int = 0) -> scipy.sparse.csr_array:
        """It shares the arrays. Any added rows are empty."""
        pointers = np.pad(self.pointers, (0, added_rows), mode="edge")
        return scipy.sparse.csr_array((entries, self.columns, pointers), shape=(len(pointers) - 1, width))


def _owned_rows(matrix: dolfinx.la.MatrixCSR, rows: int) -> Pattern:
    pointers, columns = matrix.indptr[: rows + 1], matrix.index_map(1)
    global_columns = np.append(np.arange(*columns.local_range), columns.ghosts).astype(np.int32)
    return Pattern(global_columns[matrix.indices[: pointers[-1]]], pointers.astype(np.int32))


class Assembler:
    """Gives this rank's rows of matrices. All methods are collective."""

    def __init__(self, formulation: Formulation, space: Space, stretch: Stretch | None = None) -> None:
        self.space = space
        self.formulation = formulation
        self._functions = space.dolfinx()
        self._stretch = stretch
        self._degree = quadrature_degree(formulation, space)
        self._weight_element = basix.ufl.quadrature_element(space.cells.cell_type, degree=self._degree)
        self._weights = dolfinx.fem.functionspace(self._functions.mesh, self._weight_element)

    def _has_boundary_mass(self, stretch: Stretch | None) -> bool:
        """Only the DtN map of a scalar needs it."""
        return not (stretch or self.space.value_shape)

    def _compile(self, stretch: Stretch | None) -> _Compiled:
        """All the terms as numbered integrals of one form, so that the compiler runs once.

        Materials enter as values at quadrature points and the PML's numbers as constants, so no input
        recompiles it. The form without a PML is real, which assembles several times faster.
        """
        domain = ufl.Mesh(self._functions.mesh.ufl_domain().ufl_coordinate_element())
        functions = ufl.FunctionSpace(domain, self.space.element)
        u, v = ufl.TrialFunction(functions), ufl.TestFunction(functions)
        weight = ufl.Coefficient(ufl.FunctionSpace(domain, self._weight_element))
        order, *layer = constants = [ufl.Constant(domain) for _ in range(1 + len(stretch.numbers if stretch else ()))]
        formulation, x = self.formulation, ufl.SpatialCoordinate(domain)
        dx, ds = (ufl.Measure(name, domain, metadata={"quadrature_degree": self._degree}) for name in ("dx", "ds"))
        rho, eta = formulation.pml_weights(x, lambda y: stretch.tensors(y, *layer)) if stretch else (1, 1)
        form = formulation.terms(weight * rho, weight * eta, u, v, dx, order)
        if self._has_boundary_mass(stretch):
            trial, test = (formulation.on_boundary(each, order) for each in (u, v))
            form += local_boundary_term(formulation.boundary_weight(x) * trial, test, ds(OUTER_BOUNDARY))
        return _Compiled(compile_form(self.space.comm, form, np.complex128 if stretch else float), weight, constants)

    def quadrature_points(self) -> np.ndarray:
        """Where `weighted` needs its weights in each local cell, in the mesh's coordinates."""
        return self.space.cells.points(quadrature(self.space.cells.cell_type, self._degree)[0])

    def _form(
        self, kind: IntegralType, number: int, entities: np.ndarray, weights: np.ndarray, stretch: Stretch | None = None
    ) -> dolfinx.fem.Form:
        """One of the form's integrals, over some cells or facets. The weights are complex only with a stretch."""
        space, mesh, name = self.space, self._functions.mesh, self.formulation.name
        key = (name, space.cells.cell_type, space.cells.order, space.degree, stretch and stretch.tensors)
        compiled = once_for_all_ranks(space.comm, key, lambda: self._compile(stretch))
        nothing = np.empty(0, np.int32)
        domains = {IntegralType.cell: {int(term): nothing for term in Term}}
        if self._has_boundary_mass(stretch):
            domains[IntegralType.exterior_facet] = {OUTER_BOUNDARY: nothing}
        domains[kind][int(number)] = entities.astype(np.int32).ravel()
        numbers = np.array([space.sector.order, *(stretch.numbers if stretch else ())], complex if stretch else float)
        weight = dolfinx.fem.Function(self._weights, dtype=numbers.dtype)
        weight.x.array[np.asarray(self._weights.dofmap.list)] = weights
        return dolfinx.fem.create_form(
            compiled.form,
            [self._functions] * 2,
            mesh,
            {kind: list(terms.items()) for kind, terms in domains.items()},
            {compiled.weight: weight},
            {c: dolfinx.fem.Constant(mesh, x) for c, x in zip(compiled.constants, numbers)},
        )

    def _matrix(self, dtype: type) -> dolfinx.la.MatrixCSR:
        every_cell = self._form(IntegralType.cell, Term.MASS, np.arange(len(self.space.cells)), np.zeros(1))
        pattern = dolfinx.fem.create_sparsity_pattern(every_cell)
        pattern.finalize()
        return dolfinx.la.matrix_csr(pattern, dtype=dtype)

    @cached_property
    def _real(self) -> dolfinx.la.MatrixCSR:
        return self._matrix(np.float64)

    @cached_property
    def _complex(self) -> dolfinx.la.MatrixCSR:
        return self._matrix(np.complex128)

    def _entries(self, form: dolfinx.fem.Form, matrix: dolfinx.la.MatrixCSR) -> np.ndarray:
        """A view of them, until the matrix is used again."""
        matrix.data[:] = 0
        dolfinx.fem.assemble_matrix(matrix, form).scatter_reverse()
        return matrix.data[: matrix.indptr[self.space.rows]]

    def pattern(self) -> Pattern:
        """That which all the matrices share, so that sums are those of their entries."""
        return _owned_rows(self._real, self.space.rows)

    def weighted(self, term: Term, weights: np.ndarray) -> np.ndarray:
        """A term's entries, with weights by (local cell, quadrature point). Cells where they vanish are skipped."""
        is_stretched, comm = self.space.cells.regions == PML, self.space.comm
        over_cells = partial(self._form, IntegralType.cell, term)
        real = np.flatnonzero(weights.real.any(axis=1) & ~is_stretched)
        entries = self._entries(over_cells(real, weights.real), self._real).copy()
        if comm.allreduce(len(lossy := np.flatnonzero(weights.imag.any(axis=1) & ~is_stretched))):
            entries = entries + 1j * self._entries(over_cells(lossy, weights.imag), self._real)
        if comm.allreduce(len(stretched := np.flatnonzero(weights.any(axis=1) & is_stretched))):
            entries = entries + self._entries(over_cells(stretched, weights, self._stretch), self._complex)
        return entries

    def boundary_mass(self, facets: np.ndarray) -> scipy.sparse.csr_array:
        """This rank's rows of that over some of its outer facets, with global column numbers."""
        form = self._form(IntegralType.exterior_facet, OUTER_BOUNDARY, facets, np.zeros(1))
        matrix = dolfinx.fem.assemble_matrix(form)
        matrix.scatter_reverse()
        return _owned_rows(matrix, self.space.rows).matrix(
            matrix.data[: matrix.indptr[self.space.rows]].copy(), self.space.size
        )
