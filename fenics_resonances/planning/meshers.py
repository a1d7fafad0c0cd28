"""The two ways to mesh shapes, and the choice between them: Gmsh's free mesh, or columns over a plan view."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from fenics_resonances.geometries.domains import Domain, LayeredBox
from fenics_resonances.geometries.layout import merged_region
from fenics_resonances.geometries.model import GeometryError
from fenics_resonances.geometries.plan_view import (
    PlanView,
    box_in_ball,
    has_thin_level,
    radius_round_box,
    upright_shapes,
)
from fenics_resonances.geometries.sizes import Sizing
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.generate import generate_cells
from fenics_resonances.meshing.pml_cells import out_to_sphere
from fenics_resonances.meshing.upright import upright_cells
from fenics_resonances.planning.task import Task

# From so many planes on, Gmsh is slow to cut up a plane domain, and columns have fewer cells than its triangles.
MANY_PLANES = 8
# The sphere round columns is followed less closely than by Gmsh's arcs, so its edges turn through this share of theirs.
SHARE_OF_TURN = 0.8
# Without layers or a lattice, Gmsh's own mesh of so few shapes is tried too.
FEW_SHAPES = 8
# Columns are more exact for their number, and are then taken unless they have this multiple of its cells.
MOST_EXTRA_CELLS = 1.5


class Mesher(Protocol):
    """A way to mesh the physical domain of one task."""

    def cells(self, sizing: Sizing) -> Cells:
        """A mesh of about these sizes. Raises `GeometryError` if there is none."""

    def corners_to_cut(self, sizing: Sizing) -> np.ndarray:
        """The rows of `sizing.corners` towards which that mesh's cells are still to be cut."""


@dataclass(frozen=True)
class FreeMesher:
    """A `Mesher` for any shapes, by Gmsh. `order` is that of the cells' geometry."""

    task: Task
    domain: Domain
    order: int

    def cells(self, sizing: Sizing) -> Cells:
        task = self.task
        survey = task.waves.survey
        frame = task.waves.structure.frame
        label = partial(merged_region, survey.merged)
        return generate_cells(
            task.problem.bodies, frame, self.domain, sizing, self.order, task.has_quadrilaterals, survey.walls, label
        )

    def corners_to_cut(self, sizing: Sizing) -> np.ndarray:
        return sizing.corners


@dataclass(frozen=True)
class ColumnMesher:
    """A `Mesher` for upright shapes, which carries a mesh of their plan view through all heights."""

    task: Task
    domain: Domain
    order: int
    view: PlanView

    def cells(self, sizing: Sizing) -> Cells:
        walls = self.task.waves.survey.walls
        cells = upright_cells(self.view, sizing, self.order, walls)
        if self.domain.sphere_radius:
            turn = SHARE_OF_TURN * 2 * np.pi / sizing.cells_per_turn
            cells = out_to_sphere(cells, self.domain.sphere_radius, turn)
        if cells.distortion().min() <= 0:
            raise GeometryError("the cells of the columns fold over")
        return cells

    def corners_to_cut(self, sizing: Sizing) -> np.ndarray:
        if self.task.tuning.corners.are_whole_edges:
            # The plan view has been cut under the edges already.
            return sizing.corners[:0]
        return sizing.corners


def _allows_columns(task: Task) -> bool:
    """A user's own settings for the mesh rule them out."""
    settings = task.problem.solver
    return not (settings.mesh_size or settings.cell_type)


def _columns_pay(task: Task, planes: int) -> bool:
    """In a plane, they pay only if many planes run through the domain."""
    return task.tuning.dimension == 3 or planes >= MANY_PLANES


def room_for_columns(task: Task) -> float:
    """The radius of a ball of air that lets thin upright shapes in 3D be meshed in a box inside it, or 0."""
    if task.problem.layers or task.problem.lattice or not _allows_columns(task) or not _columns_pay(task, planes=0):
        return 0.0
    uprights = upright_shapes(task.problem.bodies, task.waves.structure.frame)
    if uprights and has_thin_level(uprights):
        return radius_round_box(task.waves.survey.extent)
    return 0.0


def _box_for_columns(task: Task, domain: Domain) -> LayeredBox | None:
    if isinstance(domain, LayeredBox):
        return domain
    return box_in_ball(task.waves.survey.extent, domain.reach)


def _plan_view(task: Task, domain: Domain) -> PlanView | None:
    """The plan view of the shapes, if they are upright and columns are worth trying."""
    if task.problem.solver.is_whispering or not _allows_columns(task):
        return None
    if not _columns_pay(task, len(domain.slabs.planes)):
        return None
    box = _box_for_columns(task, domain)
    if not box:
        return None
    frame = task.waves.structure.frame
    uprights = upright_shapes(task.problem.bodies, frame)
    if uprights and (task.problem.layers or frame.periods or has_thin_level(uprights)):
        return PlanView(uprights, frame, box, task.waves.survey.merged)
    return None


def best_mesh(task: Task, domain: Domain, order: int, mesh_with: Callable[[Mesher], Cells]) -> Cells:
    """The mesh in columns where that serves, and otherwise the free one.

    Columns carry each detail of the plan view through all heights, which a hollow body with thin sides doesn't need.

    Args:
        domain: The physical one.
        order: Of the cells' geometry.
        mesh_with: Makes a finished mesh with a mesher.
    """
    free_mesher = FreeMesher(task, domain, order)
    view = _plan_view(task, domain)
    if not view:
        return mesh_with(free_mesher)
    try:
        columns = mesh_with(ColumnMesher(task, domain, order, view))
    except GeometryError:
        return mesh_with(free_mesher)
    if task.problem.layers or task.problem.lattice or len(task.problem.bodies) > FEW_SHAPES:
        return columns
    try:
        free = mesh_with(free_mesher)
    except GeometryError:
        return columns
    return free if len(columns) > MOST_EXTRA_CELLS * len(free) else columns
