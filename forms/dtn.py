"""The boundary term of the Dirichlet-to-Neumann map G.

With real orthonormal harmonics Y_k on the boundary, their symbols g_k(ω) and any number τ,

    ∫ (Gu) v = τ ∫ uv + Σ_k (g_k(ω) - τ) (∫ uY_k) (∫ vY_k).

When the sum is cut off, the omitted harmonics see τ in place of their symbol. In 1D, τ = iω
leaves no sum at all.
"""

import ufl


def local_boundary_term(u: ufl.core.expr.Expr, v: ufl.core.expr.Expr, ds: ufl.Measure) -> ufl.Form:
    """∫ uv over the boundary: the term that τ multiplies."""
    return ufl.inner(u, v) * ds


def harmonic_moment(harmonic: ufl.core.expr.Expr, v: ufl.core.expr.Expr, ds: ufl.Measure) -> ufl.Form:
    """∫ Y_k v over the boundary."""
    return ufl.inner(harmonic, v) * ds
