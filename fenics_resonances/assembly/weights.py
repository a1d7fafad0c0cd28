"""The weights ρ and η of the terms at quadrature points: the materials', times any PML's tensors.

They are complex numbers here, and each of their parts is assembled by a real kernel, which is several times faster.
"""

from dataclasses import dataclass

import basix.ufl
import dolfinx
import numpy as np
import ufl
from dolfinx.fem import IntegralType

from fenics_resonances.assembly.form_cache import compile_form, once_for_all_ranks
from fenics_resonances.assembly.stretch import Stretch, quadrature_degree
from fenics_resonances.fields.space import Space
from fenics_resonances.formulations.formulation import Formulation, Term
from fenics_resonances.meshing.cells import PML
from fenics_resonances.scaled.coefficients import Coefficient


@dataclass(frozen=True)
class Components:
    """Those of a symmetric tensor of some size that aren't zero. With the size 0, a weight is one number."""

    size: int = 0
    is_diagonal: bool = True

    @classmethod
    def of(cls, space: Space, stretch: Stretch | None, has_tensors: bool) -> "Components":
        """Those that a PML's tensors and the materials' need."""
        if has_tensors:
            return cls(space.dimension, is_diagonal=False)
        return cls(space.dimension, stretch.is_diagonal) if stretch else cls()

    @property
    def places(self) -> list[tuple[int, int]]:
        """Each one's row and column."""
        upper = [(i, j) for i in range(self.size) for j in range(i, self.size)]
        return [(i, j) for i, j in upper if i == j or not self.is_diagonal] or [(0, 0)]

    @property
    def identity(self) -> np.ndarray:
        return np.array([i == j for i, j in self.places], float)

    def of_coefficient(self, coefficient: Coefficient) -> np.ndarray:
        """Its components, along a new last axis."""
        if not coefficient.is_tensor:
            return coefficient.values[..., None] * self.identity
        rows, columns = np.transpose(self.places)
        return coefficient.values[..., rows, columns]

    def acting_on(self, shape: tuple[int, ...], values: ufl.core.expr.Expr) -> ufl.core.expr.Expr:
        """The weight for a field of some shape, from a vector of the components. That of a scalar is a number."""
        if not (self.size and shape):
            return values[0]
        rows = [[0] * self.size for _ in range(self.size)]
        for (i, j), value in zip(self.places, values):
            rows[i][j] = rows[j][i] = value
        return ufl.as_matrix(rows)

    def listed(self, weight: ufl.core.expr.Expr) -> list[ufl.core.expr.Expr]:
        """The inverse of `acting_on`. A scalar stands for that multiple of the identity."""
        if weight.ufl_shape:
            return [weight[place] for place in self.places]
        return [weight * int(each) for each in self.identity]


def _compile_tensors(
    formulation: Formulation, space: Space, stretch: Stretch, components: Components, element: ufl.AbstractFiniteElement
) -> tuple[dolfinx.fem.forms.CompiledForm, list[ufl.Constant]]:
    """The integrals of 1 and of each component against functions that are 1 at a single quadrature point."""
    domain = ufl.Mesh(space.dolfinx().mesh.ufl_domain().ufl_coordinate_element())
    numbers = [ufl.Constant(domain) for _ in stretch.numbers]
    rho, eta = formulation.pml_weights(ufl.SpatialCoordinate(domain), lambda x: stretch.tensors(x, *numbers))
    values = ufl.as_vector([1, *components.listed(rho), *components.listed(eta)])
    dx = ufl.Measure("dx", domain, metadata={"quadrature_degree": quadrature_degree(formulation, space)})
    form = ufl.inner(values, ufl.TestFunction(ufl.FunctionSpace(domain, element))) * dx(1)
    return compile_form(space.comm, form, np.complex128), numbers


def pml_tensors(
    formulation: Formulation, space: Space, stretch: Stretch, components: Components
) -> dict[Term, np.ndarray]:
    """The factors of ρ and η by (local cell of the PML, quadrature point, component). Collective."""
    count, cells, mesh = len(components.places), space.cells, space.dolfinx().mesh
    degree = quadrature_degree(formulation, space)
    element = basix.ufl.quadrature_element(cells.cell_type, value_shape=(1 + 2 * count,), degree=degree)
    key = ("tensors", formulation.name, cells.cell_type, cells.order, degree, stretch.tensors, components)
    compiled, numbers = once_for_all_ranks(
        space.comm, key, lambda: _compile_tensors(formulation, space, stretch, components, element)
    )
    at_points = dolfinx.fem.functionspace(mesh, element)
    stretched = np.flatnonzero(cells.regions == PML).astype(np.int32)
    constants = {c: dolfinx.fem.Constant(mesh, complex(x)) for c, x in zip(numbers, stretch.numbers)}
    form = dolfinx.fem.create_form(compiled, [at_points], mesh, {IntegralType.cell: [(1, stretched)]}, {}, constants)
    integrals = dolfinx.fem.assemble_vector(form).array.reshape(-1, 1 + 2 * count)
    by_cell = integrals[np.asarray(at_points.dofmap.list)[stretched]]
    return dict(zip(Term, np.split(by_cell[..., 1:] / by_cell[..., :1], 2, axis=2)))
