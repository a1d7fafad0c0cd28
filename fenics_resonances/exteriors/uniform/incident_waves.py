"""Scalar plane waves and point sources in a uniform medium."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fenics_resonances.errors import InputError
from fenics_resonances.exteriors.exterior import FarField
from fenics_resonances.exteriors.free_waves import FreeWaves
from fenics_resonances.exteriors.plane_waves import plane_waves_of
from fenics_resonances.fields.sectors import Kind, Sector
from fenics_resonances.formulations.sources import Incident, Sources
from fenics_resonances.geometries.frame import Frame


@dataclass(frozen=True)
class UniformIncidentWaves:
    """`IncidentWaves` that nothing reflects. A plane wave runs along the first axis unless the user says otherwise."""

    waves: FreeWaves
    frame: Frame
    far_field: FarField

    def emitted_power(self, omega: np.ndarray) -> np.ndarray:
        return self.waves.emitted_power(omega)

    def direction(self, given: Sequence[float] | None) -> np.ndarray:
        dimension = self.waves.dimension
        direction = np.array(given) if given else np.eye(dimension)[0]
        if direction.shape != (dimension,) or not direction.any():
            raise InputError(f"direction: needs {dimension} components, not all zero")
        return direction / np.linalg.norm(direction)

    def polarisation(self, direction: np.ndarray | None, given: Sequence[complex] | None) -> np.ndarray:
        if given is not None:
            raise InputError('source: only light in 3D, with physics = "maxwell", has a polarisation or a moment')
        return np.ones(())

    def plane_wave(
        self, direction: np.ndarray, polarisation: np.ndarray, omega: complex, points: np.ndarray, sector: Sector
    ) -> Incident:
        # u = a exp(iωx̂·y), and ∇u = iωx̂ u.
        wave = plane_waves_of(self.frame, sector).wave
        rows = points.reshape(-1, points.shape[-1])
        values = wave(omega, direction, rows, polarisation[None], Kind.SCALAR)
        gradient_at_origin = 1j * omega * polarisation * direction
        gradients = wave(omega, direction, rows, gradient_at_origin, Kind.POLAR)
        values = values.reshape(*points.shape[:-1], 1)
        return Incident(values, gradients.reshape(*points.shape, 1))

    def forward_amplitude(
        self, pieces: Sequence[Sources], omega: complex, direction: np.ndarray, polarisation: np.ndarray, sector: Sector
    ) -> complex:
        (amplitude,) = self.far_field.amplitudes(pieces, omega, direction[None], sector)
        return complex(np.vdot(polarisation, amplitude))
