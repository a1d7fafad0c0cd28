"""The driven problem F(ω)u = b at real frequencies, on the operator that gave the modes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from fenics_resonances.eigensolvers.factorisation import Factorisations
from fenics_resonances.errors import InputError
from fenics_resonances.modal.excitation import Excitation, Response, excite
from fenics_resonances.modal.solution import Solution
from fenics_resonances.modal.sources import PlaneWave, PointSource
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
def direct_solver(solution: Solution, excitation: Excitation) -> Iterator[DirectSolver]:
    """A function from scaled frequencies to the observables and the absorption at each. Collective."""
    space = solution.space
    operator = solution.scatterer.operator(space, solution.truncation)[0]
    display = Progress(space.comm.rank)
    with (
        operator,
        Factorisations(operator) as inverses,
        threadpool_limits(1, "blas"),
        display,
        display.stage("driven solves"),
    ):

        def solve(frequencies: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            results = []
            for omega in frequencies.tolist():
                field = inverses.at(omega).solve_leading(space.rows, excitation.load(omega))
                results.append(excitation.observe(omega, space.with_ghosts(field[:, None])))
                display.tick(len(results), len(frequencies))
            observables, absorption = zip(*results)
            return np.array(observables), np.array(absorption)

        yield solve


def solve_driven(solution: Solution, source: PlaneWave | PointSource, frequencies: ArrayLike) -> Response:
    """One factorisation and solve for each frequency. Collective."""
    omega, excitation = scaled_frequencies(solution, frequencies), excite(solution, source)
    with direct_solver(solution, excitation) as solve:
        return excitation.response(omega, *solve(omega))
