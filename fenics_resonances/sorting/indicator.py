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
# The quadrature rule's degree beyond the field's, for the kernel.
KERNEL_DEGREE = 8
# The kernel gets fewer in tetrahedra, where each degree costs far more.
KERNEL_DEGREE_IN_TETRAHEDRA = 4


@dataclass(frozen=True)
class Residuals:
    """For each mode, the largest |u - Ku| over its sampling set, and the size of u to compare that with.

    For light in 3D, both are root-mean-squares.
    """

    largest: np.ndarray
    scale: np.ndarray

    @property
    def indicators(self) -> np.ndarray:
        """The relative residuals, which the threshold applies to."""
        return self.largest / self.scale


def _largest_off_nodes(field: np.ndarray, difference: np.ndarray) -> Residuals:
    """max |u - Ku| over the points that aren't near a node, and max |u|, from values by (point, mode)."""
    size = abs(field).max(axis=0)
    is_off_node = abs(field) >= NODE_LEVEL * size
    residuals = np.where(is_off_node, abs(difference), 0)
    return Residuals(residuals.max(axis=0), size)


def _root_mean_square(values: np.ndarray) -> np.ndarray:
    """√⟨|u|²⟩ over the points, from values by (point, component, mode)."""
    squares = (abs(values) ** 2).sum(axis=1)
    return np.sqrt(squares.mean(axis=0))


def _quadrature_degree(space: Space) -> int:
    if space.cells.cell_type == "tetrahedron":
        return space.degree + KERNEL_DEGREE_IN_TETRAHEDRA
    return space.degree + KERNEL_DEGREE


def sampled_residuals(
    scatterer: Scatterer, space: Space, truncation: Truncation, omega: np.ndarray, fields: np.ndarray
) -> Residuals:
    """Test all modes at once. Where the exterior offers no test, the residuals are NaN. Collective.

    Args:
        truncation: It bounds the air in which the points lie.
        omega: The eigenvalues, of the shape (modes,).
        fields: Their right vectors on `space`, by (row, mode), with ghost rows.
    """
    air = scatterer.exterior.air_points
    points = air.points(space, truncation)
    if not len(points):
        return Residuals(np.full(len(omega), np.nan), np.ones(len(omega)))
    degree = _quadrature_degree(space)
    sources_on = partial(scatterer.sources, omega=omega, fields=fields, degree=degree)
    integrate = partial(air.field, space, sources_on, omega, truncation)
    own_projected, own_strength = together(space.comm, integrate)
    projected = total(space.comm, own_projected)
    strength = total(space.comm, own_strength)

    field = Probe(space, points).values(fields)
    difference = field - projected
    if space.is_continuous:
        residuals = _largest_off_nodes(field, difference)
    else:
        # Nédélec's fields are discontinuous, and far less exact at a single point than on average.
        residuals = Residuals(_root_mean_square(difference), _root_mean_square(field))
    scale = np.maximum(residuals.scale, NOISE_LEVEL * strength)
    return Residuals(residuals.largest, scale)
