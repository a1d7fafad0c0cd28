"""Fields at arbitrary points."""

from copy import copy

from mpi4py import MPI

import numpy as np

from fenics_resonances.fields.locating import LAST_STEP, locate
from fenics_resonances.fields.patch import Patch
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.fields.space import Space
from fenics_resonances.meshing.reference import lagrange, tabulate
from fenics_resonances.parallel import together, total

# In reference coordinates. The cells follow a curved boundary only approximately.
SLACK = 1e-3


class Probe:
    """Evaluates fields at scaled points that are the same on all ranks. All of it is collective.

    Attributes:
        found: Which points are in the mesh.
        regions: The region of each of those.
    """

    def __init__(self, space: Space, points: np.ndarray, slack: float = SLACK) -> None:
        self._space, self._count, comm = space, len(points), space.comm
        cells, reference, misses = locate(space.dolfinx().mesh, space.cells, space.in_mesh(points))
        least = misses.copy()
        comm.Allreduce(MPI.IN_PLACE, least, MPI.MIN)
        self.found = least < slack
        owner = np.where(self.found & (misses == least), comm.rank, comm.size)
        comm.Allreduce(MPI.IN_PLACE, owner, MPI.MIN)
        self._mine = np.flatnonzero(owner == comm.rank)
        self._cells, self._reference, self._points = cells[self._mine], reference[self._mine], points[self._mine]
        self.regions = self._gather(space.cells.regions[self._cells])

    def in_sector(self, sector: Sector) -> "Probe":
        """The same points, for fields of another sector."""
        probe = copy(self)
        probe._space = self._space.in_sector(sector)  # noqa: SLF001
        return probe

    def _gather(self, mine: np.ndarray) -> np.ndarray:
        result = np.zeros((self._count, *mine.shape[1:]), mine.dtype)
        result[self._mine] = mine
        return total(self._space.comm, result)

    def _patch(self) -> Patch:
        return self._space.patch_at(self._cells, self._reference, self._points)

    def values(self, fields: np.ndarray) -> np.ndarray:
        """By (point, [component,] field), from DOLFINx's point evaluation; zero outside the mesh.

        DOLFINx pulls a point back by undamped Newton steps, which fail in strongly curved cells. So it is given
        the straight cells, and the points of those that have the same reference coordinates.
        """
        if not fields.shape[1]:
            return np.empty((self._count, *self._space.value_shape, 0), complex)
        cells = self._space.cells[self._cells]
        function = self._space.on_straight_cells(fields)
        weights = tabulate(lagrange(cells.cell_type, 1), self._reference)[0]
        xyz = np.pad(np.einsum("pv,pvx->px", weights, cells.corners), ((0, 0), (0, 3 - cells.dimension)))
        mine = together(self._space.comm, lambda: function.eval(xyz, self._cells, tol=LAST_STEP))
        if not len(xyz):
            return self._gather(np.empty((0, *self._space.value_shape, fields.shape[1]), complex))
        return self._gather(
            self._space.from_unknown(self._cells, self._reference, self._points, mine.reshape(len(xyz), -1))
        )

    def derivatives(self, fields: np.ndarray) -> np.ndarray:
        """By (point, coordinate, field)."""
        nothing = np.empty((*self._points.shape, fields.shape[1]), complex)
        return self._gather(self._patch().derivatives(fields)[:, 0] if len(self._mine) else nothing)

    def cutoff(self) -> np.ndarray:
        """The partition's cutoff χ at each point."""
        hats = tabulate(lagrange(self._space.cells.cell_type, 1), self._reference)[0]
        return self._gather((hats * self._space.partition.cutoff[self._cells]).sum(axis=1))

    def load(self, moment: np.ndarray) -> np.ndarray:
        """This rank's rows of the vector ∫ δ(x - point) moment·v, summed over the points."""
        load = self._space.zeros(1)
        if len(self._mine):
            self._patch().add_load(load, np.tile(moment, len(self._mine)), None)
        return self._space.accumulate(load)
