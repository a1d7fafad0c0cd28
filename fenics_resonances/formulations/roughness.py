"""The energy of fields, and of the part of them that the next lower degree can't hold."""

from collections.abc import Iterator
from typing import NamedTuple

import basix
import numpy as np

from fenics_resonances.fields.patch import real_product
from fenics_resonances.fields.space import FEW_POINTS, Space
from fenics_resonances.meshing.cells import PML
from fenics_resonances.meshing.reference import positive_rule_degree, quadrature, tabulate


class EnergyTerms(NamedTuple):
    """Arrays by (cell, term, field), whose squares add up to an energy.

    Attributes:
        cells: Their local numbers.
        rough: Of the part of the fields that the next lower degree can't hold.
        whole: Of the fields themselves.
    """

    cells: np.ndarray
    rough: np.ndarray
    whole: np.ndarray


def _rule_degree(space: Space) -> int:
    return positive_rule_degree(space.cells.cell_type, 2 * space.degree)


def gradient_terms(space: Space, fields: np.ndarray) -> Iterator[EnergyTerms]:
    """Of ∫|∇u|², with each cell taken for a scaled copy of the reference cell."""
    kind, element = space.cells.cell_type, space.element.basix_element
    points, weights = quadrature(kind, _rule_degree(space))
    slopes, lower = (
        (tabulate(each, points, 1)[1:] * np.sqrt(weights)[:, None]).reshape(-1, each.dim)
        for each in (element, space.family(kind, max(space.degree - 1, 1)).basix_element)
    )
    highest = slopes - lower @ np.linalg.lstsq(lower, slopes, rcond=1e-10)[0]
    physical = np.flatnonzero(space.cells.regions != PML)
    scale = space.cells.diameters[physical, None, None] ** (space.cells.dimension / 2 - 1)
    rough, whole = (
        real_product(np.linalg.qr(rows, mode="r"), scale * space.by_cell(fields)[physical])
        for rows in (highest, slopes)
    )
    yield EnergyTerms(physical, rough, whole)


def electric_terms(space: Space, fields: np.ndarray) -> Iterator[EnergyTerms]:
    """Of ∫|E|². A plasmon's E is a gradient, of which the next lower degree p - 1 holds the degree p - 2."""
    kind = basix.CellType[space.cells.cell_type]
    degree = max(space.degree - 2, 0)
    points, weights = quadrature(kind.name, _rule_degree(space))
    lower = basix.tabulate_polynomials(basix.PolynomialType.legendre, kind, degree, points)
    highest = np.eye(len(points)) - lower.T @ (lower * weights)
    for patch in space.patches(np.setdiff1d(space.cells.regions, PML).tolist(), _rule_degree(space), FEW_POINTS):
        values = patch.values(fields)
        roots = np.sqrt(patch.weights)[..., None, None]
        rough = real_product(highest, values.reshape(len(values), len(points), -1)).reshape(values.shape)
        shape = (len(values), -1, fields.shape[1])
        yield EnergyTerms(patch.cells, (roots * rough).reshape(shape), (roots * values).reshape(shape))
