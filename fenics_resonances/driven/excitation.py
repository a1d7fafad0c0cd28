"""What every kind of source offers: its load, and what is observed of the field that it drives.

The observables are a vector that is meromorphic in ω, with its poles at the resonances.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fenics_resonances.exteriors.exterior import FarField
from fenics_resonances.fields.sectors import Sector


@dataclass(frozen=True)
class Response:
    """What a source gives at each real frequency. A plane wave has no `ldos`, and a point source no cross-sections.

    Attributes:
        extinction: A cross-section, as are `scattering` and `absorption`: an area in 3D, a length in 2D,
            a share of the power in 1D.
        ldos: The local density of states: the source's power over its power in the background.
        up: With layers, the part of the extinction or the LDOS that is radiated into the upper half-space.
        down: That into the lower one.
        in_stack: The rest, which is guided or absorbed.
    """

    frequencies: np.ndarray
    extinction: np.ndarray | None = None
    scattering: np.ndarray | None = None
    absorption: np.ndarray | None = None
    ldos: np.ndarray | None = None
    up: np.ndarray | None = None
    down: np.ndarray | None = None
    in_stack: np.ndarray | None = None


class RightHandSide(Protocol):
    """What a direct solve needs of a source in one sector, in scaled frequencies. Both methods are collective."""

    def load(self, omega: float) -> np.ndarray:
        """This rank's rows of the right-hand side."""

    def observe(self, omega: float, field: np.ndarray) -> tuple[np.ndarray, float]:
        """The observables of the solution, which is one column with ghost rows, and the absorption."""


class Excitation(RightHandSide, Protocol):
    """What a response and an expansion need besides."""

    @property
    def size(self) -> int:
        """The number of observables."""

    def residue(self, column: int) -> np.ndarray:
        """The observables' residue at a mode, whose norm vᵀF'u is -2ω. Collective."""

    def power(self, omega: np.ndarray, first: np.ndarray) -> np.ndarray:
        """The extinction or the LDOS, which is linear in the first observable."""

    def response(self, omega: np.ndarray, observables: np.ndarray, absorption: np.ndarray | None) -> Response:
        """From observables by (frequency, kind). Without `absorption`, it is taken from the others if it can be."""


class Outflow:
    """The power that a sector's far field carries, for sources within this phase of the centre.

    Attributes:
        directions: Along which the amplitudes A(x̂) are needed.
    """

    def __init__(self, far_field: FarField, phase: float, sector: Sector) -> None:
        self._far_field = far_field
        self.directions, self._weights = far_field.direction_rule(phase, sector)

    def powers(self, omega: np.ndarray, amplitudes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Upwards and downwards, from amplitudes by (frequency, direction and component)."""
        far_field, directions = self._far_field, self.directions
        components = amplitudes.shape[1] // max(len(directions), 1)
        squares = abs(amplitudes.reshape(len(omega), len(directions), components)) ** 2
        # The intensity is ρk |cA|².
        per_square = far_field.admittance(omega, directions) * abs(far_field.factor(omega, directions)) ** 2
        flux = self._weights * per_square * squares.sum(axis=2)
        is_up = directions[:, -1] > 0
        return flux[:, is_up].sum(axis=1), flux[:, ~is_up].sum(axis=1)
