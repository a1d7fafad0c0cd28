"""A problem made ready to solve: scaled, surveyed, and with its window cut into tiles."""

from dataclasses import dataclass
from functools import cached_property

from mpi4py import MPI

import numpy as np

from fenics_resonances.eigensolvers.box import Box
from fenics_resonances.eigensolvers.tiles import Tile, cover
from fenics_resonances.errors import InputError
from fenics_resonances.geometries.frame import Frame, enclosing_frame
from fenics_resonances.geometries.layout import survey_shapes
from fenics_resonances.geometries.model import GeometryError
from fenics_resonances.meshing.supplied import LEAST_CLEARANCE, SuppliedMesh, read_supplied_mesh
from fenics_resonances.meshing.survey import Faceting, survey_cells
from fenics_resonances.parallel import on_root
from fenics_resonances.problem.model import Problem
from fenics_resonances.structure.critical import CriticalPoint, critical_points
from fenics_resonances.structure.scaling import Part, scale_problem
from fenics_resonances.structure.waves import Waves

SMALLEST_SHAPE = 1e-5
# Beyond 1D, deep modes crowd in below the window, and a wide tile would be nearer to them than to its ends.
LARGEST_TILE = {1: np.inf, 2: 2.5, 3: 1.3}


@dataclass(frozen=True)
class Task:
    """Everything that doesn't depend on the discretisation. It is the same on every rank.

    Attributes:
        faceting: Of a supplied mesh's curves.
    """

    problem: Problem
    parts: list[Part]
    waves: Waves
    supplied: SuppliedMesh | None
    faceting: Faceting | None
    warnings: list[str]

    @property
    def tolerance(self) -> float:
        return self.problem.solver.tolerance or (1e-3 if self.waves.structure.dimension == 3 else 1e-6)

    @property
    def faceting_error(self) -> float:
        """The relative error that a supplied mesh's geometry causes in a typical mode."""
        return self.faceting.error if self.faceting else 0.0

    @property
    def has_fixed_mesh(self) -> bool:
        return bool(self.supplied or self.problem.solver.mesh_size)

    @cached_property
    def critical_points(self) -> list[CriticalPoint]:
        return critical_points(self.waves)

    @cached_property
    def left_out(self) -> list[CriticalPoint]:
        """The critical points too near the window to search round; a neighbourhood may halve to spare it."""
        boxes = self.waves.structure.region.boxes()
        cores = [(point, point.neighbourhood.grown(-point.half_side / 2)) for point in self.critical_points]
        return [point for point, core in cores if any(box.meets(core) for box in boxes)]

    @cached_property
    def boxes(self) -> list[Box]:
        """The window less the neighbourhoods that are left out."""
        boxes = self.waves.structure.region.boxes()
        for point in self.left_out:
            boxes = [part for box in boxes for part in box.without(point.neighbourhood)]
        return boxes

    @cached_property
    def tiles(self) -> list[Tile]:
        clusters = [point.frequency for point in self.critical_points]
        structure = self.waves.structure
        largest = LARGEST_TILE[structure.dimension]
        return cover(self.boxes, structure.region.surroundings, clusters, self.waves.mode_count, largest)

    @cached_property
    def frequencies(self) -> np.ndarray:
        """Samples of the searched region, which include its extremes."""
        return np.concatenate([box.boundary(12) for box in self.boxes or [self.waves.structure.region.box]])

    def wanted(self, omega: np.ndarray, slack: np.ndarray | float = 0.0) -> np.ndarray:
        """Which frequencies are in the window, and in no neighbourhood that is left out."""
        inside = self.waves.structure.region.holds(omega, slack)
        for point in self.left_out:
            inside &= ~point.neighbourhood.contains(omega)
        return inside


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


def prepare(comm: MPI.Comm, problem: Problem) -> Task:
    """Read, check and scale everything that the problem refers to. Collective."""
    supplied, faceting = None, None
    if problem.mesh:
        for key in ("center", "mesh_size", "cell_type"):
            if getattr(problem.solver, key):
                raise InputError(f"solver.{key}: the mesh decides this; leave it out")
        supplied = read_supplied_mesh(comm, problem)
        _check_dimensions(problem, [supplied.cells.dimension])
        frame, parts = supplied.frame, supplied.parts
        survey, faceting = survey_cells(supplied.cells, supplied.order)
    else:
        try:
            frame, origins = on_root(comm, lambda: _frame_shapes(problem))
            parts = [Part(key, given, origin) for (key, given), origin in zip(problem.uses(), origins)]
            graded = [region for region, part in enumerate(parts, 1) if problem.material(part.given).graded]
            survey = on_root(comm, lambda: survey_shapes(problem.shapes, frame, 2.0, graded))
        except GeometryError as failure:
            raise InputError(f"shapes: {failure}") from None
    fits = on_root(comm, lambda: scale_problem(problem, frame, parts)[0].fits)
    structure, warnings = scale_problem(problem, frame, parts, fits)
    waves = Waves(structure, survey)
    warnings += supplied.warnings if supplied else []
    warnings += [
        f"{name} has gain: with the time factor exp(-iωt), loss is a positive imaginary part of the permittivity "
        "or index, and a negative one of the sound speed. If your data use exp(+iωt), conjugate them"
        for name in waves.gain()
    ]
    warnings += [
        f"{part.key.removesuffix('.material')} is hidden by later shapes; list the outer shapes first"
        for region, part in enumerate(parts, 1)
        if region not in survey.volumes
    ]
    if all(structure.media[region].is_background for region in waves.regions):
        raise InputError("materials: all that is visible equals the background, so nothing can resonate")
    return Task(problem, parts, waves, supplied, faceting, warnings)
