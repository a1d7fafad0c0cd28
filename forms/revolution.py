"""Waves of the azimuthal order m in a body of revolution, on its meridian plane x = (r, z).

Fields vary as cos mφ or sin mφ, normalised over a turn, so an integral over space is one of r dr dz. Vectors have
their components along r, φ and z.

Each field is a sum of three parts with factors c₀, c₁ and c₂: one for m = 0 alone, one that all other orders share, and
one that is proportional to m or 1/m. The last two lie along different axes, so the matrices of any order are
Σ c² times those of the parts, which are assembled once.
"""

from collections.abc import Sequence
from typing import Any

import ufl


def in_space(x: ufl.SpatialCoordinate) -> ufl.core.expr.Expr:
    """The position vector."""
    return ufl.as_vector([x[0], 0, x[1]])


def pressure_factors(m: int) -> tuple[float, float, float]:
    return (0, 1, m) if m else (1, 0, 0)


def pressure(psi: ufl.Argument, x: ufl.SpatialCoordinate, c: Sequence[Any]) -> ufl.core.expr.Expr:
    """p = ψ for m = 0, and otherwise rψ, which vanishes on the axis with no condition there."""
    return (c[0] + c[1] * x[0]) * psi


def pressure_gradient(psi: ufl.Argument, x: ufl.SpatialCoordinate, c: Sequence[Any]) -> ufl.core.expr.Expr:
    """(∂p/∂r, -mp/r, ∂p/∂z)."""
    along_r, along_z = c[0] * ufl.grad(psi) + c[1] * ufl.grad(x[0] * psi)
    return ufl.as_vector([along_r, -c[2] * psi, along_z])


def electric_factors(m: int) -> tuple[float, float, float]:
    return (0, 1, 1 / m) if m else (1, 0, 0)


def _rot(w: ufl.core.expr.Expr) -> ufl.core.expr.Expr:
    """∂w_z/∂r - ∂w_r/∂z."""
    return w[1].dx(0) - w[0].dx(1)


def electric_field(u: Any, e: Any, x: ufl.SpatialCoordinate, c: Sequence[Any]) -> ufl.core.expr.Expr:
    """E = (E_r cos mφ, E_φ sin mφ, E_z cos mφ), from U in Nédélec elements and e in Lagrange elements.

    For m > 0, E_φ = e and E_rz = (rU - ∇(re))/m. For m = 0, E_φ = re and E_rz = U. All is polynomial, gradients are
    the fields with no curl, and the axis needs no condition.
    """
    r = x[0]
    along_r, along_z = c[0] * u + c[2] * (r * u - ufl.grad(r * e))
    return ufl.as_vector([along_r, (c[0] * r + c[1]) * e, along_z])


def electric_curl(u: Any, e: Any, x: ufl.SpatialCoordinate, c: Sequence[Any]) -> ufl.core.expr.Expr:
    """Its curl, whose components vary as (sin mφ, -cos mφ, sin mφ)."""
    r = x[0]
    at_zero = ufl.as_vector([-r * e.dx(1), _rot(u), 2 * e + r * e.dx(0)])
    return c[0] * at_zero + ufl.as_vector([-c[1] * u[1], c[2] * (r * _rot(u) + u[1]), c[1] * u[0]])


def revolved_product(weight: Any, pair: Sequence[Any], x: ufl.SpatialCoordinate, dx: ufl.Measure) -> ufl.Form:
    """∫ (weight u)·v r dr dz, for a pair (u, v) and a scalar or a tensor weight."""
    u, v = pair
    return ufl.inner(weight * u, v) * x[0] * dx
