"""Light in a body of revolution: `Maxwell` with the forms of forms/revolution.py. Its patches are in space."""

from collections.abc import Mapping
from dataclasses import dataclass

import basix
import basix.ufl
import numpy as np
import ufl

from fenics_resonances.fields.revolved import RevolvedEdgeSpace
from fenics_resonances.fields.space import Space
from fenics_resonances.forms.revolution import (
    electric_curl,
    electric_factors,
    electric_field,
    in_space,
    revolved_product,
)
from fenics_resonances.formulations.formulation import Factors, PmlTensors, Term
from fenics_resonances.formulations.maxwell import Maxwell, nedelec
from fenics_resonances.formulations.scalar import Scalar
from fenics_resonances.meshing.curving import SAME_NODE
from fenics_resonances.meshing.partition import Partition

# The entries of the element's values and derivatives.
U_R, U_Z, E, ROT_U, E_BY_R, E_BY_Z = range(6)


def _element(cell_type: str, degree: int) -> ufl.AbstractFiniteElement:
    """Of (U, e)."""
    return basix.ufl.mixed_element([nedelec(cell_type, degree), Scalar.element(cell_type, degree)])


def _amplitudes(r: np.ndarray, m: int) -> tuple[np.ndarray, np.ndarray]:
    """`electric_field` and `electric_curl` as matrices on the entries."""
    if m:
        field = [{U_R: r / m, E: -1 / m, E_BY_R: -r / m}, {E: 1}, {U_Z: r / m, E_BY_Z: -r / m}]
        curl = [{U_Z: -1}, {ROT_U: r / m, U_Z: 1 / m}, {U_R: 1}]
    else:
        field, curl = [{U_R: 1}, {E: r}, {U_Z: 1}], [{E_BY_Z: -r}, {ROT_U: 1}, {E: 2, E_BY_R: r}]
    matrices = np.zeros((2, *r.shape, 3, 6))
    for matrix, rows in zip(matrices, (field, curl)):
        for component, row in enumerate(rows):
            for entry, factor in row.items():
                matrix[..., component, entry] = factor
    if m != 1:
        # Only the order 1 points across the axis. The others do so within the discretisation's error, which is cleared.
        matrices[:, r < SAME_NODE, :2] = 0
    return matrices[0], matrices[1]


@dataclass(frozen=True)
class RevolvedMaxwell(Maxwell):
    name: str = "Maxwell of revolution"
    # E has one degree more than the element, and the measure has r, for which the plain rule allows.
    extra_degree: int = 2

    def space(self, partition: Partition, degree: int) -> Space:
        assert self.structure.frame.meridian
        return RevolvedEdgeSpace(partition, _element, degree, self.structure.frame.meridian, _amplitudes)

    def factors(self, order: int) -> tuple[float, ...]:
        return electric_factors(order)

    def terms(
        self,
        rho: ufl.core.expr.Expr,
        eta: ufl.core.expr.Expr,
        u: ufl.Argument,
        v: ufl.Argument,
        dx: Mapping[Term, ufl.Measure],
        factors: Factors,
    ) -> ufl.Form:
        x = ufl.SpatialCoordinate(dx[Term.MASS].ufl_domain())
        unknowns = [ufl.split(each) for each in (u, v)]
        curls = [electric_curl(edge, e, x, factors) for edge, e in unknowns]
        fields = [electric_field(edge, e, x, factors) for edge, e in unknowns]
        stiffness = revolved_product(rho, curls, x, dx[Term.STIFFNESS])
        return stiffness + revolved_product(eta, fields, x, dx[Term.MASS])

    def trace_element(self, facet_type: str, degree: int) -> ufl.AbstractFiniteElement:
        """Along an edge, Nédélec's basis is Legendre's polynomials, over the edge's length."""
        along = basix.ufl.element("DG", facet_type, degree - 1, basix.LagrangeVariant.legendre)
        return basix.ufl.mixed_element([along, Scalar.element(facet_type, degree)])

    def on_boundary(self, u: ufl.Argument, factors: Factors) -> ufl.core.expr.Expr:
        domain, (along, e) = u.ufl_function_space().ufl_domain(), ufl.split(u)
        tangent = ufl.Jacobian(domain)[:, 0]
        return electric_field(along * tangent / ufl.dot(tangent, tangent), e, ufl.SpatialCoordinate(domain), factors)

    def boundary_weight(self, x: ufl.SpatialCoordinate) -> ufl.core.expr.Expr:
        return x[0]

    def pml_weights(self, x: ufl.SpatialCoordinate, tensors: PmlTensors) -> tuple[ufl.core.expr.Expr, ...]:
        return super().pml_weights(in_space(x), tensors)
