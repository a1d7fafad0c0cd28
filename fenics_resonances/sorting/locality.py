"""A test for the false modes that air points can't see: those that live in a few cells of a metal's surface."""

import numpy as np

from fenics_resonances.assembly.space import Space, real_product
from fenics_resonances.meshing.cells import PML
from fenics_resonances.meshing.reference import lagrange, quadrature, tabulate
from fenics_resonances.parallel import total


def mesh_scale_share(space: Space, fields: np.ndarray) -> np.ndarray:
    """The share of each field's ∫|∇u|² that is in its highest polynomial degree. Collective.

    It falls exponentially with the degree for a true mode, and doesn't fall for a mode of the mesh.
    """
    cells = space.cells
    if space.degree == 1:
        return np.zeros(fields.shape[1])
    points, weights = quadrature(cells.cell_type, 2 * space.degree)
    slopes = (tabulate(space.element, points, 1)[1:] * np.sqrt(weights)[:, None]).reshape(-1, space.element.dim)
    lower = slopes @ tabulate(lagrange(cells.cell_type, space.degree - 1), space.element.points)[0]
    highest = slopes - lower @ np.linalg.lstsq(lower, slopes, rcond=1e-10)[0]
    physical = cells.regions != PML
    coefficients, scale = fields[space.dofs[physical]], cells.diameters[physical] ** (cells.dimension - 2)
    energies = [
        scale @ (abs(real_product(np.linalg.qr(rows, mode="r"), coefficients)) ** 2).sum(axis=1)
        for rows in (highest, slopes)
    ]
    top, whole = total(space.comm, np.array(energies))
    return top / whole
