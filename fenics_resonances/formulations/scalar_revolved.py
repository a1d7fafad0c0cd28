"""Sound in a body of revolution: `Scalar` with the forms of forms/revolution.py. Its patches are in space."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import ufl

from fenics_resonances.fields.revolved import RevolvedSpace
from fenics_resonances.fields.space import Space
from fenics_resonances.forms.revolution import in_space, pressure, pressure_factors, pressure_gradient, revolved_product
from fenics_resonances.formulations.formulation import Factors, PmlTensors, Term
from fenics_resonances.formulations.scalar import Scalar
from fenics_resonances.meshing.partition import Partition


def _amplitudes(r: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
    """`pressure` and `pressure_gradient` as matrices on (ψ, ∂ψ/∂r, ∂ψ/∂z)."""
    factor, slope = (r, 1) if order else (np.ones_like(r), 0)
    value, gradient = np.zeros((*r.shape, 1, 3)), np.zeros((*r.shape, 3, 3))
    value[..., 0, 0] = gradient[..., 0, 1] = gradient[..., 2, 2] = factor
    gradient[..., 0, 0], gradient[..., 1, 0] = slope, -order
    return value, gradient


@dataclass(frozen=True)
class RevolvedScalar(Scalar):
    name: str = "scalar of revolution"
    # The mass term has r³, of which the plain rule allows for one.
    extra_degree: int = 2

    def space(self, partition: Partition, degree: int) -> Space:
        assert self.structure.frame.meridian
        return RevolvedSpace(partition, self.element, degree, self.structure.frame.meridian, _amplitudes)

    def factors(self, order: int) -> tuple[float, ...]:
        return pressure_factors(order)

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
        gradients, values = ([field(each, x, factors) for each in (u, v)] for field in (pressure_gradient, pressure))
        stiffness = revolved_product(rho, gradients, x, dx[Term.STIFFNESS])
        return stiffness + revolved_product(eta, values, x, dx[Term.MASS])

    def on_boundary(self, u: ufl.Argument, factors: Factors) -> ufl.core.expr.Expr:
        return pressure(u, ufl.SpatialCoordinate(u.ufl_function_space().ufl_domain()), factors)

    def boundary_weight(self, x: ufl.SpatialCoordinate) -> ufl.core.expr.Expr:
        return x[0]

    def pml_weights(self, x: ufl.SpatialCoordinate, tensors: PmlTensors) -> tuple[ufl.core.expr.Expr, ...]:
        return tensors(in_space(x))
