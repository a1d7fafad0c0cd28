"""Waves of the azimuthal order m in a body of revolution, on its meridian plane x = (r, z).

Fields vary as cos mφ or sin mφ, normalised over a turn, so an integral over space is one of r dr dz. Vectors have
their components along r, φ and z. m is a constant of the form, and one compiled form serves all orders.
"""

from collections.abc import Sequence
from typing import Any

import ufl


def in_space(x: ufl.SpatialCoordinate) -> ufl.core.expr.Expr:
    """The position vector."""
    return ufl.as_vector([x[0], 0, x[1]])


def _unless_zero(m: ufl.Constant, value: Any, at_zero: Any) -> ufl.core.expr.Expr:
    return ufl.conditional(ufl.gt(ufl.real(m), 0), value, at_zero)


def pressure(psi: ufl.Argument, x: ufl.SpatialCoordinate, m: ufl.Constant) -> ufl.core.expr.Expr:
    """p = ψ for m = 0, and otherwise rψ, which vanishes on the axis with no condition there."""
    return _unless_zero(m, x[0], 1) * psi


def pressure_gradient(psi: ufl.Argument, x: ufl.SpatialCoordinate, m: ufl.Constant) -> ufl.core.expr.Expr:
    """(∂p/∂r, -mp/r, ∂p/∂z)."""
    along_r, along_z = ufl.grad(pressure(psi, x, m))
    return ufl.as_vector([along_r, -m * psi, along_z])


def revolved_product(weight: Any, pair: Sequence[Any], x: ufl.SpatialCoordinate, dx: ufl.Measure) -> ufl.Form:
    """∫ (weight u)·v r dr dz, for a pair (u, v) and a scalar or a tensor weight."""
    u, v = pair
    return ufl.inner(weight * u, v) * x[0] * dx
