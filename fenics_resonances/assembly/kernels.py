"""A formulation's real forms, compiled once for each kind of cell and degree.

Materials and a PML enter as values at quadrature points, so no input recompiles them.
"""

from dataclasses import dataclass

import basix.ufl
import dolfinx
import numpy as np
import ufl
from dolfinx.fem import IntegralType

from fenics_resonances.assembly.form_cache import compile_form, once_for_all_ranks
from fenics_resonances.assembly.stretch import quadrature_degree
from fenics_resonances.assembly.weights import Components
from fenics_resonances.fields.space import Space
from fenics_resonances.formulations.formulation import Formulation, Term


def _integral_number(term: Term, part: int) -> int:
    return len(Term) * part + int(term)


@dataclass(frozen=True)
class _Compiled:
    form: dolfinx.fem.forms.CompiledForm
    weight: ufl.Coefficient
    integrals: set[int]


class Kernel:
    """The forms for any cells, or the cheap ones for straight simplices whose weights are constant.

    The cheap ones have an affine map, and rules that are just exact. All methods are collective.
    """

    def __init__(self, formulation: Formulation, space: Space, components: Components, is_cheap: bool) -> None:
        self._formulation, self._space, self._components = formulation, space, components
        kind, shape = space.cells.cell_type, (len(components.places),)
        if is_cheap:
            self._functions = dolfinx.fem.functionspace(space.partition.straight(), space.element)
            self._degrees = {Term.STIFFNESS: 2 * space.degree - 2, Term.MASS: 2 * space.degree}
            self._element = basix.ufl.element("DG", kind, 0, shape=shape)
        else:
            self._functions = space.dolfinx()
            self._degrees = dict.fromkeys(Term, quadrature_degree(formulation, space))
            self._element = basix.ufl.quadrature_element(kind, value_shape=shape, degree=self._degrees[Term.MASS])
        self._weight = dolfinx.fem.Function(
            dolfinx.fem.functionspace(self._functions.mesh, self._element), dtype=np.float64
        )
        key = (formulation.name, kind, 0 if is_cheap else space.cells.order, space.degree, components)
        self._compiled = once_for_all_ranks(space.comm, key, self._compile)

    def _compile(self) -> _Compiled:
        """Each term of each part as a numbered integral of one form, so that the compiler runs once."""
        domain = ufl.Mesh(self._functions.mesh.ufl_domain().ufl_coordinate_element())
        functions = ufl.FunctionSpace(domain, self._space.element)
        u, v = ufl.TrialFunction(functions), ufl.TestFunction(functions)
        weight = ufl.Coefficient(ufl.FunctionSpace(domain, self._element))
        rho = self._components.acting_on((self._space.dimension,), weight)
        eta = self._components.acting_on(self._space.value_shape, weight)
        integrals = []
        for part, factors in enumerate(np.eye(len(self._formulation.factors(0)), dtype=int).tolist()):
            dx = {
                term: ufl.dx(_integral_number(term, part), domain=domain, metadata={"quadrature_degree": degree})
                for term, degree in self._degrees.items()
            }
            integrals += self._formulation.terms(rho, eta, u, v, dx, factors).integrals()
        form = ufl.Form([each for each in integrals if not isinstance(each.integrand(), ufl.classes.Zero)])
        numbers = {each.subdomain_id() for each in form.integrals()}
        return _Compiled(compile_form(self._space.comm, form, float), weight, numbers)

    def form(self, term: Term, part: int, cells: np.ndarray, weights: np.ndarray | float) -> dolfinx.fem.Form:
        """One integral over some local cells, with real weights by (such cell, point, component)."""
        compiled, slots = self._compiled, np.asarray(self._weight.function_space.dofmap.list)
        self._weight.x.array.reshape(-1, len(self._components.places))[slots[cells]] = weights
        domains = [
            (number, cells.astype(np.int32) if number == _integral_number(term, part) else np.empty(0, np.int32))
            for number in sorted(compiled.integrals)
        ]
        spaces, mesh = [self._functions] * 2, self._functions.mesh
        return dolfinx.fem.create_form(
            compiled.form, spaces, mesh, {IntegralType.cell: domains}, {compiled.weight: self._weight}, {}
        )
