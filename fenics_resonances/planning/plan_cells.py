"""From a plan to its mesh."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from functools import partial

from mpi4py import MPI

import numpy as np

from fenics_resonances.errors import InputError, MirrorCutError
from fenics_resonances.geometries.domains import LayeredBox
from fenics_resonances.geometries.frame import Frame
from fenics_resonances.geometries.layout import merged_region
from fenics_resonances.geometries.model import GeometryError
from fenics_resonances.geometries.plan_view import PlanView, box_in_ball, has_thin_level, upright_shapes
from fenics_resonances.geometries.sizes import SMALLEST_IN_GAP, Sizing
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.generate import generate_cells
from fenics_resonances.meshing.grading import add_skins, cut_beside_surfaces, grade_towards
from fenics_resonances.meshing.plasmons import plasmon_facets, size_points_for_plasmons
from fenics_resonances.meshing.pml_cells import out_to_sphere
from fenics_resonances.meshing.upright import upright_cells
from fenics_resonances.meshing.wires import grade_towards_axial_wires, size_points_at_tight_curves
from fenics_resonances.parallel import on_root
from fenics_resonances.planning.plan import Plan
from fenics_resonances.planning.resolution import (
    CURVED_PLASMON,
    cell_phase,
)
from fenics_resonances.planning.task import Task
from fenics_resonances.problem.settings import MAX_DEGREE

# A mesh is made again so often for what it shows. Each shows its curves and gaps better than the one before.
REMESHES = 2
# From so many planes on, Gmsh is slow to cut up a plane domain, and columns have fewer cells than its triangles.
MANY_PLANES = 8
# The sphere round columns is followed less closely than by Gmsh's arcs, so its edges turn through this share of theirs.
SHARE_OF_TURN = 0.8
# There, Gmsh's own mesh of so few shapes is tried too. Columns are more exact for their number, and are taken unless
# they have this multiple of its cells.
FEW_SHAPES = 8
MOST_EXTRA_CELLS = 1.5


def _size_points_for_plasmons(task: Task, plan: Plan, cells: Cells) -> np.ndarray:
    waves, omega = task.waves, task.search.frequencies
    if not (contrasts := waves.plasmon_contrasts(omega)):
        return np.empty((0, 4))
    degree = task.problem.solver.degree or plan.degrees[1]
    phase = plan.shrink * cell_phase(task.tuning, task.tolerance, plan.degrees[0], degree) / CURVED_PLASMON
    facets = plasmon_facets(cells, waves.structure.frame, contrasts)
    sensitivities = waves.plasmon_sensitivity(omega, facets.wavenumbers)
    spots = size_points_for_plasmons(cells, facets, phase * sensitivities ** (-1 / (2 * degree)))
    # Towards the tip of a cusp or a cone there would be no end to it.
    spots[:, 3] = np.maximum(spots[:, 3], SMALLEST_IN_GAP[cells.dimension])
    return spots


def _with_flat_cells(cells: Cells, sizing: Sizing, frame: Frame) -> Cells:
    """Cut out of a mesh of fair cells: round wires, towards corners and edges, and on both sides of metals."""
    if frame.meridian:
        cells = grade_towards_axial_wires(cells, sizing.corner_ratio)
    cells = grade_towards(cells, sizing.corners, sizing.corner_ratio)
    return add_skins(cut_beside_surfaces(cells, sizing.plasmonic_sides), sizing.skins)


def _box_for_columns(task: Task, plan: Plan) -> LayeredBox | None:
    """In a plane, columns pay only with many layers."""
    domain, is_solid = plan.truncation.domain, task.waves.structure.frame.mesh_dimension == 3
    if isinstance(domain, LayeredBox):
        return domain if is_solid or len(domain.slabs.planes) >= MANY_PLANES else None
    return box_in_ball(task.waves.survey.extent, domain.reach) if is_solid else None


def _plan_view(task: Task, plan: Plan) -> PlanView | None:
    """That of upright shapes. A user's own settings for the mesh rule it out."""
    frame, settings = task.waves.structure.frame, task.problem.solver
    if settings.mesh_size or settings.cell_type or settings.is_whispering or not (box := _box_for_columns(task, plan)):
        return None
    uprights = upright_shapes(task.problem.bodies, frame)
    if not uprights:
        return None
    is_worthwhile = task.problem.layers or has_thin_level(uprights)
    return PlanView(uprights, frame, box, task.waves.survey.merged) if is_worthwhile else None


def _in_columns(view: PlanView, plan: Plan, sizing: Sizing, order: int, walls: Collection[int]) -> Cells:
    cells, domain = upright_cells(view, sizing, order, walls), plan.truncation.domain
    if domain.sphere_radius:
        cells = out_to_sphere(cells, domain.sphere_radius, SHARE_OF_TURN * 2 * np.pi / sizing.cells_per_turn)
    if cells.distortion().min() <= 0:
        raise GeometryError("the cells of the columns fold over")
    return cells


def _meshed(task: Task, plan: Plan, view: PlanView | None) -> Cells:
    """With smaller cells wherever a first mesh shows them too large for a tight curve, or for the plasmons."""
    frame, sizing, settings = task.waves.structure.frame, plan.sizing, task.problem.solver
    order = min(plan.degrees[-1], MAX_DEGREE)
    survey = task.waves.survey

    def generate(sizing: Sizing) -> Cells:
        if view:
            return _in_columns(view, plan, sizing, order, survey.walls)
        options = (order, settings.cell_type == "quadrilateral", survey.walls, partial(merged_region, survey.merged))
        return generate_cells(task.problem.bodies, frame, plan.truncation.domain, sizing, *options)

    cells = generate(sizing)
    for _ in range(0 if task.has_fixed_mesh else REMESHES):
        spots = np.concatenate([size_points_at_tight_curves(cells), _size_points_for_plasmons(task, plan, cells)])
        if not len(spots):
            break
        sizing = replace(sizing, size_points=np.concatenate([sizing.size_points, spots]))
        cells = generate(sizing)
    if view and cells.dimension == 3:
        sizing = replace(sizing, corners=sizing.corners[:0])
    return _with_flat_cells(cells, sizing, frame)


def _mesh_of_shapes(task: Task, plan: Plan) -> Cells:
    """Columns carry each detail of the plan through all heights, which a hollow body with thin sides doesn't need."""
    view, columns = _plan_view(task, plan), None
    if view:
        with suppress(GeometryError):
            columns = _meshed(task, plan, view)
    if columns is None:
        return _meshed(task, plan, None)
    if not task.problem.layers and len(task.problem.bodies) <= FEW_SHAPES:
        with suppress(GeometryError):
            free = _meshed(task, plan, None)
            return free if len(columns) > MOST_EXTRA_CELLS * len(free) else columns
    return columns


def build_cells(comm: MPI.Comm, task: Task, plan: Plan) -> Cells:
    """The plan's whole mesh, on every rank. Collective."""
    if task.supplied:
        return plan.truncation.extended(task.supplied.cells)
    try:
        return plan.truncation.extended(on_root(comm, lambda: _mesh_of_shapes(task, plan)))
    except GeometryError as failure:
        kind = MirrorCutError if task.waves.structure.frame.mirrors else InputError
        raise kind(f"shapes: {failure}") from None
