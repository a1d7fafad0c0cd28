"""A guess at a plan's numbers of cells and of outer facets, before there is a mesh."""

import math

import numpy as np

from fenics_resonances.geometries.corners import EDGE_SPACING
from fenics_resonances.geometries.domains import AIR, unit_ball_volume
from fenics_resonances.geometries.sizes import Sizing
from fenics_resonances.planning.plan import Plan
from fenics_resonances.planning.task import Task
from fenics_resonances.planning.tuning import Tuning

# Cells that grading adds for each facet of a refined interface.
CELLS_PER_FINE_FACET = 15
# Cells that grading adds for each size point.
CELLS_PER_SIZE_POINT = 10
# Cells that grading adds for each facet round a curved body.
CELLS_PER_CURVED_FACET = 3
# At least this share of a region counts as lying beyond its caustic.
LEAST_BELT = 0.1


def _volumes_to_fill(surveyed: dict[int, float], plan: Plan, dimension: int) -> dict[int, float]:
    """By region. The air and the layers reach as far as the domain, and what is inside a caustic doesn't count."""
    domain = plan.truncation.domain
    of_domain = domain.volumes(dimension)
    outside = {region: volume for region, volume in of_domain.items() if region in surveyed}
    of_shapes = {region: volume for region, volume in surveyed.items() if region not in outside}
    outside[AIR] = max(outside[AIR] - sum(of_shapes.values()), 0)
    volumes = of_shapes | outside
    for region, caustic in plan.sizing.caustics.items():
        radius = domain.reach if region in outside else 1
        volumes[region] *= max(1 - caustic / radius, LEAST_BELT)
    return volumes


def _graded_points(tuning: Tuning, sizing: Sizing) -> float:
    """The number of points towards which the cells shrink. Along an edge, several size points share one cell."""
    if tuning.corners.are_whole_edges:
        shares = EDGE_SPACING / sizing.size_points[:, 3]
        return np.minimum(shares, 1).sum()
    return len(sizing.size_points) + len(sizing.corners)


def _guess_physical_cells(task: Task, plan: Plan) -> float:
    tuning = task.tuning
    sizing = plan.sizing
    d = tuning.dimension
    volumes = _volumes_to_fill(task.waves.survey.volumes, plan, d)
    in_regions = []
    for region, volume in volumes.items():
        cell_volume = tuning.cell_volume * sizing.regions[region] ** d
        in_regions.append(volume / cell_volume)
    cells = sum(in_regions)
    for (first, second), size in sizing.interfaces.items():
        width = min(volumes[first], volumes[second]) ** (1 / d)
        cells += CELLS_PER_FINE_FACET * (width / size) ** (d - 1)
    facets_of_body = (sizing.cells_per_turn / 2) ** (d - 1)
    on_curves = CELLS_PER_CURVED_FACET * facets_of_body * len(volumes)
    at_points = CELLS_PER_SIZE_POINT * _graded_points(tuning, sizing)
    return cells + on_curves + at_points


def guess_cells(task: Task, plan: Plan) -> float:
    """The cells between any mirrors, from the waves and the corners. Thin walls and gaps may add many more."""
    if task.supplied:
        physical: float = len(task.supplied.cells)
    else:
        physical = _guess_physical_cells(task, plan)
    added = plan.truncation.added_cells(task.tuning.dimension, plan.sizing.regions[AIR])
    return (physical + added) / task.waves.structure.frame.copies


def guess_outer_facets(task: Task, plan: Plan) -> float:
    """The facets on the whole boundary of the physical domain, which is taken for a sphere."""
    if task.supplied:
        return len(task.supplied.cells.outer_sides())
    d = task.tuning.dimension
    angle_for_waves = plan.sizing.regions[AIR] / plan.truncation.domain.reach
    angle_for_curves = 2 * math.pi / plan.sizing.cells_per_turn
    angle = min(angle_for_waves, angle_for_curves)
    unit_sphere_area = d * unit_ball_volume(d)
    return unit_sphere_area / (task.tuning.facet_area * angle ** (d - 1))
