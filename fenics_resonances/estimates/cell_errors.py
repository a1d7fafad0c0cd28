"""Where a mode's error is: the energy of the part of its field that the next lower degree can't hold, cell by cell."""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

from fenics_resonances.fields.patch import real_product
from fenics_resonances.fields.space import FEW_POINTS, Space
from fenics_resonances.meshing.reference import corners, positive_rule_degree, quadrature
from fenics_resonances.meshing.ridges import local_edges
from fenics_resonances.parallel import total
from fenics_resonances.scaled.structure import ScaledStructure


@dataclass(frozen=True)
class CellErrors:
    """Of some modes on the whole mesh, each up to a factor of its own.

    Attributes:
        energies: By (cell, mode).
        along_edges: By (cell, local edge, mode): how much that part varies along each edge, squared.
    """

    energies: np.ndarray
    along_edges: np.ndarray


@cache
def _filters(cell_type: str, rule_degree: int, degree: int) -> tuple[np.ndarray, np.ndarray]:
    """Matrices on a function's values at the rule's points.

    The first gives those of its part of this degree or higher. The second gives, for each edge, its term of this
    degree along that edge.
    """
    points, weights = quadrature(cell_type, rule_degree)
    powers = np.array([each for each in product(range(degree + 1), repeat=points.shape[1]) if sum(each) <= degree])
    is_highest, roots = powers.sum(axis=1) == degree, np.sqrt(weights)
    monomials = ((points - points.mean(axis=0))[:, None] ** powers).prod(axis=2)

    def fit(basis: np.ndarray) -> np.ndarray:
        return np.linalg.pinv(roots[:, None] * basis) * roots

    lower = monomials[:, ~is_highest]
    edges = np.diff(corners(cell_type)[local_edges(cell_type)], axis=1)
    along_edges = (edges ** powers[is_highest]).prod(axis=2) @ fit(monomials)[is_highest]
    return np.eye(len(points)) - lower @ fit(lower), along_edges


def measure_cell_errors(structure: ScaledStructure, space: Space, omega: np.ndarray, fields: np.ndarray) -> CellErrors:
    """The energy is ∫ |ρ||∇u|² + |ω²η||u|², and a derivative has the degree p - 1. Collective."""
    kind, rule_degree = space.cells.cell_type, positive_rule_degree(space.cells.cell_type, 2 * space.degree)
    highest, along_edges = _filters(kind, rule_degree, max(space.degree - 1, 1))
    count = len(space.partition.whole)
    energies, along = np.zeros((count, len(omega))), np.zeros((count, len(along_edges), len(omega)))
    for patch in space.patches(np.unique(space.cells.regions).tolist(), rule_degree, FEW_POINTS):
        cells, numbers = space.cells[patch.cells], space.partition.numbers[patch.cells]
        middles = cells.corners.mean(axis=1)
        regions = structure.regions_of(cells.regions, middles)
        coefficients = structure.coefficients_at(structure.frame.in_space(middles), regions, omega)
        rho, eta = (abs(each.principal_values()).max(axis=-1) for each in coefficients)
        weights = patch.weights.reshape(len(cells), len(highest), -1).sum(axis=2)
        for factor, values in ((rho, patch.derivatives(fields)), (abs(omega) ** 2 * eta, patch.values(fields))):
            # By (cell, point of the mesh, all else).
            values = values.reshape(len(cells), len(highest), -1)
            rough, of_edges = (
                (abs(real_product(each, values)) ** 2).reshape(len(cells), len(each), -1, len(omega)).sum(axis=2)
                for each in (highest, along_edges)
            )
            energies[numbers] += factor * np.einsum("cp,cpm->cm", weights, rough)
            along[numbers] += factor[:, None] * of_edges
    return CellErrors(total(space.comm, energies), total(space.comm, along))
