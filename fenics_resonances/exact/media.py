"""Homogeneous media, relative to the background. The wavenumber in one is k = nω."""

from dataclasses import dataclass

import numpy as np

from fenics_resonances.exact import drude_lorentz
from fenics_resonances.problem.materials import DrudeLorentz, Material


def squared_index_of(material: Material) -> complex:
    """n² of a constant material: ε for light, and 1/c² for sound of the speed c."""
    values = material.values
    if "permittivity" in values:
        return complex(values["permittivity"])
    if "sound_speed" in values:
        return 1 / complex(values["sound_speed"]) ** 2
    return complex(values["index"]) ** 2


@dataclass(frozen=True)
class Dispersion:
    """A permittivity that depends on the scaled frequency.

    Attributes:
        frequency: The scaled frequency 1, in the model's unit.
        background: The background's permittivity.
    """

    model: DrudeLorentz
    frequency: float
    background: float

    def permittivity(self, omega: np.ndarray) -> np.ndarray:
        """ε over the background's."""
        absolute = drude_lorentz.permittivity(self.model, omega * self.frequency)
        return absolute / self.background

    def poles(self) -> list[complex]:
        return [pole / self.frequency for pole in drude_lorentz.poles(self.model)]

    def zeros(self) -> list[complex]:
        return [zero / self.frequency for zero in drude_lorentz.zeros(self.model)]


@dataclass(frozen=True)
class Medium:
    """What fills a slab or a shell. By default it is the background.

    Attributes:
        name: The material's name, or where the problem uses it.
        constant: n² over the background's, unless there is `dispersion`.
        density: Of a fluid, over the background's.
        wall: "hard", "soft" or "conductor", for a medium that no wave enters.
    """

    name: str
    constant: complex = 1.0
    density: complex = 1.0
    dispersion: Dispersion | None = None
    wall: str | None = None

    def squared_index(self, omega: np.ndarray) -> np.ndarray:
        """n² over the background's, in the shape of the frequencies. For light it is the ratio of the ε."""
        if self.dispersion:
            return self.dispersion.permittivity(omega)
        return np.full_like(omega, self.constant, complex)
