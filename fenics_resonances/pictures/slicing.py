"""The pieces in which a plane cuts flat simplices, with a field that is linear on each."""

from typing import NamedTuple

import numpy as np

# A plane is cut this far off its place, where it may run along the facets of the mesh.
OFF_PLANE = 1e-6
# By the number of vertices, and of those on the low side, which come first: the edges that each piece's corners lie on.
CUT_EDGES = {
    (3, 1): [[(0, 1), (0, 2)]],
    (3, 2): [[(0, 2), (1, 2)]],
    (4, 1): [[(0, 1), (0, 2), (0, 3)]],
    (4, 2): [[(0, 2), (0, 3), (1, 3)], [(0, 2), (1, 3), (1, 2)]],
    (4, 3): [[(0, 3), (1, 3), (2, 3)]],
}


class Painted(NamedTuple):
    """Simplices that share no points, with a field.

    Attributes:
        corners: By (simplex, vertex, coordinate).
        values: By (simplex, vertex, component). A scalar has one.
    """

    corners: np.ndarray
    values: np.ndarray

    @classmethod
    def joined(cls, pieces: list["Painted"]) -> "Painted":
        corners = np.concatenate([piece.corners for piece in pieces])
        values = np.concatenate([piece.values for piece in pieces])
        return cls(corners, values)

    @property
    def moduli(self) -> np.ndarray:
        """By (simplex, vertex)."""
        return np.linalg.norm(self.values, axis=2)

    @property
    def sizes(self) -> np.ndarray:
        """In proportion to each one's length, area or volume."""
        edges = self.corners[:, 1:] - self.corners[:, :1]
        return np.sqrt(abs(np.linalg.det(edges @ edges.mT)))

    def sliced(self, axis: int, level: float) -> "Painted":
        """Where one coordinate has a value."""
        count, d = self.corners.shape[1:]
        below = (self.corners[..., axis] < level).sum(axis=1)
        pieces = []
        for low in range(1, count):
            data = np.concatenate([self.corners[below == low], self.values[below == low]], axis=2)
            data = np.take_along_axis(data, data[..., axis].real.argsort(axis=1)[..., None], axis=1)
            edges = np.array(CUT_EDGES[count, low])
            first, last = data[:, edges[..., 0]], data[:, edges[..., 1]]
            shares = ((level - first[..., axis]) / (last - first)[..., axis]).real[..., None]
            pieces.append((first + shares * (last - first)).reshape(-1, count - 1, data.shape[2]))
        found = np.concatenate(pieces)
        return Painted(found[..., :d].real, found[..., d:])


def box_round(points: np.ndarray) -> np.ndarray:
    """The lower left and the upper right corner, as rows, of the box round points in a plane."""
    rows = points.reshape(-1, 2)
    return np.array([rows.min(axis=0), rows.max(axis=0)])


def on_grid(points: np.ndarray, values: np.ndarray, is_shown: np.ndarray) -> Painted:
    """The triangles between the points of a grid, by (row, column, ...), of which all three are to be shown."""
    numbers = np.arange(is_shown.size).reshape(is_shown.shape)
    a, b, c, d = (each.ravel() for each in (numbers[:-1, :-1], numbers[1:, :-1], numbers[1:, 1:], numbers[:-1, 1:]))
    triangles = np.concatenate([np.column_stack([a, b, c]), np.column_stack([a, c, d])])
    triangles = triangles[is_shown.ravel()[triangles].all(axis=1)]
    return Painted(points.reshape(is_shown.size, -1)[triangles], values.reshape(is_shown.size, -1)[triangles])
