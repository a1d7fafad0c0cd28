"""The sources that a field induces in the resonators.

With them, K(ω)u(x) = ∫ Φ(x, y) s(y) + ∇_yΦ(x, y)·d(y) dy, where Φ is the exterior's Green function.
"""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Sources:
    """Point sources on a patch, with the quadrature weights included. Either kind is None where it vanishes.

    Attributes:
        cells: The patch's local cells.
        points: By (cell, point, coordinate).
        monopoles: s by (cell, point, field).
        dipoles: d by (cell, point, coordinate, field).
    """

    cells: np.ndarray
    points: np.ndarray
    monopoles: np.ndarray | None
    dipoles: np.ndarray | None

    def flat(self) -> tuple[np.ndarray, np.ndarray | None, np.ndarray | None]:
        """The points, monopoles and dipoles, with one axis for the cells and their points."""

        def merged(array: np.ndarray) -> np.ndarray:
            return array.reshape(-1, *array.shape[2:])

        monopoles, dipoles = (None if kind is None else merged(kind) for kind in (self.monopoles, self.dipoles))
        return merged(self.points), monopoles, dipoles


@dataclass(frozen=True)
class Incident:
    """A wave on a patch: its values by (cell, point, 1), and its gradients by (cell, point, coordinate, 1)."""

    values: np.ndarray
    derivatives: np.ndarray

    def __neg__(self) -> "Incident":
        return Incident(-self.values, -self.derivatives)
