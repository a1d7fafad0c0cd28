"""A test for the false modes that air points can't see: those that live in a few cells of a metal's surface."""

import numpy as np

from fenics_resonances.assembly.space import Space, real_product
from fenics_resonances.geometries.layout import Corner
from fenics_resonances.meshing.cells import PML
from fenics_resonances.meshing.reference import lagrange, quadrature, tabulate
from fenics_resonances.parallel import total

# True modes on an adequate mesh have under 1e-4 of their energy in the highest degree, false ones over 0.1.
# Below degree 6 the limit is higher, as the highest degree is then a good part of any field.
MOST_IN_HIGHEST_DEGREE = 0.04
# A wave that runs into a sharp corner has equal energy on every scale, down to that of the smallest cells.
CORNER_RADIUS, MOST_AT_CORNERS = 1e-3, 0.15


def mesh_bound(space: Space, fields: np.ndarray, corners: list[Corner]) -> np.ndarray:
    """Whether too much of each field's ∫|∇u|² is in the highest polynomial degree, or at the corners. Collective."""
    cells = space.cells[space.cells.regions != PML]
    points, weights = quadrature(cells.cell_type, 2 * space.degree)
    slopes = (tabulate(space.element, points, 1)[1:] * np.sqrt(weights)[:, None]).reshape(-1, space.element.dim)
    lower = slopes @ tabulate(lagrange(cells.cell_type, max(space.degree - 1, 1)), space.element.points)[0]
    highest = slopes - lower @ np.linalg.lstsq(lower, slopes, rcond=1e-10)[0]
    coefficients = fields[space.dofs[space.cells.regions != PML]]
    top, whole = (
        (abs(real_product(np.linalg.qr(rows, mode="r"), coefficients)) ** 2).sum(axis=1) for rows in (highest, slopes)
    )
    scale, near = cells.diameters ** (cells.dimension - 2), np.zeros(len(cells), bool)
    for corner in corners:
        near |= np.linalg.norm(cells.corners - corner.point[: cells.dimension], axis=2).max(axis=1) < CORNER_RADIUS
    rough, cornered, energy = total(space.comm, np.array([scale @ top, (scale * near) @ whole, scale @ whole]))
    return (rough > max(MOST_IN_HIGHEST_DEGREE, 1.2 / space.degree**2) * energy) | (cornered > MOST_AT_CORNERS * energy)
