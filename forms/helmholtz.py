"""The TM, TE and acoustic problems as one equation, -∇·(ρ∇u) - ω²ηu = 0.

Its weak form is ∫ ρ∇u·∇v - ω² ∫ ηuv = 0, but for the boundary's term.
"""

import ufl

from .operands import Expression, Value


def stiffness(rho: Expression, u: ufl.Argument, v: ufl.Argument, dx: ufl.Measure) -> ufl.Form:
    """∫ ρ∇u·∇v.

    Args:
        rho: A scalar, or a d × d tensor.
        u: The trial function.
        v: The test function.
        dx: The measure of the cells.
    """
    return ufl.inner(rho * ufl.grad(u), ufl.grad(v)) * dx


def mass(eta: Expression, u: ufl.Argument, v: ufl.Argument, dx: ufl.Measure) -> ufl.Form:
    """∫ ηu·v, for scalar fields or for E.

    Args:
        eta: A scalar, or for E also a 3 × 3 tensor.
        u: The trial function.
        v: The test function.
        dx: The measure of the cells.
    """
    return ufl.inner(eta * u, v) * dx


def tm_coefficients(permittivity: Value) -> tuple[float, Value]:
    """ρ = 1 and η = ε, for u = E_z."""
    return 1.0, permittivity


def te_coefficients(permittivity: Value) -> tuple[Value, float]:
    """ρ = 1/ε and η = 1, for u = H_z."""
    return 1 / permittivity, 1.0


def acoustic_coefficients(sound_speed: Value, density: Value) -> tuple[Value, Value]:
    """ρ = 1/density and η = 1/(density c²), for the pressure u."""
    bulk_modulus = density * sound_speed**2
    return 1 / density, 1 / bulk_modulus
