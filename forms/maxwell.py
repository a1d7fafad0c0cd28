"""Light in 3D: curl(ρ curl E) - ω²ηE = 0, with ρ = 1 and η = ε."""

from typing import Any

import ufl


def curl_curl(rho: Any, u: ufl.Argument, v: ufl.Argument, dx: ufl.Measure) -> ufl.Form:
    """∫ ρ curl E·curl v, for a scalar or a tensor ρ."""
    return ufl.inner(rho * ufl.curl(u), ufl.curl(v)) * dx


def maxwell_coefficients(permittivity: Any) -> tuple[Any, Any]:
    """(ρ, η) for E."""
    return 1.0, permittivity


def maxwell_pml_tensors(tensor: Any) -> tuple[Any, Any]:
    """The factors of ρ and η in a PML: A⁻¹ and A, as a stretch multiplies both ε and μ by the scalar problem's A."""
    return ufl.inv(tensor), tensor
