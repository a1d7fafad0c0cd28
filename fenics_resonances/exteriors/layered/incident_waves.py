"""The `IncidentWaves` of a stack of layers. exteriors/exterior.py describes the methods."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fenics_resonances.errors import InputError
from fenics_resonances.exteriors.exterior import IncidentWaves
from fenics_resonances.exteriors.layered.half_spaces import HalfSpaces, sides_of
from fenics_resonances.exteriors.layered.stack_waves import StackWaves
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.formulations.sources import Incident, Sources
from fenics_resonances.scaled.structure import ScaledStructure


def _weights(waves: StackWaves, polarisation: np.ndarray) -> np.ndarray:
    """The parts of an incident amplitude in the layers' own polarisations, by (polarisation, wave)."""
    return waves.incident.amplitudes @ polarisation.ravel()


@dataclass(frozen=True)
class LayeredIncidentWaves:
    """Plane waves, with all their reflections.

    Attributes:
        free: The incident waves of the background without the layers.
    """

    structure: ScaledStructure
    ends: HalfSpaces
    free: IncidentWaves

    def emitted_power(self, omega: np.ndarray) -> np.ndarray:
        return self.free.emitted_power(omega)

    def direction(self, given: Sequence[float] | None) -> np.ndarray:
        """By default from above, but in 1D from the left."""
        dimension = self.structure.dimension
        if not given:
            downwards = (0,) * (dimension - 1) + (-1,)
            given = None if dimension == 1 else downwards
        direction = self.free.direction(given)
        if not direction[-1]:
            raise InputError("direction: a wave can't come in along the layers; give it a last component")
        self.ends.check("direction", -direction)
        return direction

    def polarisation(self, direction: np.ndarray | None, given: Sequence[complex] | None) -> np.ndarray:
        return self.free.polarisation(direction, given)

    def _waves_along(self, direction: np.ndarray, omega: complex) -> StackWaves:
        """The layers' fields for the one wave that comes in along a direction."""
        side = int(sides_of(-direction))
        return self.ends.waves_from(side, omega, -direction[None])

    def plane_wave(
        self, direction: np.ndarray, polarisation: np.ndarray, omega: complex, points: np.ndarray, sector: Sector
    ) -> Incident:
        waves = self._waves_along(direction, omega)
        return waves.field(_weights(waves, polarisation), points, sector)

    def forward_amplitude(
        self, pieces: Sequence[Sources], omega: complex, direction: np.ndarray, polarisation: np.ndarray, sector: Sector
    ) -> complex:
        """The sum over the reflected and the transmitted wave. Their conjugates at the conjugate ω are analytic."""
        at_conjugate = self._waves_along(direction, np.conj(omega))
        weights = _weights(at_conjugate, polarisation)
        spectrum = self._waves_along(direction, omega).spectrum
        amplitude = 0j
        for side in self.ends.transparent:
            is_radiated = abs(spectrum.lateral[0] / omega) < abs(self.ends.index(side, omega))
            if not is_radiated:
                continue
            for propagator, amplitudes in at_conjugate.by_slab.get(self.ends.slab(side), []):
                is_leaving = side * propagator.normal[0].real > 0
                if is_leaving:
                    at_origin = np.einsum("qn,qnx->x", weights, amplitudes) * propagator.at(np.zeros(1))[0]
                    reciprocal = self.ends.waves(side, omega, spectrum.reversed())
                    amplitude += np.vdot(at_origin, reciprocal.amplitudes(pieces, sector)[0])
        return amplitude
