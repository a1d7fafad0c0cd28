"""Perfectly matched layers: a tensor A and a scalar B that multiply ρ and η. The strength is the last argument."""

from typing import Any

import ufl


def fifth_order_ramp(t: Any) -> tuple[Any, Any]:
    """The polynomial that rises from 0 to 1 on [0, 1] with two flat derivatives at each end, and its slope."""
    return t**3 * (10 - 15 * t + 6 * t**2), 30 * t**2 * (1 - t) ** 2


def radial_pml_tensors(x: ufl.SpatialCoordinate, start: Any, ramp_end: Any, strength: Any) -> tuple[Any, Any]:
    """That of Araújo and Engström, which stretches r to (1 + iσ̃(r)) r for r > start.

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


def _beyond(x: Any, lower: Any, upper: Any) -> Any:
    """1 outside an interval, and 0 inside."""
    return ufl.conditional(ufl.gt(ufl.real((x - lower) * (x - upper)), 0), 1.0, 0.0)


def _stretched_along_axes(factors: list[Any]) -> tuple[Any, Any]:
    """B is the product of the factors s, and A = diag(B/s²)."""
    volume = ufl.product(factors)
    return ufl.diag(ufl.as_vector([volume / factor**2 for factor in factors])), volume


def box_pml_tensors(x: Any, *numbers: Any) -> tuple[Any, Any]:
    """Beyond a box, each coordinate is stretched by 1 + iσ. The numbers are its two corners, and then σ."""
    d, strength = x.ufl_shape[0], numbers[-1]
    return _stretched_along_axes([1 + 1j * strength * _beyond(x[i], numbers[i], numbers[d + i]) for i in range(d)])


def cylinder_pml_tensors(x: Any, radius: Any, bottom: Any, top: Any, strength: Any) -> tuple[Any, Any]:
    """The same for r and z, with components along r, φ and z. A stretch of r to r̃ lengthens each circle by r̃/r."""
    r, z = x[0], x[2]
    sideways = 1j * strength * _beyond(r, -radius, radius)
    along_z = 1 + 1j * strength * _beyond(z, bottom, top)
    return _stretched_along_axes([1 + sideways, 1 + sideways * (1 - radius / r), along_z])
