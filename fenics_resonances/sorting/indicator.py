"""The sampled indicator of Araújo and Engström: the largest |u - K(ω)u| over a few points in the air."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from fenics_resonances.assembly.truncation import Truncation
from fenics_resonances.fields.probe import Probe
from fenics_resonances.fields.space import Space
from fenics_resonances.parallel import together, total
from fenics_resonances.scatterer import Scatterer

# A point is too near a node of the field if |u| there is below this share of the largest.
NODE_LEVEL = 0.1
# A field that is weaker in the air than this share of the sum of its sources' contributions is lost in
# the quadrature error. The residual is then measured against that level.
NOISE_LEVEL = 0.02
# The quadrature rule's degree beyond the field's, for the kernel. In tetrahedra each degree costs far more.
KERNEL_DEGREE, KERNEL_DEGREE_IN_TETRAHEDRA = 8, 4


@dataclass(frozen=True)
class Residuals:
    """For each mode, the largest |u - Ku| over its sampling set, and the size of u to compare that with.

    For light in 3D, both are root-mean-squares.
    """

    largest: np.ndarray
    scale: np.ndarray

    @property
    def indicators(self) -> np.ndarray:
        return self.largest / self.scale


def sampled_residuals(
    scatterer: Scatterer, space: Space, truncation: Truncation, omega: np.ndarray, fields: np.ndarray
) -> Residuals:
    """Test all modes at once. Where the exterior offers no test, the residuals are NaN. Collective."""
    exterior = scatterer.exterior
    points = scatterer.exterior.air_points.points(space, truncation)
    if not len(points):
        return Residuals(np.full(len(omega), np.nan), np.ones(len(omega)))
    extra = KERNEL_DEGREE_IN_TETRAHEDRA if space.cells.cell_type == "tetrahedron" else KERNEL_DEGREE
    sources_on = partial(scatterer.sources, omega=omega, fields=fields, degree=space.degree + extra)
    sums = together(space.comm, lambda: exterior.air_points.field(space, sources_on, omega, truncation))
    projected, strength = (total(space.comm, each) for each in sums)
    field = Probe(space, points).values(fields)
    difference = field - projected
    if not space.is_continuous:
        # Nédélec's fields are discontinuous, and far less exact at a single point than on average.
        residual, size = (np.sqrt((abs(x) ** 2).sum(axis=1).mean(axis=0)) for x in (difference, field))
    else:
        size = abs(field).max(axis=0)
        residual = np.where(abs(field) >= NODE_LEVEL * size, abs(difference), 0).max(axis=0)
    return Residuals(residual, np.maximum(size, NOISE_LEVEL * strength))
