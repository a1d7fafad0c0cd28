"""The sources that a field induces in the resonators.

With them, K(ω)u(x) = ∫ Φ(x, y) s(y) + ∇_yΦ(x, y)·d(y) dy, where Φ is the exterior's Green function. For light in 3D,
Φ is dyadic and the gradient is a curl.
"""

from dataclasses import dataclass

import numpy as np

from fenics_resonances.fields.patch import Patch
from fenics_resonances.fields.sectors import Kind


@dataclass(frozen=True)
class Sources:
    """Point sources on a patch, with the quadrature weights included. Either kind is None where it vanishes.

    Attributes:
        cells: The patch's local cells.
        points: By (cell, point, coordinate).
        monopoles: s by (cell, point, [component,] field).
        dipoles: d by (cell, point, coordinate, field).
    """

    cells: np.ndarray
    points: np.ndarray
    monopoles: np.ndarray | None
    dipoles: np.ndarray | None

    def reflected(self, matrix: np.ndarray, sign: int, kinds: tuple[Kind, Kind]) -> "Sources":
        """The image in a mirror.

        Args:
            matrix: The reflection.
            sign: The factor by which it multiplies the fields.
            kinds: Those of s and of d, which are those of a field and of its derivative.
        """
        monopoles = None if self.monopoles is None else sign * kinds[0].reflected(matrix, self.monopoles)
        dipoles = None if self.dipoles is None else sign * kinds[1].reflected(matrix, self.dipoles)
        return Sources(self.cells, self.points @ matrix.T, monopoles, dipoles)

    def flat(self) -> tuple[np.ndarray, np.ndarray | None, np.ndarray | None]:
        """The points, monopoles and dipoles, with one axis for the cells and their points."""

        def merged(array: np.ndarray) -> np.ndarray:
            return array.reshape(-1, *array.shape[2:])

        monopoles, dipoles = (None if kind is None else merged(kind) for kind in (self.monopoles, self.dipoles))
        return merged(self.points), monopoles, dipoles


@dataclass(frozen=True)
class Incident:
    """A wave on a patch: its values and its derivatives, as a `Patch` gives those of one field."""

    values: np.ndarray
    derivatives: np.ndarray

    def __neg__(self) -> "Incident":
        return Incident(-self.values, -self.derivatives)


def total_values(patch: Patch, fields: np.ndarray | None, incident: Incident | None) -> np.ndarray:
    """Of the sum of some fields and a wave, either of which may be missing."""
    own = np.zeros(1) if fields is None else patch.values(fields)
    return own + incident.values if incident else own


def total_derivatives(patch: Patch, fields: np.ndarray | None, incident: Incident | None) -> np.ndarray:
    own = np.zeros(1) if fields is None else patch.derivatives(fields)
    return own + incident.derivatives if incident else own
