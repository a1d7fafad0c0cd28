"""Smooth maps for curved simplices.

Gmsh puts the nodes of interfaces where they belong, but fills each cell with a map that isn't smooth,
which costs high degrees their rate of convergence (Lenoir, 1986). Here all other nodes are placed again.
"""

from dataclasses import replace
from functools import cache

import basix
import numpy as np

from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.reference import lagrange


@cache
def _extension(cell_type: str, order: int) -> np.ndarray:
    """The matrix from a simplex's boundary nodes to its inner ones that leaves the least in high degrees."""
    element, dimension = lagrange(cell_type, order, True), 2 if cell_type == "triangle" else 3
    values = basix.tabulate_polynomials(basix.PolynomialType.legendre, basix.CellType[cell_type], order, element.points)
    counts = [lagrange(cell_type, k, True).dim for k in range(1, order + 1)]
    degrees = np.searchsorted([1, *counts], np.arange(element.dim), side="right")
    weighted = np.linalg.inv(values.T) * np.where(degrees > 1, 4.0**degrees, 0)[:, None]
    rim = element.dim - len(element.entity_dofs[dimension][0])
    return -np.linalg.lstsq(weighted[:, rim:], weighted[:, :rim])[0]


def _bend_edges(cells: Cells, nodes: np.ndarray, fixed: np.ndarray, bent: np.ndarray) -> None:
    """Let the free edges of some cells run round the centre, so that they keep clear of a round body."""
    element = lagrange(cells.cell_type, cells.order, True)
    edges = np.array(basix.topology(basix.CellType[cells.cell_type])[1])
    keys = np.sort(cells.vertices[:, edges], axis=2) @ (cells.vertices.max() + 1, 1)
    inner = np.array(element.entity_dofs[1])
    held = np.isin(keys, keys[fixed[:, inner[:, 0]] | ~bent[:, None]])
    ends = cells.corners[:, edges]
    radii = np.linalg.norm(ends, axis=3)
    cell, edge = np.nonzero(~held)
    t = np.linspace(0, 1, cells.order + 1)[1:-1, None]
    first, last = (ends[cell, edge] / radii[cell, edge, :, None]).swapaxes(0, 1)[:, :, None]
    angle = np.arccos(np.clip((first * last).sum(axis=2, keepdims=True), -0.99, 1 - 1e-15))
    directions = np.sin((1 - t) * angle) * first + np.sin(t * angle) * last
    directions /= np.linalg.norm(directions, axis=2, keepdims=True)
    nodes[cell[:, None], inner[edge]] = directions * (radii[cell, edge] @ np.hstack([1 - t, t]).T)[..., None]


def smoothed(cells: Cells, bent: np.ndarray) -> Cells:
    """The same interfaces and boundary, with each cell's map extended smoothly from them; `bent` marks cells."""
    if cells.cell_type not in ("triangle", "tetrahedron") or cells.order < 2:
        return cells
    element, d = lagrange(cells.cell_type, cells.order, True), cells.dimension
    closures = np.array(element.entity_closure_dofs[d - 1])
    outer, inner = cells.facet_sides()
    sides = np.concatenate([outer, inner[np.diff(cells.regions[inner[..., 0]])[:, 0] != 0].reshape(-1, 2)])
    fixed = np.zeros(cells.nodes.shape[:2], bool)
    fixed[sides[:, :1], closures[sides[:, 1]]] = True
    nodes = cells.nodes.copy()
    _bend_edges(cells, nodes, fixed, bent)
    if d == 3 and cells.order > 2:
        extension = _extension("triangle", cells.order)
        for closure in closures:
            rim, middle = np.split(closure, [extension.shape[1]])
            nodes[:, middle] = np.where(fixed[:, middle, None], nodes[:, middle], extension @ nodes[:, rim])
    if cells.order > d:
        extension = _extension(cells.cell_type, cells.order)
        nodes[:, extension.shape[1] :] = extension @ nodes[:, : extension.shape[1]]
    return replace(cells, nodes=nodes)
