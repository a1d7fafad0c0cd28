"""From a plan to its mesh."""

from dataclasses import replace
from functools import partial

from mpi4py import MPI

import numpy as np

from fenics_resonances.geometries.model import GeometryError
from fenics_resonances.geometries.sizes import SMALLEST_IN_GAP
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.grading import add_skins, cut_beside_surfaces, grade_towards
from fenics_resonances.meshing.plasmons import plasmon_facets, size_points_for_plasmons
from fenics_resonances.meshing.wires import size_points_at_tight_curves
from fenics_resonances.parallel import on_root
from fenics_resonances.planning.meshers import Mesher, best_mesh
from fenics_resonances.planning.plan import Plan
from fenics_resonances.planning.resolution import CURVED_PLASMON, cell_phase
from fenics_resonances.planning.task import Task
from fenics_resonances.problem.settings import MAX_DEGREE

# A mesh is made again so often for what it shows. Each shows its curves and gaps better than the one before.
REMESHES = 2


def _size_points_for_plasmons(task: Task, plan: Plan, cells: Cells) -> np.ndarray:
    """Rows of x, y, z and a size, where facets are too long for their plasmons.

    The error goes as S(kh)^(2p) for the sensitivity S, so a facet may hold S^(-1/2p) of the usual phase.
    """
    waves = task.waves
    omega = task.search.frequencies
    contrasts = waves.plasmon_contrasts(omega)
    if not contrasts:
        return np.empty((0, 4))
    degree = task.deciding_degree(plan.degrees)
    usual_phase = cell_phase(task.tuning, task.tolerance, plan.degrees[0], degree)
    phase = plan.shrink * usual_phase / CURVED_PLASMON
    facets = plasmon_facets(cells, waves.structure.frame, contrasts)
    sensitivities = waves.plasmon_sensitivity(omega, facets.wavenumbers)
    phases = phase * sensitivities ** (-1 / (2 * degree))
    size_points = size_points_for_plasmons(cells, facets, phases)
    # Towards the tip of a cusp or a cone there would be no end to it.
    size_points[:, 3] = np.maximum(size_points[:, 3], SMALLEST_IN_GAP[cells.dimension])
    return size_points


def _fair_cells(task: Task, plan: Plan, mesher: Mesher) -> Cells:
    """With smaller cells wherever a first mesh shows them too large for a tight curve, or for the plasmons."""
    sizing = plan.sizing
    cells = mesher.cells(sizing)
    if task.has_fixed_mesh:
        return cells
    for _ in range(REMESHES):
        at_curves = size_points_at_tight_curves(cells)
        for_plasmons = _size_points_for_plasmons(task, plan, cells)
        if not len(at_curves) and not len(for_plasmons):
            break
        size_points = np.concatenate([sizing.size_points, at_curves, for_plasmons])
        sizing = replace(sizing, size_points=size_points)
        cells = mesher.cells(sizing)
    return cells


def _with_flat_cells(task: Task, plan: Plan, mesher: Mesher) -> Cells:
    """Flat cells are cut out of fair ones: round wires, towards corners and edges, and on both sides of metals."""
    sizing = plan.sizing
    cells = _fair_cells(task, plan, mesher)
    cells = task.search.symmetry.graded_towards_axis(cells, sizing.corner_ratio)
    cells = grade_towards(cells, mesher.corners_to_cut(sizing), sizing.corner_ratio)
    cells = cut_beside_surfaces(cells, sizing.plasmonic_sides)
    return add_skins(cells, sizing.skins)


def _mesh_of_shapes(task: Task, plan: Plan) -> Cells:
    order = min(plan.degrees[-1], MAX_DEGREE)
    mesh_with = partial(_with_flat_cells, task, plan)
    return best_mesh(task, plan.truncation.domain, order, mesh_with)


def build_cells(comm: MPI.Comm, task: Task, plan: Plan) -> Cells:
    """The plan's whole mesh, with the cells of any PML. Collective.

    Args:
        comm: Its rank 0 meshes the shapes, and every rank gets the mesh.
    """
    if task.supplied:
        return plan.truncation.extended(task.supplied.cells)
    try:
        physical = on_root(comm, lambda: _mesh_of_shapes(task, plan))
        return plan.truncation.extended(physical)
    except GeometryError as failure:
        raise task.search.symmetry.meshing_error(f"shapes: {failure}") from None
