"""Curved tetrahedra that fold over, or nearly, mended by moving what no surface holds.

The move is a continuous field of degree 2. It minimises a penalty on the Jacobian determinant J, wherever that strays
far from its cell's mean (after Toulorge, Geuzaine, Remacle and Lambrechts, 2013). Gmsh's own optimiser gives up at a
cusp, where J must vanish.
"""

from dataclasses import replace

import numpy as np

from fenics_resonances.meshing.cells import Cells, period_mark
from fenics_resonances.meshing.curving import SAME_NODE
from fenics_resonances.meshing.reference import lagrange, tabulate
from fenics_resonances.meshing.ridges import facets_beside_ridges, inner_angles, numbered_edges, sharp_ridges
from fenics_resonances.meshing.survey import interface_sides

# J is penalised below the first of these shares of its cell's mean, and above the second with the given weight.
LEAST_SHARE, MOST_SHARE, WEIGHT_OF_EXCESS = 0.35, 2.5, 0.02
# A fold weighs so much more than a small J, which a cusp has in any case.
FOLD_SHARE, WEIGHT_OF_FOLD = 0.03, 30
# J is sampled at the nodes of this order.
SAMPLING_ORDER = 5
MOST_STEPS = 80
# No node's step is shorter than this share of its cells' size.
FLATTEST = 0.005
# A cell lies flat on a surface if two of its facets there meet at more than this angle.
FLAT_ANGLE = 2.5


def _numbered_nodes(cells: Cells) -> np.ndarray:
    """Those of degree 2, by (cell, node): the vertices, and then the middles of the edges."""
    return np.hstack([cells.vertices, cells.vertices.max() + 1 + numbered_edges(cells)[1]])


def _hold_faces(cells: Cells, nodes: np.ndarray, is_free: np.ndarray) -> None:
    """A surface holds its nodes, but they slide in a plane across an axis. A unit cell's face holds them all."""
    sides = np.concatenate([interface_sides(cells)[0], cells.facet_sides()[0]])
    is_across = np.ptp(cells.facet_nodes(sides), axis=1) < SAME_NODE
    is_held = is_across | ~is_across.any(axis=1, keepdims=True)
    is_held[cells.facet_marks[tuple(sides.T)] <= period_mark(0)] = True
    closures = np.array(lagrange("tetrahedron", 2, True).entity_closure_dofs[2])
    np.logical_and.at(is_free, nodes[sides[:, :1], closures[sides[:, 1]]], ~is_held[:, None])


def _hold_ridges(cells: Cells, nodes: np.ndarray, is_free: np.ndarray) -> None:
    """So does a sharp edge, unless it runs along an axis. At a sheet's rim, no second face would hold them."""
    ends, numbers = numbered_edges(cells)
    keys = (cells.vertices.max() + 1, 1)
    cell, edge = np.nonzero(np.isin(ends @ keys, sharp_ridges(cells) @ keys)[numbers])
    own, quadratic = (np.array(lagrange("tetrahedron", k, True).entity_closure_dofs[1]) for k in (cells.order, 2))
    varies = np.ptp(cells.nodes[cell[:, None], own[edge]], axis=1) > SAME_NODE
    slides = varies & (varies.sum(axis=1, keepdims=True) == 1)
    np.logical_and.at(is_free, nodes[cell[:, None], quadratic[edge]], slides[:, None])


def _freedom(cells: Cells, nodes: np.ndarray) -> np.ndarray:
    """Along which axes each node may move."""
    is_free = np.ones((nodes.max() + 1, 3), bool)
    _hold_faces(cells, nodes, is_free)
    _hold_ridges(cells, nodes, is_free)
    return is_free


def _penalty(shares: np.ndarray) -> tuple[float, np.ndarray]:
    """Its value, and its derivative by each share."""
    value, slopes = 0.0, np.zeros_like(shares)
    for weight, excess in (
        (1, np.minimum(shares - LEAST_SHARE, 0)),
        (WEIGHT_OF_FOLD, np.minimum(shares - FOLD_SHARE, 0)),
        (WEIGHT_OF_EXCESS, np.maximum(shares - MOST_SHARE, 0)),
    ):
        value += weight * float((excess**2).sum())
        slopes += 2 * weight * excess
    return value, slopes


def _best_moves(cells: Cells, nodes: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Of the nodes, for the least penalty on these cells. `steps` are their scales by (node, axis), and 0 if held."""
    from scipy.optimize import minimize

    points = lagrange("tetrahedron", SAMPLING_ORDER, True).points
    slopes = tabulate(lagrange("tetrahedron", 2, True), points, 1)[1:].reshape(-1, nodes.shape[1])
    # By (cell, ξ, point, x).
    tangents = np.moveaxis(cells.jacobians(points), -1, 1)
    senses = np.sign(np.linalg.det(cells.corners[:, 1:] - cells.corners[:, :1]))
    means = (senses * abs(np.linalg.det(cells.jacobians(points))).mean(axis=1))[:, None]
    is_free = steps > 0

    def moves_of(unknowns: np.ndarray) -> np.ndarray:
        moves = np.zeros(steps.shape)
        moves[is_free] = unknowns * steps[is_free]
        return moves

    def penalty_and_gradient(unknowns: np.ndarray) -> tuple[float, np.ndarray]:
        moved = tangents + (slopes @ moves_of(unknowns)[nodes]).reshape(tangents.shape)
        cofactors = np.cross(np.roll(moved, -1, axis=1), np.roll(moved, -2, axis=1))
        value, by_share = _penalty((moved[:, 0] * cofactors[:, 0]).sum(axis=2) / means)
        by_tangent = (by_share / means)[:, None, :, None] * cofactors
        gradient = np.zeros(steps.shape)
        np.add.at(gradient, nodes, slopes.T @ by_tangent.reshape(len(cells), -1, 3))
        return value, (gradient * steps)[is_free]

    start = np.zeros(is_free.sum())
    options = {"maxiter": MOST_STEPS}
    return moves_of(minimize(penalty_and_gradient, start, jac=True, method="L-BFGS-B", options=options).x)


def untangled(cells: Cells, is_distorted: np.ndarray, counts: np.ndarray) -> Cells:
    """The same surfaces, with the vertices and edges of the distorted cells moved.

    Args:
        counts: Which cells matter. Those of walls don't.
    """
    nodes = _numbered_nodes(cells)
    is_moved = np.isin(np.arange(nodes.max() + 1), nodes[is_distorted])
    is_free = _freedom(cells, nodes) & is_moved[:, None]
    affected = is_free.any(axis=1)[nodes].any(axis=1) & counts
    if not affected.any():
        return cells
    # A node's steps are in units of the least height of its cells.
    heights = np.full(len(is_free), np.inf)
    np.minimum.at(
        heights,
        nodes,
        (np.maximum(cells.of_order(1).volumes() / cells.diameters**2, FLATTEST * cells.diameters))[:, None],
    )
    moves = _best_moves(cells[affected], nodes[affected], is_free * heights[:, None])
    weights = tabulate(lagrange("tetrahedron", 2, True), lagrange("tetrahedron", cells.order, True).points)[0]
    return replace(cells, nodes=cells.nodes + weights @ moves[nodes])


def edges_over_surfaces(cells: Cells, is_distorted: np.ndarray) -> np.ndarray:
    """The free edges of the distorted cells that have two facets on one smooth surface.

    No move mends such a cell. But once that edge is cut, its new vertex can leave the surface.
    """
    is_surface = np.zeros(cells.facet_marks.shape, bool)
    inner = cells.facet_sides()[1]
    is_surface[tuple(inner[np.diff(cells.regions[inner[..., 0]])[:, 0] != 0].reshape(-1, 2).T)] = True
    distorted = cells[is_distorted]
    # Facet i lies opposite vertex i, so the two facets beside an edge have the numbers of the opposite edge's ends.
    opposite = facets_beside_ridges("tetrahedron")
    cell, edge = np.nonzero((inner_angles(distorted) > FLAT_ANGLE) & is_surface[is_distorted][:, opposite].all(axis=2))
    return np.unique(np.sort(distorted.vertices[cell[:, None], opposite[edge]], axis=1), axis=0)
