"""A formulation's forms, compiled once for each kind of cell and degree, and assembled by DOLFINx."""

from collections.abc import Sequence
from dataclasses import dataclass

import basix.ufl
import dolfinx
import numpy as np
import scipy.sparse
import ufl
from dolfinx.fem import IntegralType

from fenics_resonances.assembly.form_cache import compile_form, once_for_all_ranks
from fenics_resonances.fields.space import Space
from fenics_resonances.forms.dtn import local_boundary_term
from fenics_resonances.formulations.formulation import Formulation, Term
from fenics_resonances.meshing.reference import quadrature

# The number of the integral over the outer boundary.
OUTER_BOUNDARY = 1


@dataclass(frozen=True)
class _Compiled:
    form: dolfinx.fem.forms.CompiledForm
    weight: ufl.Coefficient
    # The azimuthal order, and then the numbers of any PML.
    constants: list[ufl.Constant]


class Assembler:
    """Gives this rank's rows of matrices, with global column numbers. All methods are collective."""

    def __init__(self, formulation: Formulation, space: Space) -> None:
        self.space, self.formulation, self._functions = space, formulation, space.dolfinx()
        # One degree more than a product of two basis functions helps on curved cells, but is dear in 3D.
        self._degree = (
            2 * space.degree + (0 if space.cells.cell_type == "tetrahedron" else 1) + formulation.extra_degree
        )
        self._weight_element = basix.ufl.quadrature_element(space.cells.cell_type, degree=self._degree)
        weights = dolfinx.fem.functionspace(self._functions.mesh, self._weight_element)
        self._weight = dolfinx.fem.Function(weights, dtype=float)

    def _has_boundary_mass(self, layer: Sequence) -> bool:
        """Only the DtN map of a scalar needs it."""
        return not (layer or self.space.value_shape)

    def _compile(self, pml_numbers: int) -> _Compiled:
        """All the terms as numbered integrals of one form, so that the compiler runs once.

        Materials enter as values at quadrature points and the PML's numbers as constants, so no input
        recompiles it. The resonators' form is real, which assembles several times faster.
        """
        domain = ufl.Mesh(self._functions.mesh.ufl_domain().ufl_coordinate_element())
        functions = ufl.FunctionSpace(domain, self.space.element)
        u, v = ufl.TrialFunction(functions), ufl.TestFunction(functions)
        weight = ufl.Coefficient(ufl.FunctionSpace(domain, self._weight_element))
        order, *layer = constants = [ufl.Constant(domain) for _ in range(1 + pml_numbers)]
        formulation, x = self.formulation, ufl.SpatialCoordinate(domain)
        dx, ds = (ufl.Measure(name, domain, metadata={"quadrature_degree": self._degree}) for name in ("dx", "ds"))
        if layer:
            rho, eta = formulation.pml_weights(x, layer)
            form = formulation.terms(rho, eta, u, v, dx, order)
        else:
            form = formulation.terms(weight, weight, u, v, dx, order)
        if self._has_boundary_mass(layer):
            trial, test = (formulation.on_boundary(each, order) for each in (u, v))
            form += local_boundary_term(formulation.boundary_weight(x) * trial, test, ds(OUTER_BOUNDARY))
        return _Compiled(compile_form(self.space.comm, form, np.complex128 if layer else float), weight, constants)

    def quadrature_points(self, cells: np.ndarray) -> np.ndarray:
        """Where `weighted` needs its weights, in the mesh's coordinates."""
        return self.space.cells[cells].points(quadrature(self.space.cells.cell_type, self._degree)[0])

    def _assemble(
        self, kind: IntegralType, number: int, entities: np.ndarray, layer: Sequence[float] = ()
    ) -> scipy.sparse.csr_array:
        """One of the form's integrals, over some cells or facets."""
        space, mesh = self.space, self._functions.mesh
        key = (self.formulation.name, space.cells.cell_type, space.cells.order, space.degree, len(layer))
        compiled = once_for_all_ranks(space.comm, key, lambda: self._compile(len(layer)))
        nothing = np.empty(0, np.int32)
        domains = {IntegralType.cell: {int(term): nothing for term in Term}}
        if self._has_boundary_mass(layer):
            domains[IntegralType.exterior_facet] = {OUTER_BOUNDARY: nothing}
        domains[kind][int(number)] = entities.astype(np.int32).ravel()
        numbers = np.array([space.sector.order, *layer], complex if layer else float)
        form = dolfinx.fem.create_form(
            compiled.form,
            [self._functions] * 2,
            mesh,
            {kind: list(terms.items()) for kind, terms in domains.items()},
            {compiled.weight: self._weight},
            {c: dolfinx.fem.Constant(mesh, x) for c, x in zip(compiled.constants, numbers)},
        )
        matrix = dolfinx.fem.assemble_matrix(form)
        matrix.scatter_reverse()
        pointers = matrix.indptr[: space.rows + 1]
        columns = matrix.index_map(1)
        global_columns = np.append(np.arange(*columns.local_range), columns.ghosts).astype(np.int32)
        data = (
            matrix.data[: pointers[-1]].copy(),
            global_columns[matrix.indices[: pointers[-1]]],
            pointers.astype(np.int32),
        )
        return scipy.sparse.csr_array(data, shape=(space.rows, space.size))

    def weighted(self, term: Term, cells: np.ndarray, weights: np.ndarray | float = 1.0) -> scipy.sparse.csr_array:
        """A term's matrix over some cells, with weights by (cell, quadrature point)."""
        slots = np.asarray(self._weight.function_space.dofmap.list)[cells]
        self._weight.x.array[slots] = np.real(weights)
        matrix = self._assemble(IntegralType.cell, term, cells)
        lossy = np.broadcast_to(np.imag(weights), slots.shape).any(axis=1)
        if self.space.comm.allreduce(int(lossy.any())):
            self._weight.x.array[slots] = np.imag(weights)
            matrix = matrix + 1j * self._assemble(IntegralType.cell, term, cells[lossy])
        return matrix

    def stretched(self, term: Term, cells: np.ndarray, layer: Sequence[float]) -> scipy.sparse.csr_array:
        """The same over the cells of a PML, which is given as for `Formulation.pml_weights`."""
        return self._assemble(IntegralType.cell, term, cells, layer)

    def boundary_mass(self) -> scipy.sparse.csr_array:
        return self._assemble(IntegralType.exterior_facet, OUTER_BOUNDARY, self.space.partition.outer_facets)
