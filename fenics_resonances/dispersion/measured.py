"""The permittivity of optical data themselves, for solves at real frequencies. There no pole model is needed."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from fenics_resonances.complex_plane.rational import Rational
from fenics_resonances.dispersion.fit import MaterialFit
from fenics_resonances.dispersion.permittivity import Dispersion


@dataclass(frozen=True)
class _Tabulated(Rational):
    """A factor of the operator that has the data's values, and its model's poles. It is no use to an eigensolver."""

    values: Callable[[complex | np.ndarray], np.ndarray] = field(kw_only=True)

    def __call__(self, z: complex | np.ndarray) -> np.ndarray:
        return self.values(z)


@dataclass(frozen=True)
class MeasuredDispersion(Dispersion):
    """A pole model whose values are replaced by those of its data at Re ω.

    Attributes:
        unit: The scaled unit of frequency, in eV.
        outside: The background's permittivity.
    """

    fit: MaterialFit
    unit: float
    outside: float

    def __call__(self, omega: complex | np.ndarray) -> np.ndarray:
        energy = np.real(omega) * self.unit
        return self.fit.measured(energy) / self.outside

    def mass_factor(self) -> Rational:
        return _Tabulated(**vars(super().mass_factor()), values=lambda omega: -(omega**2) * self(omega))

    def stiffness_factor(self) -> Rational:
        return _Tabulated(**vars(super().stiffness_factor()), values=lambda omega: 1 / self(omega))
