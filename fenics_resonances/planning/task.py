"""A problem made ready to solve: read, checked, scaled and surveyed."""

from dataclasses import dataclass

from mpi4py import MPI

from fenics_resonances.errors import InputError, InputWarning
from fenics_resonances.geometries.frame import Frame, enclosing_frame
from fenics_resonances.geometries.layout import Survey, survey_shapes
from fenics_resonances.geometries.model import GeometryError
from fenics_resonances.meshing.supplied import LEAST_CLEARANCE, SuppliedMesh, read_supplied_mesh
from fenics_resonances.meshing.survey import Faceting, survey_cells
from fenics_resonances.parallel import on_root, warn_once
from fenics_resonances.planning.refusals import check_window
from fenics_resonances.planning.search_region import SearchRegion
from fenics_resonances.planning.tuning import TUNING, Tuning
from fenics_resonances.problem.model import Problem
from fenics_resonances.scaled.critical import critical_points
from fenics_resonances.scaled.structure import Part, scale_problem
from fenics_resonances.scaled.waves import Waves
from fenics_resonances.scatterer import Scatterer

# Of the structure's radius: a hundred times OpenCASCADE's own tolerance.
SMALLEST_SHAPE = 1e-5
# The survey's ball of air, which need only hold the shapes.
SURVEY_RADIUS = 2.0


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
    def has_fixed_mesh(self) -> bool:
        return bool(self.supplied or self.problem.solver.mesh_size)


def _check_dimensions(problem: Problem, dimensions: list[int]) -> None:
    try:
        problem.check_dimensions(dimensions)
    except ValueError as failure:
        raise InputError(str(failure)) from None


def _frame_shapes(problem: Problem) -> tuple[Frame, list[tuple[float, ...]]]:
    """The frame round the shapes, and each one's origin."""
    _check_dimensions(problem, [shape.dimension for shape in problem.shapes])
    frame = enclosing_frame([shape.hull() for shape in problem.shapes], problem.solver.center)
    for number, shape in enumerate(problem.shapes):
        if not shape.width >= SMALLEST_SHAPE * frame.length:
            raise InputError(
                f"shapes[{number}]: {shape.width:.3g} wide, under {SMALLEST_SHAPE:g} of the structure's radius "
                f"{frame.length:.3g}, which is too small to mesh; are all lengths in one unit?"
            )
    radius = problem.solver.radius
    # In 1D the kernel isn't singular, so the air points may lie on the resonator's ends.
    if radius and radius < (LEAST_CLEARANCE if len(frame.center) > 1 else 1 - 1e-12) * frame.length:
        raise InputError(
            f"solver.radius: {radius:g} cuts or touches a resonator; they reach {frame.length:.6g} from the centre "
            f"{[round(c, 9) for c in frame.center]}. Use about {1.3 * frame.length:.3g}, or leave it out"
        )
    return frame, [tuple(shape.origin.tolist()) for shape in problem.shapes]


def _survey_shapes(comm: MPI.Comm, problem: Problem) -> tuple[Frame, list[Part], Survey]:
    try:
        frame, origins = on_root(comm, lambda: _frame_shapes(problem))
        parts = [Part(key, given, origin) for (key, given), origin in zip(problem.uses(), origins)]
        graded = [region for region, part in enumerate(parts, 1) if problem.material(part.given).graded]
        return frame, parts, on_root(comm, lambda: survey_shapes(problem.shapes, frame, SURVEY_RADIUS, graded))
    except GeometryError as failure:
        raise InputError(f"shapes: {failure}") from None


def _read_mesh(comm: MPI.Comm, problem: Problem) -> SuppliedMesh:
    for key in ("center", "mesh_size", "cell_type"):
        if getattr(problem.solver, key):
            raise InputError(f"solver.{key}: the mesh decides this; leave it out")
    supplied = read_supplied_mesh(comm, problem)
    _check_dimensions(problem, [supplied.cells.dimension])
    return supplied


def _doubts(waves: Waves, parts: list[Part]) -> list[str]:
    """Warnings about input that is usable, but may not mean what was intended."""
    with_gain = [
        f"{name} has gain: with the time factor exp(-iωt), loss is a positive imaginary part of the permittivity "
        "or index, and a negative one of the sound speed. If your data use exp(+iωt), conjugate them"
        for name in waves.gain()
    ]
    hidden = [
        f"{part.key.removesuffix('.material')} is hidden by later shapes; list the outer shapes first"
        for region, part in enumerate(parts, 1)
        if region not in waves.survey.volumes
    ]
    return with_gain + hidden


def prepare(comm: MPI.Comm, problem: Problem) -> Task:
    """A task whose window can be searched. Its warnings are issued on rank 0. Collective."""
    supplied, faceting = _read_mesh(comm, problem) if problem.mesh else None, None
    if supplied:
        frame, parts = supplied.frame, supplied.parts
        survey, faceting = survey_cells(supplied.cells, supplied.order)
    else:
        frame, parts, survey = _survey_shapes(comm, problem)
    # Rank 0 alone fits optical data, so that all ranks have the very same models.
    fits = on_root(comm, lambda: scale_problem(problem, frame, parts)[0].fits)
    structure, warnings = scale_problem(problem, frame, parts, fits)
    waves, scatterer = Waves(structure, survey), Scatterer.of(structure)
    if all(structure.media[region].is_background for region in waves.regions):
        raise InputError("materials: all that is visible equals the background, so nothing can resonate")
    tuning = TUNING[scatterer.formulation.mesh_dimension]
    critical = critical_points(waves, scatterer.formulation.singular_frequencies(waves))
    search = SearchRegion(waves, critical, tuning.largest_tile)
    check_window(problem, search)
    warnings += (supplied.warnings if supplied else []) + _doubts(waves, parts)
    warn_once(comm, warnings, InputWarning)
    return Task(problem, parts, scatterer, waves, search, tuning, supplied, faceting, warnings)
