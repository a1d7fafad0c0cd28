"""The moments of the basis against the boundary's harmonics."""

import numpy as np

from fenics_resonances.assembly.space import Space
from fenics_resonances.meshing.reference import facet_quadrature, tabulate
from fenics_resonances.structure.harmonics import real_harmonics


def boundary_moments(space: Space, radius: float, highest: int) -> tuple[np.ndarray, np.ndarray]:
    """The global numbers of the boundary's unknowns, and ∫ φ_i Y_k for each, on every rank. Collective."""
    cells, dimension = space.cells, space.cells.dimension
    sides = space.partition.outer_facets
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
