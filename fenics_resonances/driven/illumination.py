"""A plane wave as a source. `Excitation` describes the methods."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from fenics_resonances.driven.excitation import Outflow, Response
from fenics_resonances.driven.sources import PlaneWave
from fenics_resonances.fields.patch import Patch
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.fields.surfaces import EquivalenceSurface, outer_surfaces
from fenics_resonances.formulations.sources import Incident, Sources
from fenics_resonances.modal.solution import Solution
from fenics_resonances.parallel import total


class Illumination:
    """The unknown is the scattered field. The observables are the optical theorem's amplitude, and A(x̂) all round."""

    def __init__(self, solution: Solution, wave: PlaneWave, sector: Sector) -> None:
        self._solution, structure = solution, solution.structure
        self._formulation, self._exterior = solution.scatterer.formulation, solution.scatterer.exterior
        self._direction = self._exterior.incident.direction(wave.direction)
        self._polarisation = self._exterior.incident.polarisation(self._direction, wave.polarisation)
        self._outflow = Outflow(self._exterior.far_field, structure.window.box.right, sector)
        self._space = solution.space.in_sector(sector)
        self._degree = 2 * solution.space.degree + 1 + self._formulation.extra_degree
        absorbers = [region for region in structure.resonator_regions if region not in structure.reference.regions]
        self._patches = list(self._space.patches(absorbers, self._degree))
        self.size = 1 + len(self._outflow.directions) * self._polarisation.size

    def _wave(self, patch: Patch, omega: float) -> Incident:
        return self._exterior.incident.plane_wave(
            self._direction, self._polarisation, omega, patch.points, self._space.sector
        )

    def _observables(self, pieces: Sequence[Sources], omega: complex) -> np.ndarray:
        exterior, sector = self._exterior, self._space.sector
        forward = exterior.incident.forward_amplitude(pieces, omega, self._direction, self._polarisation, sector)
        around = exterior.far_field.amplitudes(pieces, omega, self._outflow.directions, sector)
        return total(self._space.comm, np.append(forward, around))

    def _load_sources(self, omega: float) -> Iterator[tuple[Patch, Sources]]:
        for patch in self._patches:
            yield patch, self._formulation.sources(patch, np.array([omega]), None, self._wave(patch, omega))

    def _scattering(self, omega: float, field: np.ndarray) -> tuple[list[Sources], float]:
        """The sources of the scattered field, and ω times the absorbed power."""
        lit = [(patch, np.array([omega]), field, self._wave(patch, omega)) for patch in self._patches]
        pieces = [self._formulation.sources(*each) for each in lit]
        return pieces, sum(self._formulation.absorption(*each)[0] for each in lit)

    def _area_per_power(self, omega: np.ndarray | float) -> np.ndarray:
        """One over the wave's intensity, in the user's lengths."""
        structure = self._solution.structure
        intensity = self._exterior.far_field.admittance(omega, -self._direction[None])
        return structure.frame.length ** (structure.dimension - 1) / intensity[..., 0]

    def load(self, omega: float) -> np.ndarray:
        load = self._space.zeros(1)
        for patch, sources in self._load_sources(omega):
            patch.add_load(load, sources.monopoles, sources.dipoles)
        return self._space.accumulate(load)

    def observe(self, omega: float, field: np.ndarray) -> tuple[np.ndarray, float]:
        pieces, absorbed = self._scattering(omega, field)
        return self._observables(pieces, omega), self._area_per_power(omega) * self._space.comm.allreduce(absorbed)

    def residue(self, column: int) -> np.ndarray:
        omega, vectors = self._solution.omega[column], self._solution.vectors[[column]]

        def sources_of(field: np.ndarray) -> list[Sources]:
            return list(self._solution.scatterer.radiating_sources(self._space, omega, field[:, 0], self._degree))

        pieces = sources_of(vectors.right)
        # By reciprocity, the wave excites a mode as strongly as its left vector radiates back against the wave.
        of_left = pieces if vectors.are_symmetric else sources_of(vectors.left)
        back = self._exterior.far_field.amplitudes(of_left, omega, -self._direction[None], self._space.sector)
        strength = np.sum(self._polarisation * total(self._space.comm, back)[0])
        return strength * self._observables(pieces, omega) / (-2 * omega)

    def power(self, omega: np.ndarray, first: np.ndarray) -> np.ndarray:
        return self._area_per_power(omega) * first.imag

    def response(self, omega: np.ndarray, observables: np.ndarray, absorption: np.ndarray | None) -> Response:
        frequencies = omega * self._solution.structure.frequency
        extinction = self.power(omega, observables[:, 0])
        up, down = self._area_per_power(omega) * np.array(self._outflow.powers(omega, observables[:, 1:]))
        rest = extinction - up - down
        if not self._exterior.far_field.half_spaces:
            return Response(frequencies, extinction, up + down, rest if absorption is None else absorption)
        if absorption is None and self._exterior.far_field.takes_all_power:
            absorption = rest
        return Response(frequencies, extinction, up + down, absorption, up=up, down=down, in_stack=rest)


class TotalFieldIllumination(Illumination):
    """The unknown is the scattered field plus χ times the wave, where χ falls from 1 to 0 in the outermost cells.

    At the resonators that is the total field, which obeys the same conditions as a mode.
    """

    @cached_property
    def _surfaces(self) -> list[EquivalenceSurface]:
        return list(outer_surfaces(self._space, self._degree))

    def _load_sources(self, omega: float) -> Iterator[tuple[Patch, Sources]]:
        for surface in self._surfaces:
            yield (
                surface.patch,
                self._formulation.surface_sources(surface, np.array([omega]), None, -self._wave(surface.patch, omega)),
            )

    def _scattering(self, omega: float, field: np.ndarray) -> tuple[list[Sources], float]:
        formulation = self._formulation
        frequency = np.array([omega])
        pieces = []
        for surface in self._surfaces:
            added = formulation.cut_off(surface, self._wave(surface.patch, omega))
            pieces.append(formulation.surface_sources(surface, frequency, field, -added))
        return pieces, sum(formulation.absorption(patch, frequency, field)[0] for patch in self._patches)
