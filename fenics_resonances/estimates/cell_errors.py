"""Where a mode's error is: the energy of the part of its field that the next lower degree can't hold, cell by cell."""

from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from fenics_resonances.fields.patch import real_product
from fenics_resonances.fields.space import FEW_POINTS, Space
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.reference import corners, positive_rule_degree, quadrature
from fenics_resonances.meshing.ridges import local_edges
from fenics_resonances.parallel import total
from fenics_resonances.scaled.structure import ScaledStructure


@dataclass(frozen=True)
class CellErrors:
    """The errors of some modes on the whole mesh, each up to a factor of its own.

    Attributes:
        energies: By (cell, mode).
        along_edges: By (cell, local edge, mode): how much that part varies along each edge, squared.
    """

    energies: np.ndarray
    along_edges: np.ndarray


class _Filters(NamedTuple):
    """Matrices on a function's values at a rule's points.

    Attributes:
        highest: By (point, point). It gives the values of the function's part of some degree or higher.
        along_edges: By (local edge, point). It gives the function's term of that degree along each edge.
    """

    highest: np.ndarray
    along_edges: np.ndarray


def _powers(degree: int, dimension: int) -> np.ndarray:
    """The exponents of all monomials up to a total degree, by (monomial, coordinate)."""
    on_cube = np.array(list(product(range(degree + 1), repeat=dimension)))
    return on_cube[on_cube.sum(axis=1) <= degree]


def _monomials(points: np.ndarray, powers: np.ndarray) -> np.ndarray:
    """Their values by (point, monomial)."""
    return (points[:, None] ** powers).prod(axis=2)


def _least_squares(basis: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The matrix from values at a rule's points to the coefficients of their best fit: (√W B)⁺ √W."""
    roots = np.sqrt(weights)
    return np.linalg.pinv(roots[:, None] * basis) * roots


@cache
def _filters(cell_type: str, rule_degree: int, degree: int) -> _Filters:
    points, weights = quadrature(cell_type, rule_degree)
    powers = _powers(degree, points.shape[1])
    is_highest = powers.sum(axis=1) == degree
    monomials = _monomials(points - points.mean(axis=0), powers)

    lower = monomials[:, ~is_highest]
    onto_lower = lower @ _least_squares(lower, weights)
    highest = np.eye(len(points)) - onto_lower

    # Along x + te, a polynomial's term in t^p is its highest part at e.
    ends = corners(cell_type)[local_edges(cell_type)]
    edges = ends[:, 1] - ends[:, 0]
    highest_coefficients = _least_squares(monomials, weights)[is_highest]
    along_edges = _monomials(edges, powers[is_highest]) @ highest_coefficients
    return _Filters(highest, along_edges)


def _filtered_squares(matrix: np.ndarray, values: np.ndarray) -> np.ndarray:
    """|Mu|² by (cell, row of M, mode), summed over the components of values by (cell, point, component, mode)."""
    cells, points, _, modes = values.shape
    filtered = real_product(matrix, values.reshape(cells, points, -1))
    squares = abs(filtered) ** 2
    return squares.reshape(cells, len(matrix), -1, modes).sum(axis=2)


def _energy_factors(structure: ScaledStructure, cells: Cells, omega: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """|ρ| and |ω²η| at the cells' middles, by (cell, mode). A tensor counts by its largest principal value."""
    middles = cells.corners.mean(axis=1)
    regions = structure.regions_of(cells.regions, middles)
    rho, eta = structure.coefficients_at(structure.frame.in_space(middles), regions, omega)
    largest_rho = abs(rho.principal_values()).max(axis=-1)
    largest_eta = abs(eta.principal_values()).max(axis=-1)
    return largest_rho, abs(omega) ** 2 * largest_eta


def measure_cell_errors(structure: ScaledStructure, space: Space, omega: np.ndarray, fields: np.ndarray) -> CellErrors:
    """Each cell's energy ∫ |ρ||∇u|² + |ω²η||u|² of the parts of ∇u and u of the degree p - 1 or higher. Collective.

    Args:
        space: Of the degree p, so that a derivative has the degree p - 1.
        omega: The modes' frequencies.
        fields: By (unknown, mode).
    """
    cell_type = space.cells.cell_type
    rule_degree = positive_rule_degree(cell_type, 2 * space.degree)
    filters = _filters(cell_type, rule_degree, max(space.degree - 1, 1))
    edge_count, point_count = filters.along_edges.shape
    cell_count = len(space.partition.whole)
    energies = np.zeros((cell_count, len(omega)))
    along_edges = np.zeros((cell_count, edge_count, len(omega)))
    regions = np.unique(space.cells.regions).tolist()
    for patch in space.patches(regions, rule_degree, FEW_POINTS):
        cells = space.cells[patch.cells]
        numbers = space.partition.numbers[patch.cells]
        stiffness, mass = _energy_factors(structure, cells, omega)
        # Round an axis, a point of the mesh stands for several azimuths, which count as further components.
        weights = patch.weights.reshape(len(cells), point_count, -1).sum(axis=2)
        terms = [(stiffness, patch.derivatives(fields)), (mass, patch.values(fields))]
        for factor, values in terms:
            values = values.reshape(len(cells), point_count, -1, len(omega))
            rough = _filtered_squares(filters.highest, values)
            energies[numbers] += factor * np.einsum("cp,cpm->cm", weights, rough)
            of_edges = _filtered_squares(filters.along_edges, values)
            along_edges[numbers] += factor[:, None] * of_edges
    return CellErrors(total(space.comm, energies), total(space.comm, along_edges))
