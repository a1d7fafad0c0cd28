"""The driven problem F(ω)u = b at real frequencies, on the discretisation that gave the modes."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from fenics_resonances.assembly.truncation import Truncation
from fenics_resonances.driven.emitters import ModeEmitter
from fenics_resonances.driven.excitation import Response, RightHandSide
from fenics_resonances.driven.misfit import missed_peaks, with_measured_data
from fenics_resonances.driven.problem import DrivenProblem
from fenics_resonances.driven.sources import PlaneWave, PointSource
from fenics_resonances.eigensolvers.factorisation import Factorisations
from fenics_resonances.errors import InputError, InputWarning
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.fields.space import Space
from fenics_resonances.modal.solution import Solution
from fenics_resonances.parallel import warn_once
from fenics_resonances.progress import Progress

DirectSolver = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


def scaled_frequencies(solution: Solution, frequencies: ArrayLike) -> np.ndarray:
    """The mesh and the truncation were made for the window, so the frequencies must be in it."""
    structure, given = solution.structure, np.atleast_1d(frequencies)
    box = structure.window.box.scaled(structure.frequency)
    low, high = box.left * (1 - 1e-9), box.right * (1 + 1e-9)
    if np.iscomplexobj(given) or given.ndim != 1 or not len(given) or not ((given >= low) & (given <= high)).all():
        raise InputError(
            f"frequencies: give a list of real ones in the window, {box.left:.6g} to {box.right:.6g}, "
            "or solve again with a wider window"
        )
    if box.top < 0:
        raise InputError("window.imag: the driven problem needs a window that reaches up to 0; solve again")
    return given / structure.frequency


@contextmanager
def direct_solver(
    solution: Solution, space: Space, truncation: Truncation, parts: Mapping[Sector, RightHandSide]
) -> Iterator[DirectSolver]:
    """A function from scaled frequencies to the observables and each sector's absorption there. Collective."""
    display = Progress(solution.space.comm.rank)
    with ExitStack() as kept, threadpool_limits(1, "blas"), display, display.stage("driven solves"):
        inverses, matrices = {}, solution.scatterer.matrices(space, truncation)
        for order in sorted({sector.order for sector in parts}):
            operator = matrices.operator(Sector(order))[0]
            inverses[order] = kept.enter_context(Factorisations(kept.enter_context(operator)))

        def solve_at(omega: float) -> tuple[np.ndarray, np.ndarray]:
            results = []
            for sector, part in parts.items():
                field = inverses[sector.order].at(omega).solve_leading(space.rows, part.load(omega))
                results.append(part.observe(omega, space.with_ghosts(field[:, None])))
            observables, absorption = zip(*results)
            return np.concatenate(observables), np.array(absorption)

        def solve(frequencies: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            results = []
            for omega in frequencies.tolist():
                results.append(solve_at(omega))
                display.tick(len(results), len(frequencies))
            observables, absorption = zip(*results)
            return np.array(observables), np.transpose(absorption)

        yield solve


def measured_response(solution: Solution, source: PlaneWave | PointSource, omega: np.ndarray) -> Response:
    """At scaled frequencies, with optical data in place of their pole models. Collective."""
    measured = with_measured_data(solution)
    driven = DrivenProblem(measured, source)
    with direct_solver(measured, driven.space, driven.truncation, driven.parts) as solve:
        return driven.response(omega, *solve(omega))


def solve_driven(solution: Solution, source: PlaneWave | PointSource, frequencies: ArrayLike) -> Response:
    """One factorisation for each frequency and azimuthal order. Collective."""
    omega = scaled_frequencies(solution, frequencies)
    response = measured_response(solution, source, omega)
    warn_once(solution.space.comm, missed_peaks(solution, omega), InputWarning)
    return response


def power_shares(solution: Solution, column: int) -> dict[str, float]:
    """Where the power goes that drives one mode at Re ω. It keeps the pole models, whose mode that is. Collective."""
    if not solution.scatterer.exterior.far_field.half_spaces:
        raise InputError("layers: a uniform background has no up and down; use far_field")
    emitter = ModeEmitter(solution, column)
    omega = solution.omega.real[[column]]
    with direct_solver(solution, solution.space, solution.truncation, {solution.sectors[column]: emitter}) as solve:
        powers = vars(emitter.response(omega, *solve(omega)))
    return {key: float(powers[key][0] / powers["ldos"][0]) for key in ("up", "down", "in_stack")}
