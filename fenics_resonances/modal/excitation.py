"""The load of each kind of source, and what is observed of the field that it drives.

Both kinds give a vector of observables that is meromorphic in ω, with its poles at the resonances.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fenics_resonances.errors import InputError
from fenics_resonances.modal.solution import Solution
from fenics_resonances.modal.sources import PlaneWave, PointSource
from fenics_resonances.parallel import total, total_of


@dataclass(frozen=True)
class Response:
    """What a source gives at each real frequency. A plane wave has no `ldos`, and a point source only that.

    Attributes:
        extinction: A cross-section, as are `scattering` and `absorption`: an area in 3D, a length in 2D,
            a share of the power in 1D.
        ldos: The local density of states: the source's power over its power in the background.
    """

    frequencies: np.ndarray
    extinction: np.ndarray | None = None
    scattering: np.ndarray | None = None
    absorption: np.ndarray | None = None
    ldos: np.ndarray | None = None


class Excitation(Protocol):
    """In scaled frequencies. The first three methods are collective."""

    def load(self, omega: float) -> np.ndarray:
        """This rank's rows of the right-hand side."""

    def observe(self, omega: float, field: np.ndarray) -> tuple[np.ndarray, float]:
        """The observables of the solution, which is one column with ghost rows, and the absorption."""

    def residue(self, column: int) -> np.ndarray:
        """The observables' residue at a mode, whose norm uᵀF'u is -2ω."""

    def power(self, omega: np.ndarray, first: np.ndarray) -> np.ndarray:
        """The extinction or the LDOS, which is linear in the first observable."""

    def response(self, omega: np.ndarray, observables: np.ndarray, absorption: np.ndarray | None) -> Response:
        """From observables by (frequency, kind). Without `absorption`, it is extinction less scattering."""


class _Illumination:
    """The unknown is the scattered field. The observables are A(x̂), forwards and then all round."""

    def __init__(self, solution: Solution, wave: PlaneWave) -> None:
        self._solution, structure, d = solution, solution.structure, solution.structure.dimension
        direction = np.array(wave.direction or np.eye(d)[0])
        if direction.shape != (d,) or not direction.any():
            raise InputError(f"direction: needs {d} components, not all zero")
        self._direction = direction / np.linalg.norm(direction)
        self._formulation, self._exterior = solution.scatterer.formulation, solution.scatterer.exterior
        around, self._weights = self._exterior.direction_rule(structure.window.box.right)
        self._directions = np.vstack([self._direction, around])
        self._patches = list(solution.space.patches(structure.resonator_regions, 2 * solution.space.degree + 1))
        self._area = structure.frame.length ** (d - 1)

    def load(self, omega: float) -> np.ndarray:
        load = self._solution.space.zeros(1)
        for patch in self._patches:
            wave = self._exterior.plane_wave(self._direction, omega, patch.points)
            sources = self._formulation.sources(patch, np.array([omega]), None, wave)
            patch.add_load(load, sources.monopoles, sources.dipoles)
        return self._solution.space.accumulate(load)

    def observe(self, omega: float, field: np.ndarray) -> tuple[np.ndarray, float]:
        comm, pieces, absorbed = self._solution.space.comm, [], 0.0
        for patch in self._patches:
            lit = (patch, np.array([omega]), field, self._exterior.plane_wave(self._direction, omega, patch.points))
            pieces.append(self._formulation.sources(*lit))
            absorbed += self._formulation.absorption(*lit)[0] / omega
        amplitudes = total(comm, self._exterior.far_amplitudes(pieces, omega, self._directions))
        return amplitudes, self._area * comm.allreduce(absorbed)

    def residue(self, column: int) -> np.ndarray:
        # By reciprocity, the wave excites a mode as strongly as the mode radiates back against it.
        omega, field = self._solution.omega[column], self._solution.fields[:, [column]]
        pieces = (self._formulation.sources(patch, np.array([omega]), field) for patch in self._patches)
        directions = np.vstack([-self._direction, self._directions])
        amplitudes = total_of(
            self._solution.space.comm, lambda: self._exterior.far_amplitudes(pieces, omega, directions)
        )
        return amplitudes[0] * amplitudes[1:] / (-2 * omega)

    def power(self, omega: np.ndarray, first: np.ndarray) -> np.ndarray:
        return self._area * first.imag / omega

    def response(self, omega: np.ndarray, observables: np.ndarray, absorption: np.ndarray | None) -> Response:
        structure, extinction = self._solution.structure, self.power(omega, observables[:, 0])
        intensity = abs(self._exterior.far_factor(omega)[:, None] * observables[:, 1:]) ** 2
        scattering = self._area * intensity @ self._weights
        absorption = extinction - scattering if absorption is None else absorption
        return Response(omega * structure.frequency, extinction, scattering, absorption)


class _Emitter:
    """The one observable is the Green function at the source. Only its imaginary part has a limit."""

    def __init__(self, solution: Solution, source: PointSource) -> None:
        self._solution, structure = solution, solution.structure
        x = structure.scaled_points([source.position])[0]
        self._probe, inside = solution.probe(x)
        if not inside[0]:
            reach = 1.1 * np.linalg.norm(x) * structure.frame.length
            raise InputError(f"position: it is outside the mesh; solve with radius = {reach:.3g} or more")
        rho = structure.coefficients_at(x, self._probe.regions, np.array([structure.window.box.right]))[0, 0, 0]
        if structure.dimension > 1 and rho.imag:
            raise InputError("position: a point source in this absorbing material gives infinite power; move it out")
        self._load = self._probe.load()

    def _at_source(self, field: np.ndarray) -> np.ndarray:
        return total(self._solution.space.comm, self._load @ field[: len(self._load)])

    def load(self, omega: float) -> np.ndarray:
        return self._load

    def observe(self, omega: float, field: np.ndarray) -> tuple[np.ndarray, float]:
        return self._at_source(field), 0.0

    def residue(self, column: int) -> np.ndarray:
        return self._at_source(self._solution.fields[:, [column]]) ** 2 / (-2 * self._solution.omega[column])

    def power(self, omega: np.ndarray, first: np.ndarray) -> np.ndarray:
        return first.imag / self._solution.scatterer.exterior.emitted_power(omega)

    def response(self, omega: np.ndarray, observables: np.ndarray, absorption: np.ndarray | None) -> Response:
        return Response(omega * self._solution.structure.frequency, ldos=self.power(omega, observables[:, 0]))


def excite(solution: Solution, source: PlaneWave | PointSource) -> Excitation:
    """Collective."""
    if isinstance(source, PlaneWave):
        return _Illumination(solution, source)
    if isinstance(source, PointSource):
        return _Emitter(solution, source)
    raise InputError("source: give a PlaneWave or a PointSource")
