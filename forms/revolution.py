"""Waves of the azimuthal order m in a body of revolution, on its meridian plane x = (r, z).

Fields vary as cos mφ or sin mφ, normalised over a turn, so an integral over space is one of r dr dz. Vectors have
their components along r, φ and z.

Each field is a sum of three parts with factors c₀, c₁ and c₂: one for m = 0 alone, one that all other orders share, and
one that is proportional to m or 1/m. The last two lie along different axes, so the matrices of any order are
Σ c² times those of the parts, which are assembled once.
"""

from collections.abc import Sequence

import ufl

from .operands import Expression, Parameter


def in_space(x: ufl.SpatialCoordinate) -> Expression:
    """The position vector (r, 0, z)."""
    return ufl.as_vector([x[0], 0, x[1]])


def pressure_factors(m: int) -> tuple[float, float, float]:
    """c₀, c₁ and c₂ of the pressure of the order m."""
    if m == 0:
        return 1, 0, 0
    return 0, 1, m


def pressure(psi: ufl.Argument, x: ufl.SpatialCoordinate, c: Sequence[Parameter]) -> Expression:
    """p = ψ for m = 0, and otherwise rψ, which vanishes on the axis with no condition there.

    Args:
        psi: The unknown ψ, in Lagrange elements.
        x: The position (r, z).
        c: The three `pressure_factors`.
    """
    r = x[0]
    return (c[0] + c[1] * r) * psi


def pressure_gradient(psi: ufl.Argument, x: ufl.SpatialCoordinate, c: Sequence[Parameter]) -> Expression:
    """∇p = (∂p/∂r, -mp/r, ∂p/∂z), whose components vary as (cos mφ, sin mφ, cos mφ).

    Args:
        psi: The unknown ψ of `pressure`.
        x: The position (r, z).
        c: The three `pressure_factors`.
    """
    r = x[0]
    along_r, along_z = c[0] * ufl.grad(psi) + c[1] * ufl.grad(r * psi)
    along_phi = -c[2] * psi
    return ufl.as_vector([along_r, along_phi, along_z])


def electric_factors(m: int) -> tuple[float, float, float]:
    """c₀, c₁ and c₂ of the electric field of the order m."""
    if m == 0:
        return 1, 0, 0
    return 0, 1, 1 / m


def _rot(w: Expression) -> Expression:
    """∂w_z/∂r - ∂w_r/∂z."""
    return w[1].dx(0) - w[0].dx(1)


def electric_field(u: Expression, e: Expression, x: ufl.SpatialCoordinate, c: Sequence[Parameter]) -> Expression:
    """E = (E_r cos mφ, E_φ sin mφ, E_z cos mφ), without its factors in φ.

        m = 0:    E_φ = re,    E_rz = U
        m > 0:    E_φ = e,     E_rz = (rU - ∇(re))/m

    All is polynomial, gradients are the fields with no curl, and the axis needs no condition.

    Args:
        u: The unknown U = (U_r, U_z), in Nédélec elements.
        e: The scalar unknown, in Lagrange elements.
        x: The position (r, z).
        c: The three `electric_factors`.
    """
    r = x[0]
    over_m = r * u - ufl.grad(r * e)
    along_r, along_z = c[0] * u + c[2] * over_m
    along_phi = (c[0] * r + c[1]) * e
    return ufl.as_vector([along_r, along_phi, along_z])


def electric_curl(u: Expression, e: Expression, x: ufl.SpatialCoordinate, c: Sequence[Parameter]) -> Expression:
    """The curl of `electric_field`, whose components vary as (sin mφ, -cos mφ, sin mφ).

    With rot U = ∂U_z/∂r - ∂U_r/∂z, they are

        m = 0:    (-r ∂e/∂z, rot U, 2e + r ∂e/∂r)
        m > 0:    (-U_z, (r rot U + U_z)/m, U_r)

    Args:
        u: The unknown U = (U_r, U_z), in Nédélec elements.
        e: The scalar unknown, in Lagrange elements.
        x: The position (r, z).
        c: The three `electric_factors`.
    """
    r = x[0]
    at_zero = ufl.as_vector([-r * e.dx(1), _rot(u), 2 * e + r * e.dx(0)])
    along_r = -c[1] * u[1]
    along_phi = c[2] * (r * _rot(u) + u[1])
    along_z = c[1] * u[0]
    return c[0] * at_zero + ufl.as_vector([along_r, along_phi, along_z])


def revolved_product(
    weight: Expression, pair: Sequence[Expression], x: ufl.SpatialCoordinate, dx: ufl.Measure
) -> ufl.Form:
    """∫ (weight u)·v r dr dz.

    Args:
        weight: A scalar, or for vectors also a 3 × 3 tensor.
        pair: u from the trial function and v from the test function: two fields, gradients or curls.
        x: The position (r, z).
        dx: The measure of the meridian plane's cells.
    """
    u, v = pair
    r = x[0]
    return ufl.inner(weight * u, v) * r * dx
