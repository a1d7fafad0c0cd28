"""A PML's change of coordinates, and products of fields over its cells, with no matrix."""

from collections.abc import Callable
from dataclasses import dataclass

import basix.ufl
import dolfinx
import numpy as np
import ufl
from dolfinx.fem import IntegralType

from fenics_resonances.assembly.form_cache import compile_form, once_for_all_ranks
from fenics_resonances.eigenvectors import Eigenvectors
from fenics_resonances.fields.space import Space
from fenics_resonances.formulations.formulation import Formulation, Term
from fenics_resonances.parallel import total


@dataclass(frozen=True)
class Stretch:
    """One of the functions of forms/pml.py, and its arguments after the position. The last is the strength σ."""

    tensors: Callable[..., tuple[ufl.core.expr.Expr, ufl.core.expr.Expr]]
    numbers: tuple[float, ...]
    is_diagonal: bool = False


def quadrature_degree(formulation: Formulation, space: Space) -> int:
    """One degree more than a product of two basis functions helps on curved cells, but is dear in 3D."""
    return 2 * space.degree + (0 if space.cells.cell_type == "tetrahedron" else 1) + formulation.extra_degree


@dataclass(frozen=True)
class _Compiled:
    form: dolfinx.fem.forms.CompiledForm
    # The field, and the weights of the two terms. The factors of the field's parts, and the stretch's numbers.
    coefficients: list[ufl.Coefficient]
    constants: list[ufl.Constant]


def _compile(formulation: Formulation, space: Space, stretch: Stretch, by_strength: bool) -> _Compiled:
    domain = ufl.Mesh(space.dolfinx().mesh.ufl_domain().ufl_coordinate_element())
    functions = ufl.FunctionSpace(domain, space.element)
    by_cell = ufl.FunctionSpace(domain, basix.ufl.element("DG", space.cells.cell_type, 0))
    u, *weights = coefficients = [ufl.Coefficient(each) for each in (functions, by_cell, by_cell)]
    parts = [ufl.Constant(domain) for _ in formulation.factors(0)]
    *lengths, last = numbers = [ufl.Constant(domain) for _ in stretch.numbers]
    strength = ufl.variable(last)
    factors = formulation.pml_weights(ufl.SpatialCoordinate(domain), lambda x: stretch.tensors(x, *lengths, strength))
    rho, eta = (weight * (ufl.diff(f, strength) if by_strength else f) for weight, f in zip(weights, factors))
    dx = ufl.Measure("dx", domain, metadata={"quadrature_degree": quadrature_degree(formulation, space)})
    form = formulation.terms(rho, eta, u, ufl.TestFunction(functions), dict.fromkeys(Term, dx(1)), parts)
    return _Compiled(compile_form(space.comm, form, np.complex128), coefficients, parts + numbers)


def stretched_products(
    formulation: Formulation,
    space: Space,
    stretch: Stretch,
    cells: np.ndarray,
    weights: np.ndarray,
    vectors: Eigenvectors,
    by_strength: bool = False,
) -> np.ndarray:
    """The matrix of vᵢᵀ(A + M)uⱼ over some local cells of a PML, without assembling A or M. Collective.

    Args:
        weights: Those of A and M, by (term, cell, field j).
        by_strength: Whether to give its derivative by σ instead.
    """
    functions = space.dolfinx()
    key = (formulation.name, space.cells.cell_type, space.cells.order, space.degree, stretch.tensors, by_strength)
    compiled = once_for_all_ranks(space.comm, key, lambda: _compile(formulation, space, stretch, by_strength))
    by_cell = dolfinx.fem.functionspace(functions.mesh, ("DG", 0))
    u, *factors = given = [dolfinx.fem.Function(each, dtype=np.complex128) for each in (functions, by_cell, by_cell)]
    numbers = np.array([*formulation.factors(space.sector.order), *stretch.numbers], complex)
    form = dolfinx.fem.create_form(
        compiled.form,
        [functions],
        functions.mesh,
        {IntegralType.cell: [(1, cells.astype(np.int32))]},
        dict(zip(compiled.coefficients, given)),
        {c: dolfinx.fem.Constant(functions.mesh, x) for c, x in zip(compiled.constants, numbers)},
    )
    products = np.zeros((vectors.count, vectors.count), complex)
    slots = np.asarray(by_cell.dofmap.list)[cells, 0]
    for column in range(vectors.count):
        u.x.array[:] = vectors.right[:, column]
        for factor, weight in zip(factors, weights):
            factor.x.array[slots] = weight[:, column]
        products[:, column] = dolfinx.fem.assemble_vector(form).array @ vectors.left
    return total(space.comm, products)
