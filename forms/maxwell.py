"""Light in 3D: curl(ρ curl E) - ω²ηE = 0, with ρ = 1 and η = ε."""

from typing import Any

import ufl

from .pml import radial_pml_tensors


def curl_curl(rho: Any, u: ufl.Argument, v: ufl.Argument, dx: ufl.Measure) -> ufl.Form:
    """∫ ρ curl E·curl v, for a scalar or a tensor ρ."""
    return ufl.inner(rho * ufl.curl(u), ufl.curl(v)) * dx


def maxwell_coefficients(permittivity: Any) -> tuple[Any, Any]:
    """(ρ, η) for E."""
    return 1.0, permittivity


def maxwell_pml_tensors(x: Any, start: Any, ramp_end: Any, strength: Any) -> tuple[Any, Any]:
    """ρ and η in the radial PML. They are A⁻¹ and A, as a stretch turns both ε and μ into the scalar problem's A.

    That has the eigenvalues α̃²/α along r̂ and α across it.
    """
    tensor = radial_pml_tensors(x, start, ramp_end, strength)[0]
    radial = ufl.as_matrix([[x[i] * x[j] for j in range(3)] for i in range(3)]) / ufl.dot(x, x)
    along = ufl.tr(tensor * radial)
    across = (ufl.tr(tensor) - along) / 2
    return radial / along + (ufl.Identity(3) - radial) / across, tensor
