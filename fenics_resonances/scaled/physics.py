"""What each kind of wave makes of a material's values: the coefficients ρ and η of -∇·(ρ∇u) - ω²ηu = 0."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from fenics_resonances.forms.helmholtz import acoustic_coefficients, te_coefficients, tm_coefficients
from fenics_resonances.forms.maxwell import maxwell_coefficients
from fenics_resonances.problem.units import SPEED_OF_LIGHT
from fenics_resonances.scaled.coefficients import Quantity

Values = Mapping[str, Quantity]


def _permittivity(values: Values) -> Quantity:
    """ε, which is n² if the index is given."""
    if "permittivity" in values:
        return values["permittivity"]
    return values["index"] ** 2


def _tm(values: Values, _: Quantity) -> tuple[Quantity, Quantity]:
    return tm_coefficients(_permittivity(values))


def _te(values: Values, _: Quantity) -> tuple[Quantity, Quantity]:
    return te_coefficients(_permittivity(values))


def _maxwell(values: Values, _: Quantity) -> tuple[Quantity, Quantity]:
    return maxwell_coefficients(_permittivity(values))


def _acoustic(values: Values, density: Quantity) -> tuple[Quantity, Quantity]:
    """An index n stands for the speed 1/n."""
    speed = values["sound_speed"] if "sound_speed" in values else 1 / values["index"]
    return acoustic_coefficients(speed, values.get("density", density))


@dataclass(frozen=True)
class Physics:
    """One value of a problem's key `physics`.

    Attributes:
        law: From a material's values, and the density of a fluid that gives none, to (ρ, η).
        is_light: Whether speeds are shares of that of light and wavelengths are in vacuum. Otherwise speeds are
            in m/s, and wavelengths are in the background.
        essential_wall: The wall at which the unknown vanishes. At any other, its flux does.
        inverts_permittivity: Whether ε enters as ρ = 1/ε, and not as η.
        is_vector: Whether the field is E in 3D, with curl(ρ curl E) in place of -∇·(ρ∇u).
    """

    name: str
    law: Callable[[Values, Quantity], tuple[Quantity, Quantity]]
    is_light: bool
    essential_wall: str | None
    inverts_permittivity: bool = False
    is_vector: bool = False

    @property
    def bears_plasmons(self) -> bool:
        """Whether E crosses interfaces, and so leaves charges on them."""
        return self.inverts_permittivity or self.is_vector

    @property
    def polarisation_count(self) -> int:
        """How many independent plane waves run in each direction."""
        return 2 if self.is_vector else 1

    def at_interfaces(self, rho: np.ndarray, eta: np.ndarray) -> np.ndarray:
        """The coefficient whose jump binds surface waves and makes corners singular: ρ, or for E that of TE, 1/ε."""
        return 1 / eta if self.is_vector else rho

    @property
    def essential_wall_at_corners(self) -> str | None:
        """The wall at which the field that goes with `at_interfaces` vanishes.

        For light in 3D that field is H along the edge, which doesn't vanish at a conductor.
        """
        return None if self.is_vector else self.essential_wall

    def at_tips(self, rho: np.ndarray, eta: np.ndarray) -> np.ndarray:
        """The c of the static equation ∇·(c∇φ) = 0, which holds close to a tip in 3D.

        For light, φ is the electric potential and c is ε. For sound, φ is the pressure and c is ρ = 1/density.
        """
        return eta if self.is_vector else rho

    def coefficients(self, values: Values, density: Quantity = 1.0) -> tuple[Quantity, Quantity]:
        """ρ and η of a material's values. A fluid that gives no density has this one."""
        return self.law(values, density)

    def speed(self, values: Values) -> float:
        """The speed √(ρ/η) of waves in a lossless material, in `unit_of_speed`."""
        rho, eta = self.coefficients(values)
        return complex(rho / eta).real ** 0.5

    @property
    def unit_of_speed(self) -> float:
        """In m/s."""
        return SPEED_OF_LIGHT if self.is_light else 1.0


PHYSICS = {
    physics.name: physics
    for physics in (
        Physics("TM", _tm, is_light=True, essential_wall="conductor"),
        Physics("TE", _te, is_light=True, essential_wall=None, inverts_permittivity=True),
        Physics("acoustic", _acoustic, is_light=False, essential_wall="soft"),
        Physics("maxwell", _maxwell, is_light=True, essential_wall="conductor", is_vector=True),
    )
}
