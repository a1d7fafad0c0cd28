"""What the faceting of a user's curves does to each resonance.

Moving an interface by δ changes ω by ∫ δ times a density that the formulation knows (Hadamard's formula). The sign of
δ isn't known, so the moduli are summed, at the middle of each facet.
"""

import numpy as np

from fenics_resonances.eigenvectors import Eigenvectors
from fenics_resonances.fields.space import Space
from fenics_resonances.meshing.reference import corners, facets
from fenics_resonances.meshing.survey import Faceting, vertex_normals
from fenics_resonances.parallel import total_of
from fenics_resonances.scatterer import Scatterer


def _local_shifts(
    scatterer: Scatterer, faceting: Faceting, space: Space, omega: np.ndarray, fields: np.ndarray
) -> np.ndarray:
    """Σ |δ| |density| over this rank's facets, for each mode."""
    owners = space.partition.local_numbers(faceting.sides[:, 0])
    chosen = (owners >= 0) & (faceting.displaced > 0)
    if not chosen.any():
        return np.zeros(len(omega))
    # Rows of a cell and its local facet.
    sides = faceting.sides[chosen]
    cell_type = space.cells.cell_type
    reference_middles = corners(cell_type)[facets(cell_type)].mean(axis=1)
    patch = space.patch(owners[chosen], reference_middles[sides[:, 1], None])
    normals = vertex_normals(space.partition.whole, sides).mean(axis=1)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)

    structure = scatterer.structure
    middles = patch.points[:, 0]
    own = structure.coefficients_at(middles, space.cells.regions[patch.cells], omega)
    beyond = structure.coefficients_at(middles, faceting.neighbours[chosen], omega)
    media = np.array([own.isotropic(), beyond.isotropic()])
    densities = scatterer.formulation.sensitivity_to_interface(patch, normals, media, omega, fields)
    return faceting.displaced[chosen] @ densities


def faceting_errors(
    scatterer: Scatterer, faceting: Faceting | None, space: Space, omega: np.ndarray, vectors: Eigenvectors
) -> np.ndarray:
    """Each mode's relative error from the faceting. Collective.

    Args:
        faceting: Of a supplied mesh. The solver's own have none.
        omega: The modes' eigenvalues.
        vectors: Their eigenvectors, with vᵀF'u = 1.
    """
    if not (faceting and faceting.error and len(omega)):
        return np.zeros(len(omega))

    def shifts(fields: np.ndarray) -> np.ndarray:
        return total_of(space.comm, lambda: _local_shifts(scatterer, faceting, space, omega, fields))

    return vectors.mean_of(shifts) / abs(omega)
