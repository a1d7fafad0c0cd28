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


def _rot(w: ufl.core.expr.Expr) -> ufl.core.expr.Expr:
    """∂w_z/∂r - ∂w_r/∂z."""
    return w[1].dx(0) - w[0].dx(1)


def electric_field(u: Any, e: Any, x: ufl.SpatialCoordinate, m: ufl.Constant) -> ufl.core.expr.Expr:
    """E = (E_r cos mφ, E_φ sin mφ, E_z cos mφ), from U in Nédélec elements and e in Lagrange elements.

    For m > 0, E_φ = e and E_rz = (rU - ∇(re))/m. For m = 0, E_φ = re and E_rz = U. All is polynomial, gradients are
    the fields with no curl, and the axis needs no condition.
    """
    r = x[0]
    is_zero = _unless_zero(m, 0, 1)
    inverse = _unless_zero(m, 1, 0) / _unless_zero(m, m, 1)
    along_r, along_z = inverse * (r * u - ufl.grad(r * e)) + is_zero * u
    return ufl.as_vector([along_r, _unless_zero(m, 1, r) * e, along_z])


def electric_curl(u: Any, e: Any, x: ufl.SpatialCoordinate, m: ufl.Constant) -> ufl.core.expr.Expr:
    """Its curl, whose components vary as (sin mφ, -cos mφ, sin mφ)."""
    r = x[0]
    is_zero = _unless_zero(m, 0, 1)
    inverse = _unless_zero(m, 1, 0) / _unless_zero(m, m, 1)
    above_zero = ufl.as_vector([-u[1], inverse * (r * _rot(u) + u[1]), u[0]])
    at_zero = ufl.as_vector([-r * e.dx(1), _rot(u), 2 * e + r * e.dx(0)])
    return (1 - is_zero) * above_zero + is_zero * at_zero


def revolved_product(weight: Any, pair: Sequence[Any], x: ufl.SpatialCoordinate, dx: ufl.Measure) -> ufl.Form:
    """∫ (weight u)·v r dr dz, for a pair (u, v) and a scalar or a tensor weight."""
    u, v = pair
    return ufl.inner(weight * u, v) * x[0] * dx
