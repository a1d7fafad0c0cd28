"""Light in 3D: curl(ρ curl E) - ω²ηE = 0, with ρ = 1/μ = 1 and η = ε.

Its weak form is ∫ ρ curl E·curl v - ω² ∫ ηE·v = 0, but for the boundary's term. `helmholtz.mass` gives ∫ ηE·v.
"""

import ufl

from .operands import Expression, Value


def curl_curl(rho: Expression, u: ufl.Argument, v: ufl.Argument, dx: ufl.Measure) -> ufl.Form:
    """∫ ρ curl E·curl v.

    Args:
        rho: A scalar, or a 3 × 3 tensor.
        u: The trial function E.
        v: The test function.
        dx: The measure of the cells.
    """
    return ufl.inner(rho * ufl.curl(u), ufl.curl(v)) * dx


def maxwell_coefficients(permittivity: Value) -> tuple[float, Value]:
    """ρ = 1 and η = ε, for E."""
    return 1.0, permittivity


def maxwell_pml_tensors(tensor: Expression) -> tuple[Expression, Expression]:
    """The factors of ρ and η in a PML: A⁻¹ and A, as a stretch multiplies both ε and μ by the scalar problem's A."""
    return ufl.inv(tensor), tensor
