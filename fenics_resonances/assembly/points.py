"""Fields at arbitrary points."""

from mpi4py import MPI

import dolfinx
import numpy as np

from fenics_resonances.assembly.space import Space, invert, real_product
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.reference import corners, lagrange, outside, tabulate
from fenics_resonances.parallel import total

# In reference coordinates. The cells follow a curved boundary only approximately.
SLACK = 1e-3
MOST_TRIES = 40


def push_forward(cells: Cells, reference: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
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
    for _ in range(20):
        images, jacobians = push_forward(cells[active], reference[active])
        with np.errstate(all="ignore"):
            step = np.nan_to_num(np.einsum("pij,pj->pi", invert(jacobians)[1], points[active] - images), nan=1)
        reference[active] += np.clip(step, -0.4, 0.4)
        converged[active] = abs(step).max(axis=1) < 1e-8
        active = active[~converged[active] & (outside(cells.cell_type, reference[active]) < 0.7)]
        if not len(active):
            break
    return reference, converged


def _try_cells(cells: Cells, points: np.ndarray, point: np.ndarray, cell: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For pairs of a point and a cell, the reference coordinates and how far outside they lie.

    Each point's likeliest cells come first, and the rest are skipped once one holds it.
    """
    reference = _straight_coordinates(cells.cell_type, cells.corners[cell], points[point])
    unlikely, miss = outside(cells.cell_type, reference), np.full(len(point), np.inf)
    waiting = np.lexsort((unlikely, point))
    waiting = waiting[unlikely[waiting] < 3]
    for _ in range(MOST_TRIES):
        turn = waiting[np.unique(point[waiting], return_index=True)[1]]
        if not len(turn):
            break
        reference[turn], converged = pull_back(cells[cell[turn]], points[point[turn]])
        miss[turn] = np.where(converged, outside(cells.cell_type, reference[turn]), np.inf)
        waiting = waiting[~np.isin(waiting, turn) & ~np.isin(point[waiting], point[turn][miss[turn] < 1e-12])]
    return reference, miss


class Probe:
    """Evaluates fields at scaled points that are the same on all ranks. All of it is collective.

    DOLFINx's bounding-box tree proposes cells. The points are pulled back once, for any number of fields.

    Attributes:
        found: Which points are in the mesh.
        regions: The region of each of those.
    """

    def __init__(self, space: Space, points: np.ndarray) -> None:
        self.space, self.count = space, len(points)
        cells, comm, mesh = space.cells, space.comm, space.dolfinx().mesh
        point = cell = np.empty(0, int)
        if len(cells):
            tree = dolfinx.geometry.bb_tree(mesh, cells.dimension, padding=0.1 * float(np.median(cells.diameters)))
            hits = dolfinx.geometry.compute_collisions_points(tree, np.pad(points, ((0, 0), (0, 3 - cells.dimension))))
            point, cell = np.repeat(np.arange(len(points)), np.diff(hits.offsets)), np.array(hits.array)
        reference, miss = _try_cells(cells, points, point, cell)
        order = np.lexsort((miss, point))
        best = order[np.unique(point[order], return_index=True)[1]]
        least = np.full(len(points), np.inf)
        least[point[best]] = miss[best]
        overall = least.copy()
        comm.Allreduce(MPI.IN_PLACE, overall, MPI.MIN)
        self.found = overall < SLACK
        owner = np.where(self.found & (least == overall), comm.rank, comm.size)
        comm.Allreduce(MPI.IN_PLACE, owner, MPI.MIN)
        best = best[owner[point[best]] == comm.rank]
        self._points, self._cells, self._reference = point[best], cell[best], reference[best]
        self._basis = tabulate(space.element, self._reference, 1)
        self.regions = self._gather(cells.regions[self._cells])

    def _gather(self, mine: np.ndarray) -> np.ndarray:
        result = np.zeros((self.count, *mine.shape[1:]), mine.dtype)
        result[self._points] = mine
        return total(self.space.comm, result)

    def values(self, fields: np.ndarray) -> np.ndarray:
        """By (point, field); zero outside the mesh."""
        return self._gather(real_product(self._basis[0][:, None], fields[self.space.dofs[self._cells]])[:, 0])

    def gradients(self, fields: np.ndarray) -> np.ndarray:
        """By (point, coordinate, field)."""
        inverses = invert(push_forward(self.space.cells[self._cells], self._reference)[1])[1]
        slopes = np.einsum("pkx,kpn->pxn", inverses, self._basis[1:])
        return self._gather(real_product(slopes, fields[self.space.dofs[self._cells]]))

    def load(self) -> np.ndarray:
        """This rank's rows of the vector ∫ δ(x - point) v, summed over the points."""
        contributions = np.zeros(len(self.space.global_dofs), complex)
        np.add.at(contributions, self.space.dofs[self._cells], self._basis[0])
        return self.space.accumulate(contributions)


def sphere_points(dimension: int, count: int) -> np.ndarray:
    """Well-spread unit vectors that share no symmetry with a mode: a golden-angle sequence."""
    steps = np.arange(count) + 0.5
    if dimension == 1:
        return (-1.0) ** np.arange(count)[:, None]
    angle = np.pi * (3 - 5**0.5) * steps
    circle = np.column_stack([np.cos(angle), np.sin(angle)])
    if dimension == 2:
        return circle
    height = 1 - 2 * steps / count
    return np.column_stack([circle * np.sqrt(1 - height**2)[:, None], height])
