"""Many fields at the quadrature points of some cells.

`dolfinx.fem.Expression` takes one field at a time, and is several times slower (benchmarks/libraries.py).
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import scipy.sparse


def real_product(matrix: np.ndarray, block: np.ndarray) -> np.ndarray:
    """A real matrix times a complex one, at the cost of a real product."""
    return (matrix @ np.ascontiguousarray(block, dtype=complex).view(float)).view(complex)


def invert(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Determinants and inverses of many tiny matrices, by cofactors, which is far quicker than LAPACK."""
    size = matrices.shape[-1]
    if size == 1:
        cofactors = np.ones_like(matrices)
    elif size == 2:
        cofactors = matrices[..., ::-1, ::-1] * [[1, -1], [-1, 1]]
    else:
        cofactors = np.cross(matrices[..., [1, 2, 0], :], matrices[..., [2, 0, 1], :])
    determinants = (cofactors[..., 0, :] * matrices[..., 0, :]).sum(axis=-1)
    return determinants, cofactors.swapaxes(-1, -2) / determinants[..., None, None]


@dataclass(frozen=True)
class Patch(ABC):
    """A quadrature rule in space on some local cells, which `Space` makes.

    Attributes:
        region: That of the first cell. Whatever needs a material takes all the cells to be of it.
        cells: Their local numbers.
        points: By (cell, point, coordinate).
        weights: By (cell, point).
    """

    region: int
    cells: np.ndarray
    points: np.ndarray
    weights: np.ndarray

    @abstractmethod
    def values(self, fields: np.ndarray) -> np.ndarray:
        """Fields, given as columns with their ghost rows, by (cell, point, [component,] field)."""

    @abstractmethod
    def derivatives(self, fields: np.ndarray) -> np.ndarray:
        """Their gradients, or the curls of vectors, by (cell, point, coordinate, field)."""

    @abstractmethod
    def add_load(self, load: np.ndarray, monopoles: np.ndarray | None, dipoles: np.ndarray | None) -> None:
        """Add Σ s·v + d·Dv over the points to a column with ghost rows. That transposes the two above.

        Args:
            monopoles: s, with one entry or row for each point.
            dipoles: d, with one row for each point.
        """

    @abstractmethod
    def geometric(self, values: np.ndarray, slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A real function on the mesh and its gradient, at the points.

        Args:
            values: By (cell, point of the reference cell).
            slopes: Its gradient in the reference cell, by (cell, such point, ξ). The first two axes may broadcast.
        """


@dataclass(frozen=True)
class MeshPatch(Patch):
    """One in the mesh's own coordinates, with ∂ξ/∂x by (cell, point, ξ, x)."""

    _inverse_jacobians: np.ndarray

    def geometric(self, values: np.ndarray, slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.broadcast_to(values, self.weights.shape), (slopes[..., None, :] @ self._inverse_jacobians)[..., 0, :]


@dataclass(frozen=True)
class LagrangePatch(MeshPatch):
    # The basis by ([cell,] point, function), its derivatives by ([cell,] point, ξ, function), and the
    # local numbers of the unknowns by (cell, function).
    _basis: np.ndarray
    _slopes: np.ndarray
    _dofs: np.ndarray

    @property
    def _flat_slopes(self) -> np.ndarray:
        return self._slopes.reshape(*self._slopes.shape[:-3], -1, self._slopes.shape[-1])

    def values(self, fields: np.ndarray) -> np.ndarray:
        return real_product(self._basis, fields[self._dofs])

    def derivatives(self, fields: np.ndarray) -> np.ndarray:
        reference = real_product(self._flat_slopes, fields[self._dofs])
        return real_product(self._inverse_jacobians.mT, reference.reshape(*self.points.shape, -1))

    def matrices(self, columns: int) -> list[scipy.sparse.csr_array]:
        """Those that take a field to its values at the points, and to each component of its gradients."""
        gradients = np.moveaxis(self._inverse_jacobians.mT @ self._slopes, 2, 0)
        rows, dofs, *tables = np.broadcast_arrays(
            np.arange(self.weights.size).reshape(*self.weights.shape, 1), self._dofs[:, None], self._basis, *gradients
        )
        entries = (rows.ravel(), dofs.ravel())
        shape = (self.weights.size, columns)
        return [scipy.sparse.csr_array((table.ravel(), entries), shape=shape) for table in tables]

    def add_load(self, load: np.ndarray, monopoles: np.ndarray | None, dipoles: np.ndarray | None) -> None:
        if monopoles is not None:
            np.add.at(load, self._dofs, real_product(self._basis.mT, monopoles.reshape(*self.weights.shape, 1)))
        if dipoles is not None:
            reference = real_product(self._inverse_jacobians, dipoles.reshape(*self.points.shape, 1))
            np.add.at(load, self._dofs, real_product(self._flat_slopes.mT, reference.reshape(len(self.cells), -1, 1)))
