"""Sources inside the mesh: a point source, and a mode's own field. `Excitation` describes the methods."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from fenics_resonances.driven.excitation import Outflow, Response
from fenics_resonances.driven.sources import PointSource
from fenics_resonances.errors import InputError
from fenics_resonances.fields.probe import Probe
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.fields.space import Space
from fenics_resonances.fields.surfaces import outer_surfaces
from fenics_resonances.formulations.sources import Sources
from fenics_resonances.modal.solution import Solution
from fenics_resonances.parallel import total

# Across the window. A band of loss that fits between two of them would be narrower than tables resolve as a rule.
FREQUENCIES_TRIED_FOR_LOSS = 1000


class _Emitter:
    """The first observable is b̄ᵀu for the load b, whose imaginary part is the power. With layers, A(x̂) follows.

    Args:
        beyond_surface: Gives this rank's sources times 1 - χ, which the equivalence surface doesn't stand in for.
    """

    def __init__(
        self, solution: Solution, space: Space, load: np.ndarray, beyond_surface: Callable[[], list[Sources]]
    ) -> None:
        self._solution, self._space, self._load = solution, space, load
        self._exterior = solution.scatterer.exterior
        self._degree = 2 * space.degree + 1
        self._divides_power = bool(self._exterior.far_field.half_spaces)
        self._beyond_surface = beyond_surface() if self._divides_power else []

    @cached_property
    def _outflow(self) -> Outflow:
        phase = self._solution.structure.window.box.right * self._solution.space.partition.radius
        return Outflow(self._exterior.far_field, phase, self._space.sector)

    @property
    def size(self) -> int:
        components = math.prod(self._space.value_shape)
        return 1 + (components * len(self._outflow.directions) if self._divides_power else 0)

    def _observables(
        self, space: Space, omega: complex, load: np.ndarray, field: np.ndarray, others: list[Sources]
    ) -> np.ndarray:
        observables = np.atleast_1d(np.vdot(load, field[: len(load)]))
        if self._divides_power:
            pieces = [*self._solution.scatterer.radiating_sources(space, omega, field, self._degree), *others]
            around = self._exterior.far_field.amplitudes(pieces, omega, self._outflow.directions, space.sector)
            observables = np.append(observables, around)
        return total(space.comm, observables)

    def load(self, omega: float) -> np.ndarray:
        return self._load

    def observe(self, omega: float, field: np.ndarray) -> tuple[np.ndarray, float]:
        return self._observables(self._space, omega, self._load, field[:, 0], self._beyond_surface), 0.0

    def power(self, omega: np.ndarray, first: np.ndarray) -> np.ndarray:
        return first.imag / self._exterior.incident.emitted_power(omega)

    def response(self, omega: np.ndarray, observables: np.ndarray, absorption: np.ndarray | None) -> Response:
        frequencies = omega * self._solution.structure.frequency
        ldos = self.power(omega, observables[:, 0])
        if not self._divides_power:
            return Response(frequencies, ldos=ldos)
        up, down = np.array(self._outflow.powers(omega, observables[:, 1:])) / self._exterior.incident.emitted_power(
            omega
        )
        return Response(frequencies, ldos=ldos, up=up, down=down, in_stack=ldos - up - down)


def checked_position(solution: Solution, source: PointSource) -> np.ndarray:
    """As a scaled row. Raises unless a source can emit there. Collective."""
    structure = solution.structure
    x = structure.scaled_points([source.position])[0]
    probe, inside = solution.probe(x)
    if solution.in_wall(x, probe)[0]:
        raise InputError("position: it is inside a wall; move it out")
    if not inside[0]:
        reach = 1.1 * np.linalg.norm(x) * structure.frame.length
        raise InputError(f"position: it is outside the mesh; solve with radius = {reach:.3g} or more")
    # Optical data may have a loss in only a part of the window.
    omega = np.linspace(structure.window.box.left, structure.window.box.right, FREQUENCIES_TRIED_FOR_LOSS)
    coefficients = structure.coefficients_at(x, probe.regions, omega).isotropic()
    if structure.dimension > 1 and structure.physics.at_interfaces(*coefficients).imag.any():
        raise InputError("position: a point source in this absorbing material gives infinite power; move it out")
    return x


class PointEmitter(_Emitter):
    """Its first observable is the Green function there, of which only the imaginary part has a limit."""

    def __init__(self, solution: Solution, space: Space, source: PointSource, sector: Sector) -> None:
        x = checked_position(solution, source)
        moment = solution.scatterer.exterior.incident.polarisation(None, source.direction)
        probe = Probe(space, x).in_sector(sector)

        def beyond_surface() -> list[Sources]:
            strength = (1 - probe.cutoff()[0]) * moment[None, None, ..., None] + 0j
            return [Sources(np.zeros(1, int), x[None], strength, None)] if space.comm.rank == 0 else []

        super().__init__(solution, space.in_sector(sector), probe.load(moment), beyond_surface)
        self._of_modes = self._load
        if space is not solution.space:
            self._of_modes = Probe(solution.space, x).in_sector(sector).load(moment)

    def residue(self, column: int) -> np.ndarray:
        solution, omega = self._solution, self._solution.omega[column]
        observables = self._observables(
            solution.space_of(column), omega, self._of_modes, solution.fields[:, column], []
        )
        # The source excites a mode by vᵀb.
        left = solution.vectors.left[: len(self._of_modes), column]
        strength = solution.space.comm.allreduce(left @ self._of_modes)
        return strength * observables / (-2 * omega)


class ModeEmitter(_Emitter):
    """The conjugate of a mode in the resonators and round them, which drives that mode more than any other source."""

    def __init__(self, solution: Solution, column: int) -> None:
        space = solution.space_of(column)
        field = solution.fields[:, [column]]
        degree = 2 * solution.space.degree + 1
        load, beyond_surface = space.zeros(1), []
        for surface in outer_surfaces(space, degree, with_inside=True):
            patch, values = surface.patch, surface.patch.values(field).conj()
            # The weight χ² keeps the source away from the truncation.
            sources = (values.T * (surface.cutoff**2 * patch.weights).T).T
            patch.add_load(load, sources, None)
            beyond_surface.append(Sources(patch.cells, patch.points, (sources.T * (1 - surface.cutoff).T).T, None))
        super().__init__(solution, space, space.accumulate(load), lambda: beyond_surface)
