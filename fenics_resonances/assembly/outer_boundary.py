"""The integrals over the outer boundary that a DtN map needs. Each is assembled once for all the sectors."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import dolfinx
import numpy as np
import scipy.sparse
import ufl
from dolfinx.fem import IntegralType

from fenics_resonances.assembly.form_cache import compile_form, once_for_all_ranks
from fenics_resonances.assembly.matrices import owned_rows
from fenics_resonances.assembly.moments import Moments, boundary_moments
from fenics_resonances.assembly.stretch import quadrature_degree
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.fields.space import Space
from fenics_resonances.forms.dtn import local_boundary_term
from fenics_resonances.formulations.formulation import Formulation


@dataclass(frozen=True)
class BoundaryAssembler:
    """For the sector of its space. All methods are collective."""

    formulation: Formulation
    space: Space
    _facet_matrices: dict[tuple[int, int], np.ndarray] = field(default_factory=dict)
    _masses: dict[bool, scipy.sparse.csr_array] = field(default_factory=dict)

    def in_sector(self, sector: Sector) -> "BoundaryAssembler":
        """One that shares all that has been assembled."""
        return replace(self, space=self.space.in_sector(sector))

    def moments(self, harmonics: Callable[[np.ndarray], np.ndarray], their_degree: int) -> Moments:
        """As `boundary_moments`."""
        return boundary_moments(self.formulation, self.space, harmonics, their_degree, self._facet_matrices)

    def _compile_mass(self) -> tuple[dolfinx.fem.forms.CompiledForm, list[ufl.Constant]]:
        formulation, space = self.formulation, self.space
        domain = ufl.Mesh(space.dolfinx().mesh.ufl_domain().ufl_coordinate_element())
        functions = ufl.FunctionSpace(domain, space.element)
        factors = [ufl.Constant(domain) for _ in formulation.factors(0)]
        trial = formulation.on_boundary(ufl.TrialFunction(functions), factors)
        test = formulation.on_boundary(ufl.TestFunction(functions), factors)
        ds = ufl.ds(1, domain=domain, metadata={"quadrature_degree": quadrature_degree(formulation, space)})
        form = local_boundary_term(formulation.boundary_weight(ufl.SpatialCoordinate(domain)) * trial, test, ds)
        return compile_form(space.comm, form, float), factors

    def boundary_mass(self, facets: np.ndarray) -> scipy.sparse.csr_array:
        """This rank's rows of a scalar's mass matrix over some of its outer facets, with global column numbers."""
        space, functions = self.space, self.space.dolfinx()
        key = ("boundary", self.formulation.name, space.cells.cell_type, space.cells.order, space.degree)
        compiled, factors = once_for_all_ranks(space.comm, key, self._compile_mass)
        values = self.formulation.factors(space.sector.order)
        constants = {factor: dolfinx.fem.Constant(functions.mesh, float(x)) for factor, x in zip(factors, values)}
        domains = {IntegralType.exterior_facet: [(1, facets.astype(np.int32).ravel())]}
        form = dolfinx.fem.create_form(compiled, [functions] * 2, functions.mesh, domains, {}, constants)
        matrix = dolfinx.fem.assemble_matrix(form)
        matrix.scatter_reverse()
        columns, pointers = owned_rows(matrix, space.rows)
        rows = np.repeat(np.arange(space.rows), np.diff(pointers))
        # DOLFINx gives each facet the entries of its whole cell.
        is_on_facets = space.fixed_rows(facets)
        kept = np.flatnonzero(is_on_facets[space.first_row + rows] & is_on_facets[columns])
        return scipy.sparse.csr_array((matrix.data[kept], (rows[kept], columns[kept])), (space.rows, space.size))

    def whole_mass(self) -> scipy.sparse.csr_array:
        """A copy of that over all of them. It is the same for all the azimuthal orders above 0."""
        is_above_zero = self.space.sector.order > 0
        if is_above_zero not in self._masses:
            self._masses[is_above_zero] = self.boundary_mass(self.space.partition.outer_facets)
        return self._masses[is_above_zero].copy()
