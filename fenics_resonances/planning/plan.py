"""One mesh, the degrees to try on it, and its truncation."""

from dataclasses import dataclass, replace
from functools import partial

from mpi4py import MPI

import numpy as np

from fenics_resonances.assembly.truncation import Truncation
from fenics_resonances.errors import InputError, MirrorCutError
from fenics_resonances.exteriors.exterior import Demand
from fenics_resonances.geometries.domains import LayeredBox
from fenics_resonances.geometries.frame import Frame
from fenics_resonances.geometries.layout import merged_region
from fenics_resonances.geometries.model import GeometryError
from fenics_resonances.geometries.plan_view import PlanView, upright_shapes
from fenics_resonances.geometries.sizes import SMALLEST_IN_GAP, Sizing
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.generate import generate_cells
from fenics_resonances.meshing.grading import add_skins, grade_towards, line_surfaces
from fenics_resonances.meshing.plasmons import plasmon_facets, spots_for_plasmons
from fenics_resonances.meshing.upright import upright_cells
from fenics_resonances.meshing.wires import grade_towards_axial_wires, spots_at_tight_curves
from fenics_resonances.parallel import on_root
from fenics_resonances.planning.resolution import (
    CURVED_PLASMON,
    FEWEST_DEGREES,
    FIXED_MESH_SKIN_PHASE,
    SHARE_OF_WAVES,
    cell_phase,
    choose_sizing,
    ladder_for_mesh,
    phase_per_cell,
    skin_thicknesses,
)
from fenics_resonances.planning.task import Task
from fenics_resonances.planning.whispering import for_high_orders
from fenics_resonances.problem.settings import MAX_DEGREE

# With a fixed size, curves still get so many cells for each turn, or their cells would fold over.
FEWEST_CELLS_PER_TURN = 6
# The geometry is made at the highest degree's order, which a mesh finer than this has no use for.
VERY_FINE = 0.03
# A mesh is made again so often for what it shows. Each shows its curves and gaps better than the one before.
REMESHES = 2
# From so many planes on, Gmsh is slow to cut up a plane domain, and columns have fewer cells than its triangles.
MANY_PLANES = 8


@dataclass(frozen=True)
class Plan:
    """The user's settings where there are any, and the solver's elsewhere.

    Attributes:
        degrees: In turn. If the user has fixed the degree, the second serves only for comparison.
        shrink: The cells' size over that first thought to be enough.
        boundary_accuracy: The error that the truncation was chosen for.
        is_detailed: Whether the shapes need so many cells that lower degrees will do.
    """

    sizing: Sizing
    degrees: tuple[int, ...]
    truncation: Truncation
    shrink: float
    boundary_accuracy: float
    is_detailed: bool


def _sizes_and_degrees(task: Task, shrink: float, is_detailed: bool) -> tuple[Sizing, tuple[int, ...]]:
    settings, waves, omega, tuning = task.problem.solver, task.waves, task.search.frequencies, task.tuning
    degrees = tuning.ladder(task.tolerance, is_detailed)
    locating, degree = (settings.degree, settings.degree) if settings.degree else degrees[:2]
    phase = cell_phase(tuning, task.tolerance, locating, degree)
    sizing = choose_sizing(
        waves, omega, tuning, task.tolerance, degree, phase, shrink, settings.cell_type != "quadrilateral"
    )
    if settings.is_whispering:
        sizing = for_high_orders(sizing, waves, omega, task.search.orders[0], shrink * phase)
    if task.supplied:
        cells = task.supplied.cells
        sizes = {region: cells.diameters[cells.regions == region].max() for region in waves.regions}
        degrees = ladder_for_mesh(waves, omega, tuning, sizes)
    elif settings.mesh_size:
        size = settings.mesh_size / waves.structure.frame.length
        sizing = Sizing(
            [size] * len(waves.structure.media),
            FEWEST_CELLS_PER_TURN,
            skins=skin_thicknesses(waves, omega, FIXED_MESH_SKIN_PHASE),
        )
        degrees = ladder_for_mesh(waves, omega, tuning, dict.fromkeys(waves.regions, size))
        degrees = degrees[:FEWEST_DEGREES] if size < VERY_FINE else degrees
    return sizing, (degree, degree + tuning.comparison_step) if settings.degree else degrees


def make_plan(
    task: Task, shrink: float = 1.0, boundary_accuracy: float | None = None, is_detailed: bool = False
) -> Plan:
    """By default, the first plan of a run."""
    settings, omega, accuracy = task.problem.solver, task.search.frequencies, boundary_accuracy or task.tolerance
    sizing, degrees = _sizes_and_degrees(task, shrink, is_detailed)
    radius = task.supplied.radius if task.supplied else None
    degree = settings.degree or degrees[1]

    def phase(wanted: float) -> float:
        return shrink * phase_per_cell(degree, SHARE_OF_WAVES * min(task.tolerance, wanted))

    demand = Demand(task.problem.truncation, settings, task.waves, omega, accuracy, radius, degree, phase)
    return Plan(sizing, degrees, task.scatterer.exterior.truncation(demand), shrink, accuracy, is_detailed)


def _spots_for_plasmons(task: Task, plan: Plan, cells: Cells) -> np.ndarray:
    waves, omega = task.waves, task.search.frequencies
    if not (contrasts := waves.plasmon_contrasts(omega)):
        return np.empty((0, 4))
    degree = task.problem.solver.degree or plan.degrees[1]
    phase = plan.shrink * cell_phase(task.tuning, task.tolerance, plan.degrees[0], degree) / CURVED_PLASMON
    facets = plasmon_facets(cells, waves.structure.frame, contrasts)
    sensitivities = waves.plasmon_sensitivity(omega, facets.wavenumbers)
    spots = spots_for_plasmons(cells, facets, phase * sensitivities ** (-1 / (2 * degree)))
    # Towards the tip of a cusp or a cone there would be no end to it.
    spots[:, 3] = np.maximum(spots[:, 3], SMALLEST_IN_GAP[cells.dimension])
    return spots


def _with_flat_cells(cells: Cells, sizing: Sizing, frame: Frame) -> Cells:
    """Cut out of a mesh of fair cells: round wires, towards corners and edges, and on both sides of metals."""
    if frame.meridian:
        cells = grade_towards_axial_wires(cells, sizing.corner_ratio)
    cells = grade_towards(cells, sizing.corners, sizing.corner_ratio)
    return add_skins(line_surfaces(cells, sizing.lined), sizing.skins)


def _plan_view(task: Task, plan: Plan) -> PlanView | None:
    """That of upright shapes in layers. In a plane it pays only with many, and a user's own settings rule it out."""
    frame, domain, settings = task.waves.structure.frame, plan.truncation.domain, task.problem.solver
    if not isinstance(domain, LayeredBox) or settings.mesh_size or settings.cell_type or settings.is_whispering:
        return None
    if frame.mesh_dimension < 3 and len(domain.slabs.planes) < MANY_PLANES:
        return None
    uprights = upright_shapes(task.problem.shapes, frame)
    return PlanView(uprights, frame, domain, task.waves.survey.merged) if uprights else None


def _mesh_of_shapes(task: Task, plan: Plan) -> Cells:
    """With smaller cells wherever a first mesh shows them too large for a tight curve, or for the plasmons."""
    frame, sizing, settings = task.waves.structure.frame, plan.sizing, task.problem.solver
    order = min(plan.degrees[-1], MAX_DEGREE)
    survey, view = task.waves.survey, _plan_view(task, plan)

    def generate(sizing: Sizing) -> Cells:
        if view:
            return upright_cells(view, sizing, order, survey.walls)
        options = (order, settings.cell_type == "quadrilateral", survey.walls, partial(merged_region, survey.merged))
        return generate_cells(task.problem.shapes, frame, plan.truncation.domain, sizing, *options)

    cells = generate(sizing)
    for _ in range(0 if task.has_fixed_mesh else REMESHES):
        spots = np.concatenate([spots_at_tight_curves(cells), _spots_for_plasmons(task, plan, cells)])
        if not len(spots):
            break
        sizing = replace(sizing, spots=np.concatenate([sizing.spots, spots]))
        cells = generate(sizing)
    return _with_flat_cells(cells, sizing, frame)


def build_cells(comm: MPI.Comm, task: Task, plan: Plan) -> Cells:
    """The plan's whole mesh, on every rank. Collective."""
    if task.supplied:
        return plan.truncation.extended(task.supplied.cells)
    try:
        return plan.truncation.extended(on_root(comm, lambda: _mesh_of_shapes(task, plan)))
    except GeometryError as failure:
        kind = MirrorCutError if task.waves.structure.frame.mirrors else InputError
        raise kind(f"shapes: {failure}") from None
