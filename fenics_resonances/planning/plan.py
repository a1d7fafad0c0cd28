"""One mesh, the degrees to try on it, and its truncation."""

from dataclasses import dataclass

from fenics_resonances.assembly.truncation import Truncation
from fenics_resonances.exteriors.truncations.requirements import Branch, Requirements
from fenics_resonances.geometries.plan_view import has_thin_level, radius_round_box, upright_shapes
from fenics_resonances.geometries.sizes import Sizing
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


def _sizes_and_degrees(task: Task, shrink: float, is_detailed: bool) -> tuple[Sizing, tuple[int, ...]]:
    settings, waves, omega, tuning = task.problem.solver, task.waves, task.search.frequencies, task.tuning
    degrees = tuning.degree_sequence(task.tolerance_of_waves, is_detailed)
    locating, degree = (settings.degree, settings.degree) if settings.degree else degrees[:2]
    phase = cell_phase(tuning, task.tolerance_of_waves, locating, degree)
    sizing = choose_sizing(
        waves, omega, tuning, task.tolerance, degree, phase, shrink, settings.cell_type != "quadrilateral"
    )
    if settings.is_whispering:
        sizing = for_high_orders(sizing, waves, omega, task.search.orders[0], shrink * phase)
    if task.supplied:
        cells = task.supplied.cells
        sizes = {region: cells.diameters[cells.regions == region].max() for region in waves.regions}
        degrees = degrees_for_mesh(waves, omega, tuning, sizes)
    elif settings.mesh_size:
        size = settings.mesh_size / waves.structure.frame.length
        sizing = Sizing(
            [size] * len(waves.structure.media),
            FEWEST_CELLS_PER_TURN,
            skins=skin_thicknesses(waves, omega, FIXED_MESH_SKIN_PHASE),
        )
        degrees = degrees_for_mesh(waves, omega, tuning, dict.fromkeys(waves.regions, size))
        degrees = degrees[:FEWEST_DEGREES] if size < VERY_FINE else degrees
    return sizing, (degree, degree + tuning.comparison_step) if settings.degree else degrees


def _room_for_columns(task: Task) -> float:
    """The radius that lets thin upright shapes in 3D be meshed in a box, or 0."""
    frame, settings = task.waves.structure.frame, task.problem.solver
    if frame.mesh_dimension < 3 or task.problem.layers or settings.mesh_size or settings.cell_type:
        return 0.0
    uprights = upright_shapes(task.problem.bodies, frame)
    return radius_round_box(task.waves.survey.extent) if uprights and has_thin_level(uprights) else 0.0


def make_plan(
    task: Task, shrink: float = 1.0, boundary_accuracy: float | None = None, is_detailed: bool = False
) -> Plan:
    """By default, the first plan of a run."""
    settings, omega, accuracy = task.problem.solver, task.search.frequencies, boundary_accuracy or task.tolerance
    sizing, degrees = _sizes_and_degrees(task, shrink, is_detailed)
    domain = task.supplied.domain if task.supplied else None
    degree = settings.degree or degrees[1]

    def phase(wanted: float) -> float:
        return shrink * phase_per_cell(degree, SHARE_OF_WAVES * min(task.tolerance_of_waves, wanted))

    branches = [Branch(each.frequencies, each.continuum) for each in task.search.branches]
    kind, room = task.problem.truncation, _room_for_columns(task)
    requirements = Requirements(kind, settings, task.waves, omega, accuracy, domain, degree, phase, branches, room)
    return Plan(
        sizing, degrees, task.scatterer.exterior.truncations.chosen(requirements), shrink, accuracy, is_detailed
    )
