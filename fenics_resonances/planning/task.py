"""A problem made ready to solve: read, checked, scaled and surveyed."""

from dataclasses import dataclass, replace

from mpi4py import MPI

import numpy as np

from fenics_resonances.errors import InputError, InputWarning
from fenics_resonances.geometries.frame import Frame
from fenics_resonances.geometries.model import GeometryError
from fenics_resonances.geometries.survey import Survey
from fenics_resonances.meshing.grading import add_skins
from fenics_resonances.meshing.supplied import SuppliedMesh, read_supplied_mesh
from fenics_resonances.meshing.survey import Faceting, survey_cells
from fenics_resonances.parallel import on_root, warn_once
from fenics_resonances.planning.framing import frame_and_survey
from fenics_resonances.planning.refusals import check_restrictions, check_window
from fenics_resonances.planning.resolution import FIXED_MESH_SKIN_PHASE, skin_thicknesses
from fenics_resonances.planning.search_region import SearchRegion
from fenics_resonances.planning.tuning import TUNING, VECTOR_TUNING, Tuning
from fenics_resonances.problem.model import Problem, check_body
from fenics_resonances.scaled.critical import critical_points
from fenics_resonances.scaled.structure import Part, scale_problem
from fenics_resonances.scaled.waves import Waves
from fenics_resonances.scatterer import Scatterer

# A tile's margin ends at about this share of its distance from a cut-off.
SHARE_OF_CUT_OFFS_DISTANCE = 1 / 3


@dataclass(frozen=True)
class Task:
    """Everything that doesn't depend on the discretisation. It is the same on every rank.

    Only the steps that direct a run take all of it. They hand each other step the parts that it needs.

    Attributes:
        faceting: Of a supplied mesh's curves.
    """

    problem: Problem
    parts: list[Part]
    scatterer: Scatterer
    waves: Waves
    search: SearchRegion
    tuning: Tuning
    supplied: SuppliedMesh | None
    faceting: Faceting | None
    warnings: list[str]

    @property
    def tolerance(self) -> float:
        return self.problem.solver.tolerance or self.tuning.tolerance

    @property
    def tolerance_of_waves(self) -> float:
        """The error of the waves moves a cut-off too, and the modes that are trapped beside it."""
        return min(self.tolerance, SHARE_OF_CUT_OFFS_DISTANCE * self.search.nearest_cut_off)

    @property
    def has_fixed_mesh(self) -> bool:
        return bool(self.supplied or self.problem.solver.mesh_size)


def _check_dimensions(problem: Problem, dimensions: list[int]) -> None:
    try:
        problem.check_dimensions(dimensions)
    except ValueError as failure:
        raise InputError(str(failure)) from None


def _check_layers_alone(problem: Problem) -> None:
    advice = "For their Purcell factor, use stack_response"
    if problem.physics == "maxwell":
        raise InputError(f'shapes: missing; for the resonances of the layers alone, use physics = "TM". {advice}')
    if len({plane for layer in problem.all_layers for plane in layer.planes}) < 2:
        raise InputError(f"shapes: missing, and no layer has two faces, so nothing can resonate. {advice}")


def _survey_shapes(problem: Problem, use_mirrors: bool) -> tuple[Frame, Survey, list[tuple[float, ...]]]:
    """The frame round the shapes, their survey, and the origin of each shape and layer."""
    if not problem.shapes:
        _check_layers_alone(problem)
    for number, shape in enumerate(problem.shapes):
        try:
            check_body(shape)
        except ValueError as failure:
            raise InputError(f"shapes[{number}]: {failure}") from None
    try:
        _check_dimensions(problem, [shape.dimension for shape in problem.shapes] or [1])
        frame, survey = frame_and_survey(problem, use_mirrors)
        origins = [tuple(shape.origin.tolist()) for shape in problem.bodies]
        return frame, survey, origins + [frame.center] * len(problem.all_layers)
    except GeometryError as failure:
        raise InputError(f"shapes: {failure}") from None


def _read_mesh(comm: MPI.Comm, problem: Problem) -> SuppliedMesh:
    for key in ("center", "mesh_size", "cell_type"):
        if getattr(problem.solver, key):
            raise InputError(f"solver.{key}: the mesh decides this; leave it out")
    supplied = read_supplied_mesh(comm, problem)
    _check_dimensions(problem, [supplied.cells.dimension])
    return supplied


def _doubts_of_shapes(problem: Problem) -> list[str]:
    return [f"shapes[{number}]: {doubt}" for number, shape in enumerate(problem.shapes) for doubt in shape.doubts()]


def _doubts(waves: Waves, parts: list[Part]) -> list[str]:
    """Warnings about input that is usable, but may not mean what was intended."""
    with_gain = [
        f"{name} has gain: with the time factor exp(-iωt), loss is a positive imaginary part of the permittivity "
        "or index, and a negative one of the sound speed. If your data use exp(+iωt), conjugate them"
        for name in waves.gain()
    ]
    seen = {*waves.survey.volumes, *waves.survey.walls, *waves.survey.visible}
    # Some copies of a repeat may be covered on purpose, as the missing holes of a crystal's cavity are.
    visible_keys = {part.key for region, part in enumerate(parts, 1) if region in seen}
    hidden = [
        f"{key.removesuffix('.material')} is hidden by later {kind}; list the outer {kind} first"
        for key in dict.fromkeys(part.key for part in parts)
        if key not in visible_keys and not key.startswith("mesh")
        for kind in [key.partition("[")[0]]
    ]
    return with_gain + hidden


def prepare(comm: MPI.Comm, problem: Problem, use_mirrors: bool = False) -> Task:
    """A task whose window can be searched. Its warnings are issued on rank 0. Collective.

    Args:
        use_mirrors: Whether only the part between any mirror planes is to be meshed.
    """
    supplied = _read_mesh(comm, problem) if problem.mesh else None
    faceting = None
    if supplied:
        frame, parts = supplied.frame, supplied.parts
        survey, faceting = survey_cells(supplied.cells, supplied.order)
    else:
        frame, survey, origins = on_root(comm, lambda: _survey_shapes(problem, use_mirrors))
        parts = [Part(key, given, origin) for (key, given), origin in zip(problem.uses(), origins)]
    check_restrictions(problem.solver, frame)
    # Rank 0 alone fits optical data, so that all ranks have the very same models.
    fits = on_root(comm, lambda: scale_problem(problem, frame, parts)[0].fits)
    structure, warnings = scale_problem(problem, frame, parts, fits)
    waves, scatterer = Waves(structure, survey), Scatterer.of(structure)
    if not survey.walls and all(structure.media[region].is_background for region in waves.regions):
        raise InputError("materials: all that is visible equals the background, so nothing can resonate")
    tuning = (VECTOR_TUNING if structure.physics.is_vector else TUNING)[frame.mesh_dimension]
    critical = critical_points(waves)
    # With mirrors, each sector has only its share of the deep modes. Below a high order's window there are none.
    widening = np.inf if problem.solver.is_whispering else frame.copies ** (1 / frame.mesh_dimension)
    restrictions = (problem.solver.azimuthal_orders, problem.solver.parities)
    search = SearchRegion(waves, critical, widening * tuning.largest_tile, *restrictions)
    check_window(problem, search)
    if supplied and waves.opaque:
        skins = skin_thicknesses(waves, search.frequencies, FIXED_MESH_SKIN_PHASE)
        supplied = replace(supplied, cells=add_skins(supplied.cells, skins))
        faceting = survey_cells(supplied.cells, supplied.order)[1]
    warnings += (supplied.warnings if supplied else []) + _doubts(waves, parts)
    warnings += on_root(comm, lambda: _doubts_of_shapes(problem))
    warn_once(comm, warnings, InputWarning)
    return Task(problem, parts, scatterer, waves, search, tuning, supplied, faceting, warnings)
