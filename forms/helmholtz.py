"""The TM, TE and acoustic problems as one equation, -∇·(ρ∇u) - ω²ηu = 0."""

from typing import Any

import ufl


def stiffness(rho: Any, u: ufl.Argument, v: ufl.Argument, dx: ufl.Measure) -> ufl.Form:
    """∫ ρ∇u·∇v, for a scalar or a tensor ρ."""
    return ufl.inner(rho * ufl.grad(u), ufl.grad(v)) * dx


def mass(eta: Any, u: ufl.Argument, v: ufl.Argument, dx: ufl.Measure) -> ufl.Form:
    """∫ ηuv."""
    return ufl.inner(eta * u, v) * dx


def tm_coefficients(permittivity: Any) -> tuple[Any, Any]:
    """(ρ, η) for u = E_z."""
    return 1.0, permittivity


def te_coefficients(permittivity: Any) -> tuple[Any, Any]:
    """(ρ, η) for u = H_z."""
    return 1 / permittivity, 1.0


def acoustic_coefficients(sound_speed: Any, density: Any) -> tuple[Any, Any]:
    """(ρ, η) for the pressure u."""
    return 1 / density, 1 / (density * sound_speed**2)
