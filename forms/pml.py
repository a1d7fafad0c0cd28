"""The radial perfectly matched layer of Araújo and Engström: r is stretched to (1 + iσ̃(r)) r."""

from typing import Any

import ufl


def fifth_order_ramp(t: Any) -> tuple[Any, Any]:
    """The polynomial that rises from 0 to 1 on [0, 1] with two flat derivatives at each end, and its slope."""
    return t**3 * (10 - 15 * t + 6 * t**2), 30 * t**2 * (1 - t) ** 2


def radial_pml_tensors(x: ufl.SpatialCoordinate, start: Any, ramp_end: Any, strength: Any) -> tuple[Any, Any]:
    """The tensor A and the scalar B that take the place of ρ and η for r > start.

    With α̃ = 1 + iσ̃ and α = (rα̃)', in d dimensions,

        A = α̃^(d-1)/α r̂r̂ᵀ + α α̃^(d-3) (I - r̂r̂ᵀ),    B = α α̃^(d-1).
    """
    d = x.ufl_shape[0]
    r = ufl.sqrt(ufl.dot(x, x))
    width = ramp_end - start
    t = ufl.real((r - start) / width)
    ramp, slope = fifth_order_ramp(ufl.conditional(ufl.lt(t, 1.0), t, 1.0))
    alpha_tilde = 1 + 1j * strength * ramp
    alpha = alpha_tilde + 1j * strength * r * slope / width
    radial = ufl.as_matrix([[x[i] * x[j] / r**2 for j in range(d)] for i in range(d)])
    area = alpha_tilde ** (d - 1)
    return area / alpha * radial + alpha * area / alpha_tilde**2 * (ufl.Identity(d) - radial), alpha * area
