"""One mesh, the degrees to try on it, and its truncation."""

from dataclasses import dataclass

from fenics_resonances.assembly.truncation import Truncation
from fenics_resonances.exteriors.truncations.requirements import Branch, Requirements
from fenics_resonances.geometries.sizes import Sizing
from fenics_resonances.planning.meshers import room_for_columns
from fenics_resonances.planning.resolution import (
    FEWEST_DEGREES,
    FIXED_MESH_SKIN_PHASE,
    SHARE_OF_WAVES,
    cell_phase,
    choose_sizing,
    degrees_for_mesh,
    phase_per_cell,
    skin_thicknesses,
)
from fenics_resonances.planning.task import Task
from fenics_resonances.planning.whispering import for_high_orders

# With a fixed size, curves still get so many cells for each turn, or their cells would fold over.
FEWEST_CELLS_PER_TURN = 6
# The geometry is made at the highest degree's order, which a mesh finer than this has no use for.
VERY_FINE = 0.03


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


def _sizing_for_waves(task: Task, degrees: tuple[int, ...], shrink: float) -> Sizing:
    """The solver's own sizes, at which the first degree locates the modes and the second meets the tolerance."""
    settings = task.problem.solver
    omega = task.search.frequencies
    if settings.degree:
        locating = degree = settings.degree
    else:
        locating, degree = degrees[:2]
    phase = cell_phase(task.tuning, task.tolerance_of_waves, locating, degree)
    has_simplices = not task.has_quadrilaterals
    sizing = choose_sizing(task.waves, omega, task.tuning, task.tolerance, degree, phase, shrink, has_simplices)
    if settings.is_whispering:
        lowest_order = task.search.orders[0]
        return for_high_orders(sizing, task.waves, omega, lowest_order, shrink * phase)
    return sizing


def _uniform_sizing(task: Task, size: float) -> Sizing:
    sizes = [size] * len(task.waves.structure.media)
    skins = skin_thicknesses(task.waves, task.search.frequencies, FIXED_MESH_SKIN_PHASE)
    return Sizing(sizes, FEWEST_CELLS_PER_TURN, skins=skins)


def _sizing_and_degrees(task: Task, shrink: float, is_detailed: bool) -> tuple[Sizing, tuple[int, ...]]:
    """The solver's sizes follow from its degrees. On a mesh that the user has fixed, it is the other way round."""
    settings = task.problem.solver
    waves = task.waves
    omega = task.search.frequencies
    degrees = task.tuning.degree_sequence(task.tolerance_of_waves, is_detailed)
    sizing = _sizing_for_waves(task, degrees, shrink)
    if task.supplied:
        cells = task.supplied.cells
        sizes = {}
        for region in waves.regions:
            sizes[region] = cells.diameters[cells.regions == region].max()
        degrees = degrees_for_mesh(waves, omega, task.tuning, sizes)
    elif settings.mesh_size:
        size = settings.mesh_size / waves.structure.frame.length
        sizing = _uniform_sizing(task, size)
        sizes = dict.fromkeys(waves.regions, size)
        degrees = degrees_for_mesh(waves, omega, task.tuning, sizes)
        if size < VERY_FINE:
            degrees = degrees[:FEWEST_DEGREES]
    if settings.degree:
        degrees = (settings.degree, settings.degree + task.tuning.comparison_step)
    return sizing, degrees


def _choose_truncation(task: Task, degree: int, shrink: float, accuracy: float) -> Truncation:
    def phase(wanted: float) -> float:
        error = SHARE_OF_WAVES * min(task.tolerance_of_waves, wanted)
        return shrink * phase_per_cell(degree, error)

    branches = [Branch(each.frequencies, each.continuum) for each in task.search.branches]
    requirements = Requirements(
        kind=task.problem.truncation,
        settings=task.problem.solver,
        waves=task.waves,
        omega=task.search.frequencies,
        accuracy=accuracy,
        domain=task.supplied.domain if task.supplied else None,
        degree=degree,
        phase=phase,
        branches=branches,
        least_radius=room_for_columns(task),
    )
    return task.scatterer.exterior.truncations.chosen(requirements)


def make_plan(
    task: Task, shrink: float = 1.0, boundary_accuracy: float | None = None, is_detailed: bool = False
) -> Plan:
    """Cell sizes, degrees and a truncation. By default, the first plan of a run.

    Args:
        shrink: A factor on the cells' sizes.
        boundary_accuracy: The relative error that the truncation may leave. By default, the tolerance.
        is_detailed: Whether to take the lower sequence of degrees.
    """
    if not boundary_accuracy:
        boundary_accuracy = task.tolerance
    sizing, degrees = _sizing_and_degrees(task, shrink, is_detailed)
    degree = task.deciding_degree(degrees)
    truncation = _choose_truncation(task, degree, shrink, boundary_accuracy)
    return Plan(sizing, degrees, truncation, shrink, boundary_accuracy, is_detailed)
