"""The uniform exterior of light in 3D: how its parts differ from those of scalar waves."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from fenics_resonances.errors import InputError
from fenics_resonances.exteriors.exterior import Exterior, Radiation
from fenics_resonances.exteriors.free_waves import FREE_WAVES
from fenics_resonances.exteriors.plane_waves import plane_waves_of
from fenics_resonances.exteriors.uniform.air_points import UniformAirPoints
from fenics_resonances.exteriors.uniform.dyadic_sums import dyadic_sum, dyadic_sum_outside_unit_ball
from fenics_resonances.exteriors.uniform.far_field import UniformFarField
from fenics_resonances.exteriors.uniform.green_function import UniformGreenFunction
from fenics_resonances.exteriors.uniform.incident_waves import UniformIncidentWaves
from fenics_resonances.exteriors.uniform.truncations import UniformTruncations
from fenics_resonances.fields.sectors import Kind, Sector
from fenics_resonances.formulations.sources import Incident, Sources
from fenics_resonances.scaled.structure import ScaledStructure

# A polarisation may lean towards the wave's direction by this much, as one that is typed with few digits does.
LEANING = 1e-3


@dataclass(frozen=True)
class DyadicGreenFunction(UniformGreenFunction):
    """G = (1 + ∇∇/ω²)Φ, whose singularity is 1/r³. `between` still gives the scalar Φ."""

    is_integrable = False

    def radiation(self, omega: np.ndarray, targets: np.ndarray, evaluations: float) -> Radiation:
        return partial(dyadic_sum, omega)


@dataclass(frozen=True)
class LightFarField(UniformFarField):
    """The `FarField` of electric currents s and magnetic currents d."""

    def amplitudes(
        self, pieces: Iterable[Sources], omega: complex, directions: np.ndarray, sector: Sector
    ) -> np.ndarray:
        # A(x̂) is the part across x̂ of ∫ exp(-iωx̂·y)(s + iωx̂ × d) dy.
        transform = plane_waves_of(self.frame, sector).transform
        amplitudes = np.zeros(directions.shape, complex)
        for sources in pieces:
            points, electric, magnetic = sources.flat()
            if electric is not None:
                s = transform(omega, directions, points, electric[..., 0], Kind.POLAR)
                amplitudes += s
            if magnetic is not None:
                d = transform(omega, directions, points, magnetic[..., 0], Kind.AXIAL)
                amplitudes += 1j * omega * np.cross(directions, d)
        radial = (directions * amplitudes).sum(axis=1, keepdims=True)
        return amplitudes - directions * radial


def _checked_vector(key: str, given: Sequence[complex]) -> np.ndarray:
    """A vector that a user gives under this key."""
    if np.shape(given) != (3,) or not np.any(given) or not np.isfinite(given).all():
        raise InputError(f"{key}: needs 3 components, not all zero")
    return np.array(given)


def _across(direction: np.ndarray, given: Sequence[complex] | None) -> np.ndarray:
    """The part of a plane wave's polarisation across its direction. By default that of z, or x for a wave along z."""
    if given is None:
        is_along_z = not direction[:2].any()
        vector = np.array((1, 0, 0) if is_along_z else (0, 0, 1))
    else:
        vector = _checked_vector("polarisation", given)
        if abs(direction @ vector) > LEANING * np.linalg.norm(vector):
            raise InputError("polarisation: must be at right angles to the wave's direction")
    return vector - (direction @ vector) * direction


@dataclass(frozen=True)
class IncidentLight(UniformIncidentWaves):
    """The `IncidentWaves` of light: transverse plane waves, and electric dipoles."""

    def emitted_power(self, omega: np.ndarray) -> np.ndarray:
        return omega / (6 * np.pi)

    def polarisation(self, direction: np.ndarray | None, given: Sequence[complex] | None) -> np.ndarray:
        if direction is not None:
            vector = _across(direction, given)
        elif given is not None:
            # Users give a dipole's moment as its direction.
            vector = _checked_vector("direction", given)
        else:
            raise InputError("direction: a dipole needs one, like (0, 0, 1)")
        return vector / np.linalg.norm(vector)

    def plane_wave(
        self, direction: np.ndarray, polarisation: np.ndarray, omega: complex, points: np.ndarray, sector: Sector
    ) -> Incident:
        # E = a exp(iωx̂·y), and ∇ × E = iωx̂ × E.
        wave = plane_waves_of(self.frame, sector).wave
        rows = points.reshape(-1, 3)
        values = wave(omega, direction, rows, polarisation, Kind.POLAR)
        curl_at_origin = 1j * omega * np.cross(direction, polarisation)
        curls = wave(omega, direction, rows, curl_at_origin, Kind.AXIAL)
        shape = (*points.shape, 1)
        return Incident(values.reshape(shape), curls.reshape(shape))


def uniform_exterior_of_light(structure: ScaledStructure) -> Exterior:
    """The exterior of a structure without layers, for Maxwell's equations in 3D."""
    waves = FREE_WAVES[structure.dimension]
    frame = structure.frame
    far_field = LightFarField(waves, frame)
    return Exterior(
        truncations=UniformTruncations(),
        air_points=UniformAirPoints(waves, frame, dyadic_sum_outside_unit_ball),
        far_field=far_field,
        incident=IncidentLight(waves, frame, far_field),
        green_function=DyadicGreenFunction(waves),
        has_multipoles=True,
    )
