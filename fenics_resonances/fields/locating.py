"""The curved cell that holds each of some points.

DOLFINx's bounding-box tree proposes cells. Its `compute_colliding_cells` then tests their convex hulls, which picks a
wrong one for some points, and its `pull_back` takes one cell at a time, which is slower (benchmarks/libraries.py).
"""

import dolfinx
import numpy as np

from fenics_resonances.fields.patch import invert
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.reference import corners, lagrange, outside, tabulate

# All in reference coordinates. Beyond the cell its map is wild, so Newton's steps are short, and a point
# that strays far is given up.
NEWTON_STEPS, LONGEST_STEP, LAST_STEP, STRAYED = 20, 0.4, 1e-8, 0.7
# A cell isn't tried if its affine part puts the point this far outside, nor after so many likelier ones.
IMPLAUSIBLE, MOST_TRIES = 3.0, 40
INSIDE = 1e-12
# A curved cell bulges beyond the box round its nodes, by less than this share of a typical cell.
BULGE = 0.1


def _push_forward(cells: Cells, reference: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The image of one reference point in each cell, and the Jacobian there."""
    mapped = np.einsum(
        "kpn,pnx->pxk", tabulate(lagrange(cells.cell_type, cells.order, True), reference, 1), cells.nodes
    )
    return mapped[..., 0], mapped[..., 1:]


def _straight_coordinates(cell_type: str, vertices: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Reference coordinates under the affine part of each cell's map."""
    middle = corners(cell_type).mean(axis=0)
    slopes = tabulate(lagrange(cell_type, 1), middle[None], 1)[1:, 0]
    return middle + np.einsum("pij,pj->pi", invert((slopes @ vertices).mT)[1], points - vertices.mean(axis=1))


def pull_back(cells: Cells, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The reference coordinates of one point for each cell, by Newton's method, and whether it converged."""
    reference = np.clip(_straight_coordinates(cells.cell_type, cells.corners, points), 0, 1)
    converged, active = np.zeros(len(points), bool), np.arange(len(points))
    for _ in range(NEWTON_STEPS):
        images, jacobians = _push_forward(cells[active], reference[active])
        with np.errstate(all="ignore"):
            step = np.nan_to_num(np.einsum("pij,pj->pi", invert(jacobians)[1], points[active] - images), nan=1)
        reference[active] += np.clip(step, -LONGEST_STEP, LONGEST_STEP)
        converged[active] = abs(step).max(axis=1) < LAST_STEP
        active = active[~converged[active] & (outside(cells.cell_type, reference[active]) < STRAYED)]
        if not len(active):
            break
    return reference, converged


def _try_cells(cells: Cells, points: np.ndarray, point: np.ndarray, cell: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For pairs of a point and a cell, the reference coordinates and how far outside they lie.

    Each point's likeliest cells come first, and the rest are skipped once one holds it.
    """
    reference = _straight_coordinates(cells.cell_type, cells.corners[cell], points[point])
    unlikely = outside(cells.cell_type, reference)
    miss = np.full(len(point), np.inf)
    waiting = np.lexsort((unlikely, point))
    waiting = waiting[unlikely[waiting] < IMPLAUSIBLE]
    for _ in range(MOST_TRIES):
        turn = waiting[np.unique(point[waiting], return_index=True)[1]]
        if not len(turn):
            break
        reference[turn], converged = pull_back(cells[cell[turn]], points[point[turn]])
        miss[turn] = np.where(converged, outside(cells.cell_type, reference[turn]), np.inf)
        waiting = waiting[~np.isin(waiting, turn) & ~np.isin(point[waiting], point[turn][miss[turn] < INSIDE])]
    return reference, miss


def locate(mesh: dolfinx.mesh.Mesh, cells: Cells, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each point, this rank's best cell, the reference coordinates there, and how far outside those lie.

    That distance is infinite where no cell comes near.
    """
    owners = np.zeros(len(points), np.int32)
    reference = np.zeros_like(points)
    misses = np.full(len(points), np.inf)
    if not len(cells):
        return owners, reference, misses
    tree = dolfinx.geometry.bb_tree(mesh, cells.dimension, padding=BULGE * float(np.median(cells.diameters)))
    hits = dolfinx.geometry.compute_collisions_points(tree, np.pad(points, ((0, 0), (0, 3 - cells.dimension))))
    point = np.repeat(np.arange(len(points)), np.diff(hits.offsets))
    cell = np.array(hits.array)
    tried, miss = _try_cells(cells, points, point, cell)
    order = np.lexsort((miss, point))
    best = order[np.unique(point[order], return_index=True)[1]]
    owners[point[best]], reference[point[best]], misses[point[best]] = cell[best], tried[best], miss[best]
    return owners, reference, misses
