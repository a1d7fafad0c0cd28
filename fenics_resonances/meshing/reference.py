"""Reference cells: their Lagrange bases and quadrature rules."""

from functools import cache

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


def corners(cell_type: str) -> np.ndarray:
    return basix.geometry(basix.CellType[cell_type])


def facets(cell_type: str) -> np.ndarray:
    """The vertices of each facet."""
    return np.array(basix.topology(basix.CellType[cell_type])[-2])


def facet_type(cell_type: str) -> str:
    return basix.cell.subentity_types(basix.CellType[cell_type])[-2][0].name


def facet_quadrature(cell_type: str, degree: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points by facet in the cell's coordinates, their weights, and each facet's edge vectors."""
    ends = corners(cell_type)[facets(cell_type)]
    edges = ends[:, 1:] - ends[:, :1]
    points, weights = np.empty((1, 0)), np.ones(1)
    if cell_type != "interval":
        points, weights = quadrature(facet_type(cell_type), degree)
    return ends[:, :1] + points @ edges, weights, edges


def outside(cell_type: str, points: np.ndarray) -> np.ndarray:
    """How far points lie outside the reference cell; not positive inside."""
    beyond = points.max(axis=-1) if cell_type == "quadrilateral" else points.sum(axis=-1)
    return np.maximum(-points.min(axis=-1), beyond - 1)
