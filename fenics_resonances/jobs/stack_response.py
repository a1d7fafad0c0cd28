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

# Optical data are read for a window this much wider than the frequencies.
WINDOW_SLACK = 1e-3
# That window has this least Q.
WINDOW_Q = 1e3
# In radians of the shortest wave: a source this near to a plane is on it.
ON_PLANE = 1e-9


def _layers_alone(problem: Problem, dimension: int, frequencies: np.ndarray) -> Problem:
    """The problem without its shapes and any lattice, in a window that just holds the frequencies."""
    highest = frequencies.max() * (1 + WINDOW_SLACK)
    lowest = max(frequencies.min(), LOWEST_SHARE * highest)
    window = Window(real=(lowest, highest), min_q=WINDOW_Q, unit=problem.frequency_unit)
    with plain_errors():
        alone = problem.replace(shapes=(), mesh=None, lattice=None, window=window, solver=Settings())
    try:
        alone.check_dimensions([dimension])
    except ValueError as failure:
        raise InputError(f"position: it has {dimension} coordinates; {failure}") from None
    return alone


def _structure(problem: Problem, center: tuple[float, ...]) -> tuple[ScaledStructure, list[str]]:
    """The layers round the source, with ε from any optical data, and the warnings about those.

    The unit of length is a radian of the shortest wave.
    """
    wavenumber = scaled_window(problem, Frame(center, 1.0)).box.right
    frame = Frame(center, 1 / wavenumber)
    parts = [Part(key, given, center) for key, given in problem.uses()]
    structure, warnings = scale_problem(problem, frame, parts)
    media = []
    for medium in structure.media:
        media.append(replace(medium, data=structure.fits.get(medium.name)))
    return replace(structure, media=tuple(media)), warnings


def _check_position(structure: ScaledStructure, dimension: int, omega: np.ndarray) -> None:
    """Raise unless a source at the centre emits a finite power that doesn't depend on a side."""
    regions = structure.reference.region_at(np.array([[-ON_PLANE], [ON_PLANE]]))
    beside = [structure.media[region] for region in regions]
    if any(medium.is_wall for medium in beside):
        raise InputError("position: it is in or on a wall; move it out, if only by a little")
    below = structure.physics.at_interfaces(*beside[0].uniform(omega))
    above = structure.physics.at_interfaces(*beside[1].uniform(omega))
    both = np.array([below, above])
    absorbs = both.imag.any()
    is_metal = both.real.min() < 0
    if dimension > 1 and (absorbs or is_metal):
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
    """The response, and the warnings about any optical data."""
    dimension = len(source.position)
    alone = _layers_alone(problem, dimension, frequencies)
    structure, warnings = _structure(alone, source.position)
    incident = Scatterer.of(structure).exterior.incident
    omega = frequencies / structure.frequency
    if dimension == 1:
        # On a line, the layers between the half-spaces would count as resonators.
        structure, _ = _structure(alone, (0.0, *source.position))
    _check_passive(structure, omega)
    _check_position(structure, dimension, omega)

    moment = incident.polarisation(None, source.direction)
    emission = StackEmission(structure, dimension, moment)
    powers = np.array([emission.powers(each) for each in omega.tolist()])
    ldos, up, down = powers.T / incident.emitted_power(omega)
    response = Response(frequencies, ldos=ldos, up=up, down=down, in_stack=ldos - up - down)
    return response, warnings


def _checked_frequencies(frequencies: ArrayLike) -> np.ndarray:
    given = np.atleast_1d(frequencies)
    is_real_list = given.dtype.kind in "iuf" and given.ndim == 1 and len(given) > 0
    if not is_real_list or not (np.isfinite(given) & (given > 0)).all():
        raise InputError("frequencies: give a list of real, positive ones")
    return given.astype(float)


def stack_response(
    problem: Problem, source: PointSource, frequencies: ArrayLike, *, comm: MPI.Comm = MPI.COMM_WORLD
) -> Response:
    """The Purcell factor `ldos` of a source in the problem's layers, and where its power goes. Collective.

    Args:
        problem: It needs no shapes and no window. Any shapes and lattice are left out, which gives the reference for
            their effect.
        source: The number of its coordinates is the dimension.
        frequencies: A list of real ones, in the unit of the problem's results.
        comm: The ranks that call it. The first does the work.
    """
    given = _checked_frequencies(frequencies)
    if not problem.layers:
        raise InputError("layers: missing; in the background alone, the Purcell factor is 1")
    if not isinstance(source, PointSource) or not 1 <= len(source.position) <= 3:
        raise InputError("source: give a PointSource with one to three coordinates")
    response, warnings = on_root(comm, lambda: _response(problem, source, given))
    warn_once(comm, warnings, InputWarning)
    return response
