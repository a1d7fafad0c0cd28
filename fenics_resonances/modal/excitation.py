"""The load of each kind of source, and what is observed of the field that it drives.

Both kinds give a vector of observables that is meromorphic in ω, with its poles at the resonances.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from fenics_resonances.errors import InputError
from fenics_resonances.fields.patch import Patch
from fenics_resonances.fields.probe import Probe
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.fields.sheets import Sheet, rim_sheets
from fenics_resonances.fields.space import Space
from fenics_resonances.formulations.sources import Incident, Sources
from fenics_resonances.modal.solution import Solution
from fenics_resonances.modal.sources import PlaneWave, PointSource
from fenics_resonances.parallel import total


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
    """What a source does in one sector, in scaled frequencies. The first three methods are collective."""

    @property
    def size(self) -> int:
        """The number of observables."""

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


class Illumination:
    """A plane wave. The unknown is the scattered field, and the observables are A(x̂), forwards and then all round."""

    def __init__(self, solution: Solution, wave: PlaneWave, sector: Sector) -> None:
        self._solution, structure, d = solution, solution.structure, solution.structure.dimension
        direction = np.array(wave.direction or np.eye(d)[0])
        if direction.shape != (d,) or not direction.any():
            raise InputError(f"direction: needs {d} components, not all zero")
        self._direction = direction / np.linalg.norm(direction)
        self._formulation, self._exterior = solution.scatterer.formulation, solution.scatterer.exterior
        self._polarisation = self._exterior.polarisation(self._direction, wave.polarisation)
        around, self._weights = self._exterior.direction_rule(structure.window.box.right, sector)
        self._directions = np.vstack([self._direction, around])
        self._space, self._degree = (
            solution.space.in_sector(sector),
            2 * solution.space.degree + 1 + self._formulation.extra_degree,
        )
        self._patches = list(self._space.patches(structure.resonator_regions, self._degree))
        self._area = structure.frame.length ** (d - 1)
        self.size = 1 + len(around) * self._polarisation.size

    def _wave(self, patch: Patch, omega: float) -> Incident:
        return self._exterior.plane_wave(self._direction, self._polarisation, omega, patch.points, self._space.sector)

    def _observables(self, amplitudes: np.ndarray) -> np.ndarray:
        """Forwards, only the wave's own polarisation counts."""
        return np.append(np.vdot(self._polarisation, amplitudes[0]), amplitudes[1:])

    def _driving(self, omega: float) -> Iterator[tuple[Patch, Sources]]:
        for patch in self._patches:
            yield patch, self._formulation.sources(patch, np.array([omega]), None, self._wave(patch, omega))

    def _scattering(self, omega: float, field: np.ndarray) -> tuple[list[Sources], float]:
        """The sources of the scattered field, and ω times the absorbed power."""
        lit = [(patch, np.array([omega]), field, self._wave(patch, omega)) for patch in self._patches]
        pieces = [self._formulation.sources(*each) for each in lit]
        return pieces, sum(self._formulation.absorption(*each)[0] for each in lit)

    def load(self, omega: float) -> np.ndarray:
        load = self._space.zeros(1)
        for patch, sources in self._driving(omega):
            patch.add_load(load, sources.monopoles, sources.dipoles)
        return self._space.accumulate(load)

    def observe(self, omega: float, field: np.ndarray) -> tuple[np.ndarray, float]:
        comm, (pieces, absorbed) = self._space.comm, self._scattering(omega, field)
        amplitudes = total(comm, self._exterior.far_amplitudes(pieces, omega, self._directions, self._space.sector))
        return self._observables(amplitudes), self._area * comm.allreduce(absorbed) / omega

    def residue(self, column: int) -> np.ndarray:
        # By reciprocity, the wave excites a mode as strongly as the mode radiates back against it.
        omega, field = self._solution.omega[column], self._solution.fields[:, column]
        directions = np.vstack([-self._direction, self._directions])
        amplitudes = self._solution.scatterer.far_amplitudes(self._space, omega, field, directions, self._degree)
        return np.sum(self._polarisation * amplitudes[0]) * self._observables(amplitudes[1:]) / (-2 * omega)

    def power(self, omega: np.ndarray, first: np.ndarray) -> np.ndarray:
        return self._area * first.imag / omega

    def response(self, omega: np.ndarray, observables: np.ndarray, absorption: np.ndarray | None) -> Response:
        structure, extinction = self._solution.structure, self.power(omega, observables[:, 0])
        intensity = abs(self._exterior.far_factor(omega)[:, None] * observables[:, 1:]) ** 2
        scattering = self._area * intensity @ np.repeat(self._weights, self._polarisation.size)
        absorption = extinction - scattering if absorption is None else absorption
        return Response(omega * structure.frequency, extinction, scattering, absorption)


class IlluminationOfWalls(Illumination):
    """The unknown is the scattered field plus χ times the wave, where χ falls from 1 to 0 in the outermost cells.

    At the walls that is the total field, which obeys the same conditions as a mode.
    """

    @cached_property
    def _sheets(self) -> list[Sheet]:
        return list(rim_sheets(self._space, self._degree))

    def _driving(self, omega: float) -> Iterator[tuple[Patch, Sources]]:
        for sheet in self._sheets:
            yield (
                sheet.patch,
                self._formulation.sheet_sources(sheet, np.array([omega]), None, -self._wave(sheet.patch, omega)),
            )

    def _scattering(self, omega: float, field: np.ndarray) -> tuple[list[Sources], float]:
        formulation, frequency, pieces = self._formulation, np.array([omega]), []
        for sheet in self._sheets:
            added = formulation.cut_off(sheet, self._wave(sheet.patch, omega))
            pieces.append(formulation.sheet_sources(sheet, frequency, field, -added))
        return pieces, sum(formulation.absorption(patch, frequency, field)[0] for patch in self._patches)


class Emitter:
    """A point source. The one observable is the Green function there, of which only the imaginary part has a limit."""

    size = 1

    def __init__(self, solution: Solution, space: Space, source: PointSource, sector: Sector) -> None:
        self._solution, structure = solution, solution.structure
        x = structure.scaled_points([source.position])[0]
        probe, inside = solution.probe(x)
        if solution.in_wall(x, probe)[0]:
            raise InputError("position: it is inside a wall; move it out")
        if not inside[0]:
            reach = 1.1 * np.linalg.norm(x) * structure.frame.length
            raise InputError(f"position: it is outside the mesh; solve with radius = {reach:.3g} or more")
        coefficients = structure.coefficients_at(x, probe.regions, np.array([structure.window.box.right]))
        if structure.dimension > 1 and structure.physics.at_interfaces(*coefficients).imag.any():
            raise InputError("position: a point source in this absorbing material gives infinite power; move it out")
        moment = solution.scatterer.exterior.polarisation(None, source.direction)
        self._load = self._of_modes = probe.in_sector(sector).load(moment)
        if space is not solution.space:
            self._load = Probe(space, x).in_sector(sector).load(moment)

    def _at_source(self, load: np.ndarray, field: np.ndarray) -> np.ndarray:
        return total(self._solution.space.comm, load @ field[: len(load)])

    def load(self, omega: float) -> np.ndarray:
        return self._load

    def observe(self, omega: float, field: np.ndarray) -> tuple[np.ndarray, float]:
        return self._at_source(self._load, field), 0.0

    def residue(self, column: int) -> np.ndarray:
        return self._at_source(self._of_modes, self._solution.fields[:, [column]]) ** 2 / (
            -2 * self._solution.omega[column]
        )

    def power(self, omega: np.ndarray, first: np.ndarray) -> np.ndarray:
        return first.imag / self._solution.scatterer.exterior.emitted_power(omega)

    def response(self, omega: np.ndarray, observables: np.ndarray, absorption: np.ndarray | None) -> Response:
        return Response(omega * self._solution.structure.frequency, ldos=self.power(omega, observables[:, 0]))
