"""Reference cells: their Lagrange bases and quadrature rules."""

from functools import cache
from itertools import count

import basix
import numpy as np


@cache
def lagrange(cell_type: str, degree: int, equispaced: bool = False) -> basix.finite_element.FiniteElement:
    """The element of fields, or with equispaced nodes that of the geometry."""
    variant = basix.LagrangeVariant.equispaced if equispaced else basix.LagrangeVariant.gll_warped
    return basix.create_element(basix.ElementFamily.P, basix.CellType[cell_type], degree, variant)


def tabulate(element: basix.finite_element.FiniteElement, points: np.ndarray, derivatives: int = 0) -> np.ndarray:
    """The basis by (value and then each derivative, point, function)."""
    if not len(points):
        return np.empty((1 + derivatives * points.shape[1], 0, element.dim))
    return element.tabulate(derivatives, np.ascontiguousarray(points))[..., 0]


@cache
def quadrature(cell_type: str, degree: int) -> tuple[np.ndarray, np.ndarray]:
    """Points and weights."""
    return basix.make_quadrature(basix.CellType[cell_type], degree)


def positive_rule_degree(cell_type: str, least: int) -> int:
    """That of a rule whose weights are all positive, which some of Basix's aren't."""
    return next(degree for degree in count(least) if quadrature(cell_type, degree)[1].min() > 0)


def corners(cell_type: str) -> np.ndarray:
    return basix.geometry(basix.CellType[cell_type])


def facets(cell_type: str) -> np.ndarray:
    """The vertices of each facet."""
    return np.array(basix.topology(basix.CellType[cell_type])[-2])


def facet_type(cell_type: str) -> str:
    return basix.cell.subentity_types(basix.CellType[cell_type])[-2][0].name


def rule_on_facet(cell_type: str, degree: int) -> tuple[np.ndarray, np.ndarray]:
    """Points in a facet's own coordinates, and their weights."""
    return (np.empty((1, 0)), np.ones(1)) if cell_type == "interval" else quadrature(facet_type(cell_type), degree)


def facet_quadrature(cell_type: str, degree: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points by facet in the cell's coordinates, their weights, and each facet's edge vectors."""
    ends = corners(cell_type)[facets(cell_type)]
    edges = ends[:, 1:] - ends[:, :1]
    points, weights = rule_on_facet(cell_type, degree)
    return ends[:, :1] + points @ edges, weights, edges


def outside(cell_type: str, points: np.ndarray) -> np.ndarray:
    """How far points lie outside the reference cell; not positive inside."""
    beyond = points.max(axis=-1) if cell_type == "quadrilateral" else points.sum(axis=-1)
    return np.maximum(-points.min(axis=-1), beyond - 1)


def facet_normals(cell_type: str) -> np.ndarray:
    """Outwards, each as long as its facet's measure over that of the facets' own reference cell."""
    ends = corners(cell_type)[facets(cell_type)]
    edges = ends[:, 1:] - ends[:, :1]
    away = ends.mean(axis=1) - corners(cell_type).mean(axis=0)
    across = away - (np.linalg.pinv(edges) @ edges @ away[..., None])[..., 0]
    return across * (np.sqrt(np.linalg.det(edges @ edges.mT)) / np.linalg.norm(across, axis=1))[:, None]
