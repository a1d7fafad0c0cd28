"""One mesh, the degrees to try on it, and its truncation."""

from dataclasses import dataclass

from mpi4py import MPI

from fenics_resonances.assembly.dtn import DtN
from fenics_resonances.assembly.pml import Layer
from fenics_resonances.errors import InputError
from fenics_resonances.geometries.mesher import Sizing
from fenics_resonances.geometries.model import GeometryError
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.generate import generate_cells
from fenics_resonances.meshing.layer import add_layer
from fenics_resonances.parallel import on_root
from fenics_resonances.problem.settings import MAX_DEGREE
from fenics_resonances.solver.boundary import choose_dtn, choose_layer, choose_radius, choose_shells
from fenics_resonances.solver.resolution import (
    cell_phase,
    choose_sizing,
    degree_ladder,
    ladder_for_mesh,
    phase_per_cell,
)
from fenics_resonances.solver.task import Task


@dataclass(frozen=True)
class Plan:
    """The user's settings where there are any, and the solver's elsewhere.

    Attributes:
        degrees: In turn. If the user has fixed the degree, the second serves only for comparison.
        shells: The radii of the PML's cells; none with a DtN map.
        shrink: The cells' size over that first thought to be enough.
        boundary_accuracy: The error that the truncation was chosen for.
    """

    sizing: Sizing
    degrees: tuple[int, ...]
    truncation: DtN | Layer
    shells: tuple[float, ...]
    shrink: float
    boundary_accuracy: float


def make_plan(task: Task, shrink: float = 1.0, boundary_accuracy: float | None = None) -> Plan:
    """By default, the first plan of a run."""
    settings, structure = task.problem.solver, task.waves.structure
    degrees = degree_ladder(structure.dimension, task.tolerance)
    locating, degree = (settings.degree, settings.degree) if settings.degree else degrees[:2]
    phase = cell_phase(task, locating, degree)
    sizing = choose_sizing(task, degree, phase, shrink)
    if task.supplied:
        cells = task.supplied.cells
        degrees = ladder_for_mesh(task, {r: cells.diameters[cells.regions == r].max() for r in task.waves.regions})
    elif settings.mesh_size:
        size = settings.mesh_size / structure.frame.length
        sizing = Sizing([size] * len(structure.media), 6)
        degrees = ladder_for_mesh(task, dict.fromkeys(task.waves.regions, size))
        # The geometry is made at the highest degree's order, which a very fine mesh has no use for.
        degrees = degrees[:3] if size < 0.03 else degrees
    if settings.degree:
        degrees = (degree, degree + (1 if structure.dimension == 3 else 2))
    # The ring follows the wavelength, not the mesh, so that every discretisation has the same domain.
    radius = choose_radius(task, 6 / task.waves.shortest(task.frequencies).max())
    accuracy = boundary_accuracy or task.tolerance
    if settings.truncation == "dtn":
        return Plan(sizing, degrees, choose_dtn(task, radius, accuracy), (), shrink, accuracy)
    layer = choose_layer(task, radius, accuracy)
    degree = settings.degree or degrees[1]
    shells = choose_shells(task, layer, degree, shrink * phase_per_cell(degree, task.tolerance / 3))
    return Plan(sizing, degrees, layer, shells, shrink, accuracy)


def build_cells(comm: MPI.Comm, task: Task, plan: Plan) -> Cells:
    """The plan's whole mesh, on every rank. Collective."""
    if task.supplied:
        cells = task.supplied.cells
    else:
        arguments = (task.problem.shapes, task.waves.structure.frame, plan.truncation.radius, plan.sizing)
        order, quadrilaterals = (min(plan.degrees[-1], MAX_DEGREE), task.problem.solver.cell_type == "quadrilateral")
        try:
            cells = on_root(comm, lambda: generate_cells(*arguments, order, quadrilaterals))
        except GeometryError as failure:
            raise InputError(f"shapes: {failure}") from None
    return add_layer(cells, plan.shells) if plan.shells else cells
