"""What each kind of wave makes of a medium.

In a homogeneous medium, the unknown u obeys Δu + (nω)²u = 0. At an interface, u and the flux ρu' are continuous.

    wave                  u            ρ            the flux is a multiple of    u vanishes at
    TM                    E_z          1            the tangential H             a conductor
    TE                    H_z          1/ε          the tangential E             no wall
    sound                 pressure     1/density    the normal velocity          a soft wall
    magnetic multipole    E = uX       1            the tangential H             a conductor
    electric multipole    H = uX       1/ε          the tangential E             no wall

At any other wall the flux vanishes. X is a vector harmonic, and the multipoles have u' + u/r in place of u'.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fenics_resonances.exact.media import Medium, squared_index_of
from fenics_resonances.exteriors.harmonics import Family
from fenics_resonances.problem.materials import Material


def _unity(medium: Medium, squared_index: np.ndarray) -> np.ndarray:
    return np.ones_like(squared_index)


def _inverse_permittivity(medium: Medium, squared_index: np.ndarray) -> np.ndarray:
    return 1 / squared_index


def _inverse_density(medium: Medium, squared_index: np.ndarray) -> np.ndarray:
    return np.full_like(squared_index, 1 / medium.density)


@dataclass(frozen=True)
class Law:
    """A row of the table above.

    Attributes:
        rho: Gives ρ over the background's, from a medium and its n² at some frequencies.
        vanishes_at: The wall at which u is zero.
    """

    family: Family
    rho: Callable[[Medium, np.ndarray], np.ndarray]
    vanishes_at: str | None

    @property
    def divides_by_permittivity(self) -> bool:
        """Whether a zero of ε is a pole of ρ."""
        return self.rho is _inverse_permittivity

    @property
    def lowest_order(self) -> int:
        """Light in 3D has no monopole."""
        return 0 if self.family is Family.SCALAR else 1


# The waves that each value of a problem's `physics` separates into.
LAWS = {
    "TM": [Law(Family.SCALAR, _unity, vanishes_at="conductor")],
    "TE": [Law(Family.SCALAR, _inverse_permittivity, vanishes_at=None)],
    "acoustic": [Law(Family.SCALAR, _inverse_density, vanishes_at="soft")],
    "maxwell": [
        Law(Family.ELECTRIC, _inverse_permittivity, vanishes_at=None),
        Law(Family.MAGNETIC, _unity, vanishes_at="conductor"),
    ],
}


def weight_of_norm(physics: str, background: Material) -> float:
    """The background's η in the norm ∫ηu² = 1: ε for E, 1 for H, and 1/(density c²) for the pressure."""
    if physics == "TE":
        return 1.0
    density = background.values.get("density", 1.0)
    return squared_index_of(background).real / density
