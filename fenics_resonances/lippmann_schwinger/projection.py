"""The projected field K(ω)u at any points, also inside the resonators."""

import numpy as np

from fenics_resonances.exteriors.exterior import Radiation
from fenics_resonances.fields.locating import pull_back
from fenics_resonances.fields.space import Space
from fenics_resonances.fields.surfaces import alike_wall_sides, wall_surface
from fenics_resonances.formulations.sources import Sources
from fenics_resonances.lippmann_schwinger.singular import EXTRA_POINTS, cone_rule, facet_rule
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.parallel import total_of
from fenics_resonances.scatterer import Scatterer

# A cell is near a point that is within this many diameters of its middle.
NEAR = 0.9
# The far cells' rule has this degree beyond twice the field's, which makes it about so many points.
EXTRA_DEGREE, POINTS_PER_CELL = 8, 100
# Values of the kernel that are held at a time.
BATCH = 400_000


def _near(cells: Cells, targets: np.ndarray) -> np.ndarray:
    """By (target, cell)."""
    return np.linalg.norm(targets[:, None] - cells.corners.mean(axis=1), axis=2) < NEAR * cells.diameters


def _each_its_own(radiation: Radiation, targets: np.ndarray, sources: Sources) -> np.ndarray:
    """The field of each cell's sources at one target."""
    return radiation(targets, sources.points, sources.monopoles, sources.dipoles, np.ones(sources.points.shape[:2]))


def _far_part(
    scatterer: Scatterer, space: Space, radiation: Radiation, omega: np.ndarray, fields: np.ndarray, targets: np.ndarray
) -> np.ndarray:
    """For each target, the integral over this rank's cells that aren't near it."""
    result = np.zeros((len(targets), *space.value_shape, len(omega)), complex)
    for sources in scatterer.sources(space, omega, fields, 2 * space.degree + EXTRA_DEGREE):
        cells, flat = space.cells[sources.cells], sources.flat()
        step = max(BATCH // (len(flat[0]) * len(omega)), 1)
        for batch in (slice(start, start + step) for start in range(0, len(targets), step)):
            far = np.repeat(~_near(cells, space.in_mesh(targets[batch])), sources.points.shape[1], axis=1)
            result[batch] += radiation(targets[batch], *flat, far)
    return result


def _near_part(
    scatterer: Scatterer, space: Space, radiation: Radiation, omega: np.ndarray, fields: np.ndarray, targets: np.ndarray
) -> np.ndarray:
    """The same over those that are, each with a rule that is made for the target's singularity."""
    result = np.zeros((len(targets), *space.value_shape, len(omega)), complex)
    cells = space.cells
    count = space.degree + EXTRA_POINTS
    places = space.in_mesh(targets)
    points_per_pair = cells.vertices.shape[1] * count**cells.dimension * space.azimuths
    step = max(BATCH // (points_per_pair * max(len(omega), space.element.dim // 2)), 1)
    for region in scatterer.structure.resonator_regions:
        members = np.flatnonzero(cells.regions == region)
        pairs = [(i, cell) for cell in members for i in np.flatnonzero(_near(cells[cell[None]], places))]
        for start in range(0, len(pairs), step):
            target, owner = np.array(pairs[start : start + step]).T
            patch = space.patch(owner, *cone_rule(cells.cell_type, pull_back(cells[owner], places[target])[0], count))
            np.add.at(
                result,
                target,
                _each_its_own(radiation, targets[target], scatterer.formulation.sources(patch, omega, fields)),
            )
    return result


def _near_walls(
    scatterer: Scatterer, space: Space, radiation: Radiation, omega: np.ndarray, fields: np.ndarray, targets: np.ndarray
) -> np.ndarray:
    """The same over the walls of those cells."""
    result = np.zeros((len(targets), *space.value_shape, len(omega)), complex)
    cells = space.cells
    places = space.in_mesh(targets)
    count = 2 * (space.degree + EXTRA_POINTS)
    step = max(BATCH // (count ** (cells.dimension - 1) * space.azimuths * max(len(omega), space.element.dim)), 1)
    for sides in alike_wall_sides(space):
        pairs = np.argwhere(_near(cells[sides[:, 0]], places))
        for target, side in (pairs[start : start + step].T for start in range(0, len(pairs), step)):
            reference = pull_back(cells[sides[side, 0]], places[target])[0]
            surface = wall_surface(space, sides[side], *facet_rule(cells.cell_type, sides[side, 1], reference, count))
            sources = scatterer.formulation.surface_sources(surface, omega, fields)
            np.add.at(result, target, _each_its_own(radiation, targets[target], sources))
    return result


def project(
    scatterer: Scatterer, space: Space, omega: np.ndarray, fields: np.ndarray, points: np.ndarray
) -> np.ndarray:
    """K(ω)u by (point, [component,] mode), at scaled points that are the same on all ranks. Collective."""
    result = np.zeros((len(points), *space.value_shape, len(omega)), complex)

    def local_sum() -> np.ndarray:
        for view, served in space.seen_from(points, float(abs(omega).max())):
            evaluations = POINTS_PER_CELL * view.azimuths * len(served) * len(space.cells)
            radiation = scatterer.green_function().radiation(omega, points[served], evaluations)
            for part in (_far_part, _near_part, _near_walls):
                result[served] += part(scatterer, view, radiation, omega, fields, points[served])
        return result

    return total_of(space.comm, local_sum)
