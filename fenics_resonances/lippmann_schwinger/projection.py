"""The projected field K(ω)u at any points, also inside the resonators."""

import numpy as np

from fenics_resonances.exteriors.exterior import Radiation
from fenics_resonances.fields.locating import pull_back
from fenics_resonances.fields.space import Space
from fenics_resonances.lippmann_schwinger.singular import EXTRA_POINTS, cone_rule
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


def _far_part(
    scatterer: Scatterer, space: Space, radiation: Radiation, omega: np.ndarray, fields: np.ndarray, targets: np.ndarray
) -> np.ndarray:
    """For each target, the integral over this rank's cells that aren't near it."""
    result = np.zeros((len(targets), len(omega)), complex)
    for sources in scatterer.sources(space, omega, fields, 2 * space.degree + EXTRA_DEGREE):
        cells, flat = space.cells[sources.cells], sources.flat()
        step = max(BATCH // (len(flat[0]) * len(omega)), 1)
        for batch in (slice(start, start + step) for start in range(0, len(targets), step)):
            far = np.repeat(~_near(cells, targets[batch]), sources.points.shape[1], axis=1)
            result[batch] += radiation(targets[batch], *flat, far)
    return result


def _near_part(
    scatterer: Scatterer, space: Space, radiation: Radiation, omega: np.ndarray, fields: np.ndarray, targets: np.ndarray
) -> np.ndarray:
    """The same over those that are, each with a rule that is made for the target's singularity."""
    result, cells, count = np.zeros((len(targets), len(omega)), complex), space.cells, space.degree + EXTRA_POINTS
    points_per_pair = cells.vertices.shape[1] * count**cells.dimension
    step = max(BATCH // (points_per_pair * max(len(omega), space.element.dim // 2)), 1)
    for region in scatterer.structure.resonator_regions:
        members = np.flatnonzero(cells.regions == region)
        pairs = [(i, cell) for cell in members for i in np.flatnonzero(_near(cells[cell[None]], targets))]
        for start in range(0, len(pairs), step):
            target, owner = np.array(pairs[start : start + step]).T
            patch = space.patch(owner, *cone_rule(cells.cell_type, pull_back(cells[owner], targets[target])[0], count))
            sources, every = scatterer.formulation.sources(patch, omega, fields), np.ones_like(patch.weights)
            np.add.at(
                result, target, radiation(targets[target], sources.points, sources.monopoles, sources.dipoles, every)
            )
    return result


def project(
    scatterer: Scatterer, space: Space, omega: np.ndarray, fields: np.ndarray, points: np.ndarray
) -> np.ndarray:
    """K(ω)u by (point, mode), at scaled points that are the same on all ranks. Collective."""
    radiation = scatterer.exterior.radiation(omega, points, POINTS_PER_CELL * len(points) * len(space.cells))
    arguments = (scatterer, space, radiation, omega, fields, points)
    return total_of(space.comm, lambda: _far_part(*arguments) + _near_part(*arguments))
