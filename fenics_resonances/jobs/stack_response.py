"""A point source in the layers alone, which needs no mesh."""

from dataclasses import replace

from mpi4py import MPI

import numpy as np
from numpy.typing import ArrayLike

from fenics_resonances.driven.excitation import Response
from fenics_resonances.driven.sources import PointSource
from fenics_resonances.errors import InputError, InputWarning
from fenics_resonances.exteriors.layered.stack_emission import StackEmission
from fenics_resonances.geometries.frame import Frame
from fenics_resonances.parallel import on_root, warn_once
from fenics_resonances.problem.file import plain_errors
from fenics_resonances.problem.model import Problem
from fenics_resonances.problem.settings import Settings
from fenics_resonances.problem.window import LOWEST_SHARE, Window
from fenics_resonances.scaled.medium import has_gain
from fenics_resonances.scaled.structure import Part, ScaledStructure, scale_problem, scaled_window
from fenics_resonances.scatterer import Scatterer

# Optical data are read for a window this much wider than the frequencies, with this least Q.
WINDOW_SLACK, WINDOW_Q = 1e-3, 1e3
# In radians of the shortest wave: a source this near to a plane is on it.
ON_PLANE = 1e-9


def _layers_alone(problem: Problem, dimension: int, frequencies: np.ndarray) -> Problem:
    highest = frequencies.max() * (1 + WINDOW_SLACK)
    lowest = max(frequencies.min(), LOWEST_SHARE * highest)
    window = Window(real=(lowest, highest), min_q=WINDOW_Q, unit=problem.frequency_unit)
    with plain_errors():
        alone = problem.replace(shapes=(), mesh=None, window=window, solver=Settings())
    try:
        alone.check_dimensions([dimension])
    except ValueError as failure:
        raise InputError(f"position: it has {dimension} coordinates; {failure}") from None
    return alone


def _structure(problem: Problem, center: tuple[float, ...]) -> tuple[ScaledStructure, list[str]]:
    """Round the source, with a radian of the shortest wave as its length, and with ε from any optical data."""
    frame = Frame(center, 1 / scaled_window(problem, Frame(center, 1.0)).box.right)
    parts = [Part(key, given, center) for key, given in problem.uses()]
    structure, warnings = scale_problem(problem, frame, parts)
    media = tuple(replace(medium, data=structure.fits.get(medium.name)) for medium in structure.media)
    return replace(structure, media=media), warnings


def _check_position(structure: ScaledStructure, dimension: int, omega: np.ndarray) -> None:
    """Raise unless a source at the centre emits a finite power that doesn't depend on a side."""
    beside = [structure.media[r] for r in structure.reference.region_at(np.array([[-ON_PLANE], [ON_PLANE]]))]
    if any(medium.is_wall for medium in beside):
        raise InputError("position: it is in or on a wall; move it out, if only by a little")
    below, above = (structure.physics.at_interfaces(*medium.uniform(omega)) for medium in beside)
    if dimension > 1 and (below.imag.any() or above.imag.any() or min(below.real.min(), above.real.min()) < 0):
        raise InputError("position: a point source in or on this absorber or metal gives infinite power; move it out")
    if structure.physics.is_vector and (below != above).any():
        raise InputError("position: it is on an interface, across which E jumps; move it a little to one side")


def _check_passive(structure: ScaledStructure, omega: np.ndarray) -> None:
    """With gain, guided waves cross the path of the integral, and the layers may lase."""
    for medium in structure.media:
        if not medium.is_wall and has_gain(*medium.uniform(omega)):
            raise InputError(
                f"{medium.name}: it has gain, for which no Purcell factor is offered. With the time factor exp(-iωt), "
                "loss is a positive imaginary part of the permittivity or index; if your data use exp(+iωt), conjugate "
                "them"
            )


def _response(problem: Problem, source: PointSource, frequencies: np.ndarray) -> tuple[Response, list[str]]:
    d = len(source.position)
    alone = _layers_alone(problem, d, frequencies)
    structure, warnings = _structure(alone, source.position)
    exterior, omega = Scatterer.of(structure).exterior, frequencies / structure.frequency
    if d == 1:
        # On a line, the layers between the half-spaces would count as resonators.
        structure = _structure(alone, (0.0, *source.position))[0]
    _check_passive(structure, omega)
    _check_position(structure, d, omega)
    emission = StackEmission(structure, d, exterior.incident.polarisation(None, source.direction))
    ldos, up, down = np.transpose([emission.powers(each) for each in omega.tolist()]) / exterior.incident.emitted_power(
        omega
    )
    return Response(frequencies, ldos=ldos, up=up, down=down, in_stack=ldos - up - down), warnings


def stack_response(
    problem: Problem, source: PointSource, frequencies: ArrayLike, *, comm: MPI.Comm = MPI.COMM_WORLD
) -> Response:
    """The Purcell factor `ldos` of a source in the problem's layers, and where its power goes. Collective.

    Args:
        problem: It needs no shapes and no window. Any shapes are left out, which gives the reference for their effect.
        source: The number of its coordinates is the dimension.
        frequencies: A list of real ones, in the unit of the problem's results.
    """
    given = np.atleast_1d(frequencies)
    if (
        given.dtype.kind not in "iuf"
        or given.ndim != 1
        or not len(given)
        or not (np.isfinite(given) & (given > 0)).all()
    ):
        raise InputError("frequencies: give a list of real, positive ones")
    if not problem.layers:
        raise InputError("layers: missing; in the background alone, the Purcell factor is 1")
    if not isinstance(source, PointSource) or not 1 <= len(source.position) <= 3:
        raise InputError("source: give a PointSource with one to three coordinates")
    response, warnings = on_root(comm, lambda: _response(problem, source, given.astype(float)))
    warn_once(comm, warnings, InputWarning)
    return response
