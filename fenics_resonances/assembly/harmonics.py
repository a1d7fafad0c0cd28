"""Real harmonics on a circle or a sphere, and the moments of the basis against them."""

import numpy as np
import scipy.special

from fenics_resonances.assembly.matrices import outer_facets
from fenics_resonances.assembly.space import Space
from fenics_resonances.meshing.reference import facet_quadrature, tabulate


def harmonic_orders(dimension: int, highest: int) -> np.ndarray:
    """The order of each harmonic up to the highest, ascending."""
    orders = np.arange(highest + 1)
    return np.repeat(orders, np.minimum(orders + 1, 2) if dimension == 2 else 2 * orders + 1)


def real_harmonics(points: np.ndarray, highest: int) -> np.ndarray:
    """Their values in the directions of the points, by (point, harmonic); orthonormal on the unit sphere."""
    azimuth = np.arctan2(points[:, 1], points[:, 0])
    m = np.arange(-highest, highest + 1)[:, None]
    around = np.cos(m * azimuth - (m < 0) * np.pi / 2) * np.where(m, 2**0.5, 1)
    if points.shape[1] == 2:
        return around[np.argsort(abs(m[:, 0]), kind="stable")].T / np.sqrt(2 * np.pi)
    polar = np.arctan2(np.hypot(points[:, 0], points[:, 1]), points[:, 2])
    legendre = scipy.special.sph_legendre_p_all(highest, highest, polar)[0]
    return np.array([legendre[n, abs(k)] * around[highest + k] for n in range(highest + 1) for k in range(-n, n + 1)]).T


def boundary_moments(space: Space, radius: float, highest: int) -> tuple[np.ndarray, np.ndarray]:
    """The global numbers of the boundary's unknowns, and ∫ φ_i Y_k for each, on every rank. Collective."""
    cells, dimension = space.cells, space.cells.dimension
    sides = outer_facets(space)
    arc = cells[sides[:, 0]].diameters.max(initial=0) / radius
    degree = space.degree + 6 + int(min(arc, 1.5) * highest)
    points, weights, edges = facet_quadrature(cells.cell_type, degree)
    dofs, moments = [], []
    for facet, closure in enumerate(space.element.entity_closure_dofs[dimension - 1]):
        owners = sides[sides[:, 1] == facet, 0]
        tangents = cells[owners].jacobians(points[facet]) @ edges[facet].T
        measure = np.sqrt(np.linalg.det(tangents.swapaxes(2, 3) @ tangents)) * weights
        harmonics = real_harmonics(cells[owners].points(points[facet]).reshape(-1, dimension), highest)
        basis = tabulate(space.element, points[facet])[0][:, closure]
        weighted = harmonics.reshape(*measure.shape, harmonics.shape[1]) * measure[..., None]
        moments.append((basis.T @ weighted).reshape(-1, harmonics.shape[1]))
        dofs.append(space.global_dofs[space.dofs[owners][:, closure]].ravel())
    unique, rows = np.unique(np.concatenate(space.comm.allgather(np.concatenate(dofs))), return_inverse=True)
    summed = np.zeros((len(unique), harmonics.shape[1]))
    np.add.at(summed, rows, np.concatenate(space.comm.allgather(np.concatenate(moments))))
    return unique, summed / radius ** ((dimension - 1) / 2)
