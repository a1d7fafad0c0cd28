"""The UFL forms, compiled once for each kind of cell and degree, and assembled by DOLFINx."""

from dataclasses import dataclass
from typing import Any

from mpi4py import MPI

import basix.ufl
import dolfinx
import numpy as np
import scipy.sparse
import ufl
from dolfinx.fem import IntegralType

from fenics_resonances.assembly.form_cache import compile_form
from fenics_resonances.assembly.space import Space
from fenics_resonances.forms.dtn import local_boundary_term
from fenics_resonances.forms.helmholtz import mass, stiffness
from fenics_resonances.forms.pml import radial_pml_tensors
from fenics_resonances.meshing.reference import quadrature

STIFFNESS, MASS = 1, 2


@dataclass(frozen=True)
class _Compiled:
    form: Any
    coefficient: ufl.Coefficient
    constants: list[ufl.Constant]


_compiled: dict[tuple, _Compiled] = {}


def quadrature_degree(space: Space) -> int:
    return 2 * space.degree + (space.cells.dimension < 3)


def _weight_element(space: Space) -> Any:
    return basix.ufl.quadrature_element(space.cells.cell_type, degree=quadrature_degree(space))


def _compile(space: Space, layer: bool) -> _Compiled:
    """All the terms as numbered integrals of one form, so that the compiler runs once.

    Materials enter as values at quadrature points and the PML's numbers as constants, so no input
    recompiles it. The resonators' form is real, which assembles several times faster.
    """
    key = (space.cells.cell_type, space.cells.order, space.degree, layer)
    # After work on other communicators, only some ranks may have the form.
    if not space.comm.allreduce(key in _compiled, MPI.LAND):
        domain = ufl.Mesh(space.dolfinx().mesh.ufl_domain().ufl_coordinate_element())
        functions = ufl.FunctionSpace(domain, space.dolfinx().ufl_element())
        u, v = ufl.TrialFunction(functions), ufl.TestFunction(functions)
        weight = ufl.Coefficient(ufl.FunctionSpace(domain, _weight_element(space)))
        constants = [ufl.Constant(domain) for _ in range(3 * layer)]
        metadata = {"quadrature_degree": quadrature_degree(space)}
        dx, ds = (ufl.Measure(name, domain, metadata=metadata) for name in ("dx", "ds"))
        rho, eta = radial_pml_tensors(ufl.SpatialCoordinate(domain), *constants) if layer else (weight, weight)
        form = stiffness(rho, u, v, dx(STIFFNESS)) + mass(eta, u, v, dx(MASS))
        if not layer:
            form += local_boundary_term(u, v, ds(1))
        form = compile_form(space.comm, form, np.complex128 if layer else np.float64)
        _compiled[key] = _Compiled(form, weight, constants)
    return _compiled[key]


class Assembler:
    """Gives this rank's rows of matrices, with global column numbers. All methods are collective."""

    def __init__(self, space: Space) -> None:
        self.space, self._functions = space, space.dolfinx()
        self._mesh = self._functions.mesh
        self._weight = dolfinx.fem.Function(dolfinx.fem.functionspace(self._mesh, _weight_element(space)), dtype=float)

    def quadrature_points(self, cells: np.ndarray) -> np.ndarray:
        """Where `weighted` needs its weights."""
        return self.space.cells[cells].points(quadrature(self.space.cells.cell_type, quadrature_degree(self.space))[0])

    def _assemble(self, kind: Any, term: int, entities: np.ndarray, layer: tuple[float, ...] = ()) -> Any:
        space, compiled = self.space, _compile(self.space, bool(layer))
        nothing = np.empty(0, np.int32)
        domains = {IntegralType.cell: {STIFFNESS: nothing, MASS: nothing}}
        if not layer:
            domains[IntegralType.exterior_facet] = {1: nothing}
        domains[kind][term] = entities.astype(np.int32).ravel()
        form = dolfinx.fem.create_form(
            compiled.form,
            [self._functions] * 2,
            self._mesh,
            {kind: list(terms.items()) for kind, terms in domains.items()},
            {compiled.coefficient: self._weight},
            {c: dolfinx.fem.Constant(self._mesh, np.complex128(x)) for c, x in zip(compiled.constants, layer)},
        )
        matrix = dolfinx.fem.assemble_matrix(form)
        matrix.scatter_reverse()
        pointers = matrix.indptr[: space.rows + 1]
        columns = matrix.index_map(1)
        numbers = np.append(np.arange(*columns.local_range), columns.ghosts).astype(np.int32)
        data = (matrix.data[: pointers[-1]].copy(), numbers[matrix.indices[: pointers[-1]]], pointers.astype(np.int32))
        return scipy.sparse.csr_array(data, shape=(space.rows, space.size))

    def weighted(self, term: int, cells: np.ndarray, weights: np.ndarray | float = 1.0) -> scipy.sparse.csr_array:
        """The `STIFFNESS` or `MASS` matrix over some cells."""
        dofs = np.asarray(self._weight.function_space.dofmap.list)[cells]
        self._weight.x.array[dofs] = np.real(weights)
        matrix = self._assemble(IntegralType.cell, term, cells)
        lossy = np.broadcast_to(np.imag(weights), dofs.shape).any(axis=1)
        if self.space.comm.allreduce(int(lossy.any())):
            self._weight.x.array[dofs] = np.imag(weights)
            matrix = matrix + 1j * self._assemble(IntegralType.cell, term, cells[lossy])
        return matrix

    def stretched(self, term: int, cells: np.ndarray, start: float, ramp_end: float, strength: float) -> Any:
        """The same over the PML's cells."""
        return self._assemble(IntegralType.cell, term, cells, (start, ramp_end, strength))

    def boundary_mass(self) -> scipy.sparse.csr_array:
        return self._assemble(IntegralType.exterior_facet, 1, self.space.partition.outer_facets)
