"""The uniform background for light in 3D. exteriors/exterior.py describes the methods.

Its Green function is the dyadic G = (1 + ∇∇/ω²)Φ.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from fenics_resonances.errors import InputError
from fenics_resonances.exteriors.exterior import Exterior, Radiation
from fenics_resonances.exteriors.free_waves import SphericalWaves
from fenics_resonances.exteriors.plane_waves import exponential
from fenics_resonances.exteriors.uniform.radial_sums import NEAREST
from fenics_resonances.exteriors.uniform.scalar import (
    UniformAirPoints,
    UniformFarField,
    UniformGreenFunction,
    UniformIncidentWaves,
    UniformTruncations,
    plane_waves_of,
)
from fenics_resonances.fields.sectors import Kind, Sector
from fenics_resonances.formulations.sources import Incident, Sources
from fenics_resonances.scaled.structure import ScaledStructure

# A polarisation may lean towards the wave's direction by this much, as one that is typed with few digits does.
LEANING = 1e-3


def _dyadic_parts(omega: complex, r: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """a and b in G = a + b r̂r̂ᵀ."""
    inverse = 1 / r
    green = exponential(1j * omega, r) * (inverse / (4 * np.pi))
    over_phase = inverse * (1 / (1j * omega))
    near = (over_phase - 1) * over_phase
    return green * (1 + near), green * (-1 - 3 * near)


def _dyadic_sum(
    omega: np.ndarray,
    targets: np.ndarray,
    points: np.ndarray,
    monopoles: np.ndarray | None,
    dipoles: np.ndarray | None,
    counted: np.ndarray,
) -> np.ndarray:
    """Σ G s + d × ∇Φ, as `Radiation` takes its arguments."""
    # NumPy is quick only along a long last axis, so the points come last.
    offsets = np.ascontiguousarray((points - targets[:, None]).mT)
    r = np.maximum(np.sqrt((offsets**2).sum(axis=1)), NEAREST)
    units = (offsets / r[:, None]).astype(complex)
    field = np.zeros((len(targets), 3, len(omega)), complex)
    for mode, frequency in enumerate(omega):
        if monopoles is not None:
            currents = np.ascontiguousarray(monopoles[..., mode].mT)
            plain, radial = (counted * part for part in _dyadic_parts(frequency, r))
            along = radial * (units * currents).sum(axis=1)
            field[..., mode] += (currents @ plain[..., None] + units @ along[..., None])[..., 0]
        if dipoles is not None:
            slopes = counted * SphericalWaves().green_slope(frequency, r)
            field[..., mode] += np.cross(dipoles[..., mode].mT, slopes[:, None] * units, axis=-2).sum(axis=-1)
    return field


@dataclass(frozen=True)
class DyadicGreenFunction(UniformGreenFunction):
    is_integrable = False

    def radiation(self, omega: np.ndarray, targets: np.ndarray, evaluations: float) -> Radiation:
        return partial(_dyadic_sum, omega)


@dataclass(frozen=True)
class LightAirPoints(UniformAirPoints):
    def _summed(
        self, pieces: Iterable[Sources], omega: np.ndarray, points: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        field = np.zeros((len(points), 3, len(omega)), complex)
        moduli = np.zeros(len(omega))
        for places, currents, magnetic in (sources.flat() for sources in pieces):
            if currents is not None:
                moduli += np.linalg.norm(currents, axis=1).sum(axis=0)
            if magnetic is not None:
                moduli += abs(omega) * np.linalg.norm(magnetic, axis=1).sum(axis=0)
            for i, point in enumerate(points):
                field[i] += _dyadic_sum(omega, point[None], places, currents, magnetic, np.ones((1, len(places))))[0]
        reach = np.linalg.norm(points, axis=1)
        distances = np.linspace(reach.min() - 1, reach.max() + 1, 20)
        return field, moduli * [abs(_dyadic_parts(frequency, distances)[0]).min() for frequency in omega]


@dataclass(frozen=True)
class LightFarField(UniformFarField):
    def amplitudes(
        self, pieces: Iterable[Sources], omega: complex, directions: np.ndarray, sector: Sector
    ) -> np.ndarray:
        """The part across x̂ of ∫ exp(-iωx̂·y)(s + iωx̂ × d) dy."""
        amplitudes = np.zeros(directions.shape, complex)
        transform = partial(plane_waves_of(self.structure, sector).transform, omega, directions)
        for points, electric, magnetic in (sources.flat() for sources in pieces):
            if electric is not None:
                amplitudes += transform(points, electric[..., 0], Kind.POLAR)
            if magnetic is not None:
                amplitudes += 1j * omega * np.cross(directions, transform(points, magnetic[..., 0], Kind.AXIAL))
        return amplitudes - directions * (directions * amplitudes).sum(axis=1, keepdims=True)


@dataclass(frozen=True)
class IncidentLight(UniformIncidentWaves):
    def emitted_power(self, omega: np.ndarray) -> np.ndarray:
        return omega / (6 * np.pi)

    def polarisation(self, direction: np.ndarray | None, given: Sequence[complex] | None) -> np.ndarray:
        if given is None and direction is None:
            raise InputError("direction: a dipole needs one, like (0, 0, 1)")
        if given is None:
            assert direction is not None
            given = (0, 0, 1) if direction[:2].any() else (1, 0, 0)
        elif np.shape(given) != (3,) or not (np.any(given) and np.isfinite(given).all()):
            raise InputError(
                f"{'direction' if direction is None else 'polarisation'}: needs 3 components, not all zero"
            )
        elif direction is not None and abs(direction @ given) > LEANING * np.linalg.norm(given):
            raise InputError("polarisation: must be at right angles to the wave's direction")
        vector = np.array(given) if direction is None else given - (direction @ given) * direction
        return vector / np.linalg.norm(vector)

    def plane_wave(
        self, direction: np.ndarray, polarisation: np.ndarray, omega: complex, points: np.ndarray, sector: Sector
    ) -> Incident:
        wave = partial(plane_waves_of(self.structure, sector).wave, omega, direction, points.reshape(-1, 3))
        values = wave(polarisation, Kind.POLAR)
        curls = wave(1j * omega * np.cross(direction, polarisation), Kind.AXIAL)
        return Incident(values.reshape(*points.shape, 1), curls.reshape(*points.shape, 1))


def uniform_exterior_of_light(structure: ScaledStructure) -> Exterior:
    far_field = LightFarField(structure)
    return Exterior(
        truncations=UniformTruncations(structure),
        air_points=LightAirPoints(structure),
        far_field=far_field,
        incident=IncidentLight(structure, far_field),
        green_function=DyadicGreenFunction(structure),
        has_multipoles=True,
    )
