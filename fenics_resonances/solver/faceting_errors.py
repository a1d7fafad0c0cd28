"""What the faceting of a user's curves does to each resonance.

Moving an interface by δ changes ω by ∫ δ (ω² [η] u² - [ρ] (∇ₜu)² + [1/ρ] (ρ ∂ₙu)²) for uᵀF'u = 1, where [·] is the
jump across it (Hadamard's formula). The sign of δ isn't known, so the moduli are summed.
"""

import numpy as np

from fenics_resonances.assembly.space import Space, invert, real_product
from fenics_resonances.meshing.reference import corners, facets, tabulate
from fenics_resonances.meshing.survey import Faceting, vertex_normals
from fenics_resonances.structure.scaling import Structure


def _coefficients(structure: Structure, regions: np.ndarray, points: np.ndarray, omega: np.ndarray) -> np.ndarray:
    """ρ and η by (point, frequency)."""
    values = np.ones((2, len(points), len(omega)), complex)
    for region in np.unique(regions):
        medium, own = structure.media[region], regions == region
        values[:, own] = medium.profile(points[own])[..., None] * medium.factors(omega)[:, None]
    return values


def local_faceting_errors(
    structure: Structure, faceting: Faceting, space: Space, omega: np.ndarray, fields: np.ndarray
) -> np.ndarray:
    """This rank's part of each mode's relative error, from the middle of each facet."""
    position = np.full(len(space.partition.whole), -1)
    position[space.partition.numbers] = np.arange(len(space.cells))
    owners, shifts = position[faceting.sides[:, 0]], np.zeros(len(omega))
    for facet, middle in enumerate(corners(space.cells.cell_type)[facets(space.cells.cell_type)].mean(axis=1)):
        chosen = (owners >= 0) & (faceting.sides[:, 1] == facet) & (faceting.displaced > 0)
        if not chosen.any():
            continue
        cells, basis = space.cells[owners[chosen]], tabulate(space.element, middle[None], 1)[:, 0]
        value_and_slopes = real_product(basis, fields[space.dofs[owners[chosen]]])
        gradient = real_product(invert(cells.jacobians(middle[None])[:, 0])[1].mT, value_and_slopes[:, 1:])
        normals = vertex_normals(space.partition.whole, faceting.sides[chosen]).mean(axis=1)
        across = abs(np.einsum("fx,fxm->fm", normals / np.linalg.norm(normals, axis=1, keepdims=True), gradient)) ** 2
        along = (abs(gradient) ** 2).sum(axis=1) - across
        points = cells.points(middle[None])[:, 0]
        rho, eta = _coefficients(structure, cells.regions, points, omega)
        rho_beyond, eta_beyond = _coefficients(structure, faceting.neighbours[chosen], points, omega)
        density = abs(omega**2 * (eta - eta_beyond) * value_and_slopes[:, 0] ** 2)
        density += abs(rho - rho_beyond) * (along + abs(rho / rho_beyond) * across)
        shifts += faceting.displaced[chosen] @ density
    return shifts / abs(omega)
