"""How a guide's scalar wave φ(z) exp(iβe·x) makes a field: it is the field itself, or it is E or H of light in 3D.

For light, φ lies along t = ẑ × e, across the plane of incidence. A field's derivative is its gradient or its curl.
"""

from enum import Enum
from typing import NamedTuple, Protocol

import numpy as np

from fenics_resonances.exteriors.layered.stack_green import Profile
from fenics_resonances.fields.sectors import Kind
from fenics_resonances.scaled.guides import Guide


class WithDerivative[T](NamedTuple):
    """Something of a field, and the same of its derivative."""

    field: T
    derivative: T

    def chosen(self, is_derivative: bool) -> T:
        return self.derivative if is_derivative else self.field


class SourceType(Enum):
    """A monopole couples to a wave's field, and a dipole to its derivative."""

    MONOPOLE = "monopole"
    DIPOLE = "dipole"

    def coupled[T](self, wave: WithDerivative[T]) -> T:
        """The part of a wave to which it couples."""
        return wave.chosen(is_derivative=self is SourceType.DIPOLE)


def by_source_type(monopoles: np.ndarray | None, dipoles: np.ndarray | None) -> dict[SourceType, np.ndarray]:
    """The sources that don't vanish."""
    both = {SourceType.MONOPOLE: monopoles, SourceType.DIPOLE: dipoles}
    return {key: values for key, values in both.items() if values is not None}


class Polarisation(Protocol):
    """The field of one guide's waves."""

    @property
    def kinds(self) -> WithDerivative[Kind]:
        """What the field and its derivative do in a mirror."""

    def plane_wave(self, bearings: np.ndarray, wavevectors: np.ndarray, impedance: complex) -> np.ndarray:
        """The field of plane waves with φ = 1, in a shape that broadcasts to (wave, component).

        Args:
            bearings: e of each wave, as rows.
            wavevectors: Each wave's, as rows.
            impedance: E = impedance · K × H, for the wavevector K. It is 1/(ωε), times the scale of H.
        """

    def derivative(self, wavevectors: np.ndarray, amplitudes: np.ndarray) -> np.ndarray:
        """The amplitudes of plane waves' derivatives, from their own by (..., wave, component)."""

    def components(self, profile: Profile, lateral: np.ndarray, omega: complex) -> WithDerivative[np.ndarray]:
        """The field and its derivative by (component, level, β). A vector's lie along e, t and z.

        Args:
            profile: φ.
            lateral: β.
            omega: The frequency.
        """

    def emission_weights(
        self, moment: np.ndarray, lateral: np.ndarray, impedance: complex
    ) -> tuple[np.ndarray, np.ndarray]:
        """The couplings of a point source to φ and to dφ/dz, squared and averaged over the bearings.

        Args:
            moment: The unit vector p of a dipole, or 1.
            lateral: β.
            impedance: ρ/ω at the source.
        """


class _Scalar:
    """The field is φ."""

    kinds = WithDerivative(Kind.SCALAR, Kind.POLAR)

    def plane_wave(self, bearings: np.ndarray, wavevectors: np.ndarray, impedance: complex) -> np.ndarray:
        return np.ones(1)

    def derivative(self, wavevectors: np.ndarray, amplitudes: np.ndarray) -> np.ndarray:
        return 1j * wavevectors * amplitudes

    def components(self, profile: Profile, lateral: np.ndarray, omega: complex) -> WithDerivative[np.ndarray]:
        zero = np.zeros_like(profile.value)
        gradient = np.array([1j * lateral * profile.value, zero, profile.slope])
        return WithDerivative(profile.value[None], gradient)

    def emission_weights(
        self, moment: np.ndarray, lateral: np.ndarray, impedance: complex
    ) -> tuple[np.ndarray, np.ndarray]:
        return np.ones(1), np.zeros(1)


class _Light:
    """What the two polarisations of light share."""

    kinds = WithDerivative(Kind.POLAR, Kind.AXIAL)

    def derivative(self, wavevectors: np.ndarray, amplitudes: np.ndarray) -> np.ndarray:
        return np.cross(1j * wavevectors, amplitudes)


def _transverse(profile: Profile, lateral: np.ndarray) -> WithDerivative[np.ndarray]:
    """φt and its curl -φ'e + iβφẑ."""
    zero = np.zeros_like(profile.value)
    curl = np.array([-profile.slope, zero, 1j * lateral * profile.value])
    return WithDerivative(np.array([zero, profile.value, zero]), curl)


class _TransverseElectric(_Light):
    """E = φt. A dipole sends the amplitude φ p·t into it."""

    def plane_wave(self, bearings: np.ndarray, wavevectors: np.ndarray, impedance: complex) -> np.ndarray:
        return np.cross((0, 0, 1), bearings)

    def components(self, profile: Profile, lateral: np.ndarray, omega: complex) -> WithDerivative[np.ndarray]:
        return _transverse(profile, lateral)

    def emission_weights(
        self, moment: np.ndarray, lateral: np.ndarray, impedance: complex
    ) -> tuple[np.ndarray, np.ndarray]:
        upright = abs(moment[-1:]) ** 2
        return (1 - upright) / 2, np.zeros(1)


class _TransverseMagnetic(_Light):
    """E = ρ curl(φt)/ω. A dipole sends the amplitude ρ(β p_z φ + i p·e φ')/ω into it."""

    def plane_wave(self, bearings: np.ndarray, wavevectors: np.ndarray, impedance: complex) -> np.ndarray:
        across = np.cross((0, 0, 1), bearings)
        return impedance * np.cross(wavevectors, across)

    def components(self, profile: Profile, lateral: np.ndarray, omega: complex) -> WithDerivative[np.ndarray]:
        magnetic = _transverse(profile, lateral)
        electric = profile.rho / omega * magnetic.derivative
        return WithDerivative(electric, omega * magnetic.field)

    def emission_weights(
        self, moment: np.ndarray, lateral: np.ndarray, impedance: complex
    ) -> tuple[np.ndarray, np.ndarray]:
        upright = abs(moment[-1:]) ** 2
        level = (1 - upright) / 2
        return upright * (lateral * impedance) ** 2, level * impedance**2


def polarisation_of(guide: Guide) -> Polarisation:
    if not guide.is_vector:
        return _Scalar()
    return _TransverseMagnetic() if guide.is_magnetic else _TransverseElectric()
