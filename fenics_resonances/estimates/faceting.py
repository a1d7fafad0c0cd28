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
    owners = space.partition.local_numbers(faceting.sides[:, 0])
    chosen = (owners >= 0) & (faceting.displaced > 0)
    if not chosen.any():
        return np.zeros(len(omega))
    sides, kind = faceting.sides[chosen], space.cells.cell_type
    patch = space.patch(owners[chosen], corners(kind)[facets(kind)].mean(axis=1)[sides[:, 1], None])
    normals = vertex_normals(space.partition.whole, sides).mean(axis=1)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    regions = (space.cells.regions[patch.cells], faceting.neighbours[chosen])
    media = np.array(
        [scatterer.structure.coefficients_at(patch.points[:, 0], side, omega).isotropic() for side in regions]
    )
    return faceting.displaced[chosen] @ scatterer.formulation.sensitivity_to_interface(
        patch, normals, media, omega, fields
    )


def faceting_errors(
    scatterer: Scatterer, faceting: Faceting | None, space: Space, omega: np.ndarray, vectors: Eigenvectors
) -> np.ndarray:
    """Each mode's relative error, for vᵀF'u = 1. Collective."""
    if not (faceting and faceting.error and len(omega)):
        return np.zeros(len(omega))

    def shifts(fields: np.ndarray) -> np.ndarray:
        return total_of(space.comm, lambda: _local_shifts(scatterer, faceting, space, omega, fields))

    return vectors.mean_of(shifts) / abs(omega)
