"""The boundary term of the Dirichlet-to-Neumann map G.

With real orthonormal harmonics Y_k on the boundary, their symbols g_k(ω) and any number τ,

    ∫ (Gu) v = τ ∫ uv + Σ_k (g_k(ω) - τ) (∫ uY_k) (∫ vY_k).

When the sum is cut off, the omitted harmonics see τ in place of their symbol. In 1D, τ = iω
leaves no sum at all.
"""

import ufl

from .operands import Expression


def local_boundary_term(u: Expression, v: Expression, ds: ufl.Measure) -> ufl.Form:
    """∫ uv over the boundary: the term that τ multiplies.

    Args:
        u: The trial function's trace, times any weight of the measure.
        v: The test function's trace.
        ds: The measure of the outer boundary.
    """
    return ufl.inner(u, v) * ds


def harmonic_moment(harmonic: Expression, v: Expression, ds: ufl.Measure) -> ufl.Form:
    """∫ Y_k v over the boundary.

    Args:
        harmonic: Y_k, times any weight of the measure. It has the shape of v.
        v: The test function's trace.
        ds: The measure of the outer boundary.
    """
    return ufl.inner(harmonic, v) * ds
