"""A test for the false modes that air points can't see: those that live in a few cells of a metal's surface.

Where ρ changes sign, the discretisation has non-physical modes. A flat interface bears plasmons of every wavelength
at one frequency, and a mesh that isn't symmetric about it scatters the shortest of them across the spectrum.
"""

from dataclasses import dataclass

import basix
import numpy as np

from fenics_resonances.fields.patch import real_product
from fenics_resonances.fields.space import FEW_POINTS, Space
from fenics_resonances.meshing.cells import PML
from fenics_resonances.meshing.reference import quadrature, tabulate
from fenics_resonances.parallel import total
from fenics_resonances.scaled.waves import Waves

# The most of its energy that a true mode has in the highest degree p. At low degrees that is a good part of any
# field, so the limit is at least `LOW_DEGREE_ALLOWANCE` / p². benchmarks/margins.py measures both kinds of mode.
MOST_IN_HIGHEST_DEGREE, LOW_DEGREE_ALLOWANCE = 0.04, 1.2
# A wave that runs into a sharp corner has equal energy on every scale, down to that of the smallest cells.
CORNER_RADIUS, MOST_AT_CORNERS = 1e-3, 0.15


@dataclass(frozen=True)
class Locality:
    """For each mode, the shares of ∫|∇u|² or ∫|E|² in the highest degree and at the corners, each over its limit."""

    roughness: np.ndarray
    at_corners: np.ndarray

    @property
    def mesh_bound(self) -> np.ndarray:
        """Which modes live on the scale of the cells."""
        return (self.roughness > 1) | (self.at_corners > 1)


def _gradient_energies(space: Space, fields: np.ndarray) -> np.ndarray:
    """About ∫|∇u|², by (part, cell, field): of the part that the next lower degree can't hold, and of the whole."""
    kind, element = space.cells.cell_type, space.element.basix_element
    points, weights = quadrature(kind, 2 * space.degree)
    slopes, lower = (
        (tabulate(each, points, 1)[1:] * np.sqrt(weights)[:, None]).reshape(-1, each.dim)
        for each in (element, space.family(kind, max(space.degree - 1, 1)).basix_element)
    )
    highest = slopes - lower @ np.linalg.lstsq(lower, slopes, rcond=1e-10)[0]
    coefficients = space.by_cell(fields)
    return (space.cells.diameters ** (space.cells.dimension - 2))[:, None] * np.array(
        [(abs(real_product(np.linalg.qr(rows, mode="r"), coefficients)) ** 2).sum(axis=1) for rows in (highest, slopes)]
    )


def _electric_energies(space: Space, fields: np.ndarray) -> np.ndarray:
    """The same for ∫|E|². A plasmon's E is a gradient, of which the next lower degree p - 1 holds the degree p - 2."""
    kind, energies = space.cells.cell_type, np.zeros((2, len(space.cells), fields.shape[1]))
    points, weights = quadrature(kind, 2 * space.degree)
    lower = basix.tabulate_polynomials(
        basix.PolynomialType.legendre, basix.CellType[kind], max(space.degree - 2, 0), points
    )
    highest = np.eye(len(points)) - lower.T @ (lower * weights)
    for patch in space.patches(np.unique(space.cells.regions).tolist(), 2 * space.degree, FEW_POINTS):
        values = patch.values(fields)
        rough = real_product(highest, values.reshape(len(values), len(points), -1)).reshape(values.shape)
        energies[:, patch.cells] = np.einsum("cp,kcpxm->kcm", patch.weights, abs(np.array([rough, values])) ** 2)
    return energies


def measure_locality(waves: Waves, space: Space, fields: np.ndarray) -> Locality:
    """All zero where ρ keeps its sign. Collective."""
    if not (waves.sign_changes and fields.shape[1]):
        return Locality(*np.zeros((2, fields.shape[1])))
    highest, whole = (_electric_energies if space.value_shape else _gradient_energies)(space, fields)
    cells, scale = space.cells, 1.0 * (space.cells.regions != PML)
    near = np.zeros(len(cells), bool)
    for corner in waves.survey.corners:
        near |= np.linalg.norm(cells.corners - corner.point[: cells.dimension], axis=2).max(axis=1) < CORNER_RADIUS
    rough, cornered, energy = total(space.comm, np.array([scale @ highest, (scale * near) @ whole, scale @ whole]))
    most_rough = max(MOST_IN_HIGHEST_DEGREE, LOW_DEGREE_ALLOWANCE / space.degree**2)
    return Locality(rough / energy / most_rough, cornered / energy / MOST_AT_CORNERS)
