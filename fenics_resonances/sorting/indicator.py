"""The sampled indicator of Araújo and Engström: the largest |u - K(ω)u| over a few points in the air."""

from dataclasses import dataclass

import numpy as np

from fenics_resonances.fields.probe import Probe
from fenics_resonances.fields.space import Space
from fenics_resonances.parallel import total_of
from fenics_resonances.scatterer import Scatterer

# A point is too near a node of the field if |u| there is below this share of the largest.
NODE_LEVEL = 0.1
# A field that is weaker in the air than this share of the sum of its sources' contributions is lost in
# the quadrature error. The residual is then measured against that level.
NOISE_LEVEL = 0.02
# The quadrature rule's degree beyond the field's, for the kernel. In tetrahedra each degree costs far more.
KERNEL_DEGREE, KERNEL_DEGREE_IN_TETRAHEDRA = 8, 4

# Round an axis, the kernel has orders up to ω, and beyond that falls by the points' radius with each. The rule follows
# it down by e to this power, and takes no point to be nearer than this.
KERNEL_DECAY, NEAREST_POINT = 8, 1.01


@dataclass(frozen=True)
class Residuals:
    """For each mode, the largest |u - Ku| over its sampling set, and the size of u to compare that with."""

    largest: np.ndarray
    scale: np.ndarray

    @property
    def indicators(self) -> np.ndarray:
        return self.largest / self.scale


def sampled_residuals(
    scatterer: Scatterer, space: Space, radius: float, omega: np.ndarray, fields: np.ndarray
) -> Residuals:
    """Test all modes at once, inside a truncation at this radius. Collective."""
    exterior, points = scatterer.exterior, scatterer.exterior.sample_points(radius)
    extra = KERNEL_DEGREE_IN_TETRAHEDRA if space.cells.cell_type == "tetrahedron" else KERNEL_DEGREE
    orders = abs(omega).max() + KERNEL_DECAY / np.log(max(np.linalg.norm(points, axis=1).min(), NEAREST_POINT))
    sources = scatterer.sources(space.resolving(orders), omega, fields, space.degree + extra)
    sums = total_of(space.comm, lambda: np.vstack(exterior.at_sample_points(sources, omega, points)))
    projected, strength = sums[:-1], sums[-1].real
    values = Probe(space, points).values(fields)
    peak = abs(values).max(axis=0)
    residuals = np.where(abs(values) >= NODE_LEVEL * peak, abs(values - projected), 0)
    return Residuals(residuals.max(axis=0), np.maximum(peak, NOISE_LEVEL * strength))
