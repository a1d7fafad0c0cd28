"""PMLs: a tensor A and a scalar B that multiply ρ and η.

A complex change of variables x̃(x), with the Jacobian J = ∂x̃/∂x, gives

    A = det J (JᵀJ)⁻¹,    B = det J.

Each function takes the position first and the strength σ last, and returns (A, B). Lengths are scaled.
"""

import ufl

from .operands import Expression, Parameter


def fifth_order_ramp(t: Expression) -> tuple[Expression, Expression]:
    """The polynomial that rises from 0 to 1 on [0, 1] with two flat derivatives at each end, and its slope.

    It also takes numbers and arrays.
    """
    ramp = t**3 * (10 - 15 * t + 6 * t**2)
    slope = 30 * t**2 * (1 - t) ** 2
    return ramp, slope


def _radial_projector(x: Expression, r: Expression) -> Expression:
    """r̂r̂ᵀ = xxᵀ/r². `ufl.outer` would conjugate its first factor."""
    axes = range(x.ufl_shape[0])
    rows = []
    for i in axes:
        rows.append([x[i] * x[j] / r**2 for j in axes])
    return ufl.as_matrix(rows)


def radial_pml_tensors(
    x: Expression, start: Parameter, ramp_end: Parameter, strength: Parameter
) -> tuple[Expression, Expression]:
    """The radial PML of Araújo and Engström, which stretches r to (1 + iσ̃(r)) r for r > start.

    With α̃ = 1 + iσ̃ and α = (rα̃)', in d dimensions,

        A = α̃^(d-1)/α r̂r̂ᵀ + α α̃^(d-3) (I - r̂r̂ᵀ),    B = α α̃^(d-1).

    Args:
        x: The position, of d coordinates. The tensors hold only for r ≥ start.
        start: The radius at which σ̃ begins to rise from 0, along `fifth_order_ramp`.
        ramp_end: The radius from which σ̃ is constant.
        strength: That constant, σ.
    """
    d = x.ufl_shape[0]
    r = ufl.sqrt(ufl.dot(x, x))
    width = ramp_end - start
    t = ufl.real((r - start) / width)
    t_on_ramp = ufl.conditional(ufl.lt(t, 1.0), t, 1.0)
    ramp, slope = fifth_order_ramp(t_on_ramp)
    alpha_tilde = 1 + 1j * strength * ramp
    alpha = alpha_tilde + 1j * strength * r * slope / width

    radial = _radial_projector(x, r)
    tangential = ufl.Identity(d) - radial
    area = alpha_tilde ** (d - 1)
    volume = alpha * area
    tensor = area / alpha * radial + volume / alpha_tilde**2 * tangential
    return tensor, volume


def _beyond(x: Expression, lower: Parameter, upper: Parameter) -> Expression:
    """1 outside an interval, and 0 inside."""
    product = ufl.real((x - lower) * (x - upper))
    return ufl.conditional(ufl.gt(product, 0), 1.0, 0.0)


def _stretched_along_axes(factors: list[Expression]) -> tuple[Expression, Expression]:
    """For J = diag(s), B is the product of the factors s, and A = diag(B/s²)."""
    volume = ufl.product(factors)
    diagonal = [volume / factor**2 for factor in factors]
    return ufl.diag(ufl.as_vector(diagonal)), volume


def box_pml_tensors(x: Expression, *numbers: Parameter) -> tuple[Expression, Expression]:
    """The Cartesian PML round a box: each coordinate is stretched by 1 + iσ beyond the box's two faces across it.

    Args:
        x: The position, of d coordinates.
        numbers: The d coordinates of the box's lower corner, the d of its upper corner, and σ.
    """
    d = x.ufl_shape[0]
    lower = numbers[:d]
    upper = numbers[d : 2 * d]
    strength = numbers[-1]
    factors = []
    for i in range(d):
        is_beyond = _beyond(x[i], lower[i], upper[i])
        factors.append(1 + 1j * strength * is_beyond)
    return _stretched_along_axes(factors)


def cylinder_pml_tensors(
    x: Expression, radius: Parameter, bottom: Parameter, top: Parameter, strength: Parameter
) -> tuple[Expression, Expression]:
    """The PML round a cylinder on the z axis, with components along r, φ and z.

    Beyond the cylinder, r and z are each stretched by 1 + iσ. So r̃ = r + iσ(r - radius), and each circle is
    lengthened by r̃/r.

    Args:
        x: The position (r, 0, z) in the meridian plane.
        radius: The cylinder's.
        bottom: The z of its lower face.
        top: The z of its upper face.
        strength: σ.
    """
    r = x[0]
    z = x[2]
    sideways = 1j * strength * _beyond(r, -radius, radius)
    along_r = 1 + sideways
    along_phi = 1 + sideways * (1 - radius / r)
    along_z = 1 + 1j * strength * _beyond(z, bottom, top)
    return _stretched_along_axes([along_r, along_phi, along_z])
