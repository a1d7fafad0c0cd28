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
from fenics_resonances.planning.doubts import doubts_of_shapes, gain_warnings, hidden_part_warnings
from fenics_resonances.planning.framing import frame_and_survey
from fenics_resonances.planning.refusals import check_restrictions, check_window
from fenics_resonances.planning.resolution import FIXED_MESH_SKIN_PHASE, skin_thicknesses
from fenics_resonances.planning.search_region import SearchRegion
from fenics_resonances.planning.tuning import Tuning, choose_tuning
from fenics_resonances.problem.model import Problem, check_body
from fenics_resonances.problem.settings import Settings
from fenics_resonances.scaled.critical import critical_points
from fenics_resonances.scaled.structure import Part, scale_problem
from fenics_resonances.scaled.waves import Waves
from fenics_resonances.scatterer import Scatterer

# A tile's margin ends at about this share of its distance from a cut-off.
SHARE_OF_CUT_OFFS_DISTANCE = 1 / 3
# A lattice's threshold is exact, but an error moves the root β of a resonance next to it, and could change its sheet.
# So the error is kept to this share of the least β that is sought.
SHARE_OF_THRESHOLDS_ROOT = 1 / 3


@dataclass(frozen=True)
class Task:
    """Everything that doesn't depend on the discretisation. It is the same on every rank.

    Only the steps that direct a run take all of it. They hand each other step the parts that it needs.

    Attributes:
        parts: The shapes, groups and layers, in the order of their regions from 1 on.
        supplied: The user's mesh, if there is one.
        faceting: Of a supplied mesh's curves.
        warnings: About the input. They have been issued.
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
        """The user's, or else the default."""
        given = self.problem.solver.tolerance
        return given if given else self.tuning.tolerance

    @property
    def tolerance_of_waves(self) -> float:
        """The tolerance, or less: the waves' error moves a cut-off too, and the modes that are trapped beside it."""
        for_cut_offs = SHARE_OF_CUT_OFFS_DISTANCE * self.search.nearest_cut_off
        for_thresholds = SHARE_OF_THRESHOLDS_ROOT * self.search.nearest_threshold**0.5
        return min(self.tolerance, for_cut_offs, for_thresholds)

    @property
    def has_fixed_mesh(self) -> bool:
        return bool(self.supplied or self.problem.solver.mesh_size)

    @property
    def has_quadrilaterals(self) -> bool:
        return self.problem.solver.cell_type == "quadrilateral"

    def deciding_degree(self, degrees: tuple[int, ...]) -> int:
        """The degree of a sequence that should meet the tolerance: the user's, or else the second."""
        given = self.problem.solver.degree
        return given if given else degrees[1]


def _check_dimensions(problem: Problem, dimensions: list[int]) -> None:
    try:
        problem.check_dimensions(dimensions)
    except ValueError as failure:
        raise InputError(str(failure)) from None


def _check_layers_alone(problem: Problem) -> None:
    advice = "For their Purcell factor, use stack_response"
    if problem.physics == "maxwell":
        raise InputError(f'shapes: missing; for the resonances of the layers alone, use physics = "TM". {advice}')
    planes: set[float] = set()
    for layer in problem.all_layers:
        planes.update(layer.planes)
    if len(planes) < 2:
        raise InputError(f"shapes: missing, and no layer has two faces, so nothing can resonate. {advice}")


def _check_shapes(problem: Problem) -> None:
    if not problem.shapes and problem.lattice:
        _check_dimensions(problem, [problem.lattice.dimension])
        return
    if not problem.shapes:
        _check_layers_alone(problem)
        _check_dimensions(problem, [1])
        return
    for number, shape in enumerate(problem.shapes):
        try:
            check_body(shape)
        except ValueError as failure:
            raise InputError(f"shapes[{number}]: {failure}") from None
    _check_dimensions(problem, [shape.dimension for shape in problem.shapes])


def _survey_shapes(problem: Problem, use_mirrors: bool) -> tuple[Frame, Survey, list[tuple[float, ...]]]:
    """The frame round the shapes, their survey, and the origin of each shape and layer."""
    try:
        _check_shapes(problem)
        frame, survey = frame_and_survey(problem, use_mirrors)
        origins = [tuple(shape.origin.tolist()) for shape in problem.bodies]
    except GeometryError as failure:
        raise InputError(f"shapes: {failure}") from None
    origins += [frame.center] * len(problem.all_layers)
    return frame, survey, origins


def _read_mesh(comm: MPI.Comm, problem: Problem) -> SuppliedMesh:
    for key in ("center", "mesh_size", "cell_type"):
        if getattr(problem.solver, key):
            raise InputError(f"solver.{key}: the mesh decides this; leave it out")
    supplied = read_supplied_mesh(comm, problem)
    _check_dimensions(problem, [supplied.cells.dimension])
    return supplied


def _check_contrast(waves: Waves) -> None:
    media = waves.structure.media
    is_all_background = all(media[region].is_background for region in waves.regions)
    if is_all_background and not waves.survey.walls:
        raise InputError("materials: all that is visible equals the background, so nothing can resonate")


def _search_region(settings: Settings, waves: Waves, tuning: Tuning) -> SearchRegion:
    # With mirrors, each sector has only its share of the deep modes.
    widening = waves.structure.frame.copies ** (1 / tuning.dimension)
    if settings.is_whispering:
        # Below a high order's window there are none.
        widening = np.inf
    return SearchRegion(
        waves,
        critical_points(waves, settings.tolerance or tuning.tolerance),
        largest_tile=widening * tuning.largest_tile,
        given_orders=settings.azimuthal_orders,
        given_parities=settings.parities,
    )


def prepare(comm: MPI.Comm, problem: Problem, use_mirrors: bool = False) -> Task:
    """A task whose window can be searched. Its warnings are issued on rank 0. Collective.

    Args:
        use_mirrors: Whether only the part between any mirror planes is to be meshed.
    """
    supplied = _read_mesh(comm, problem) if problem.mesh else None
    faceting = None
    if supplied:
        frame = supplied.frame
        parts = supplied.parts
        survey, faceting = survey_cells(supplied.cells, supplied.order)
    else:
        frame, survey, origins = on_root(comm, lambda: _survey_shapes(problem, use_mirrors))
        parts = [Part(key, given, origin) for (key, given), origin in zip(problem.uses(), origins)]
    check_restrictions(problem.solver, frame)

    # Rank 0 alone fits optical data, so that all ranks have the very same models.
    fits = on_root(comm, lambda: scale_problem(problem, frame, parts)[0].fits)
    structure, warnings = scale_problem(problem, frame, parts, fits)
    waves = Waves(structure, survey)
    scatterer = Scatterer.of(structure)
    _check_contrast(waves)
    tuning = choose_tuning(structure)
    search = _search_region(problem.solver, waves, tuning)
    check_window(problem, search)

    if supplied and waves.opaque:
        skins = skin_thicknesses(waves, search.frequencies, FIXED_MESH_SKIN_PHASE)
        supplied = replace(supplied, cells=add_skins(supplied.cells, skins))
        _, faceting = survey_cells(supplied.cells, supplied.order)

    if supplied:
        warnings += supplied.warnings
    warnings += gain_warnings(waves)
    warnings += hidden_part_warnings(survey, parts)
    warnings += on_root(comm, lambda: doubts_of_shapes(problem))
    warn_once(comm, warnings, InputWarning)
    return Task(problem, parts, scatterer, waves, search, tuning, supplied, faceting, warnings)
