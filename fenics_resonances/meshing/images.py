"""The vertices and edges on a unit cell's faces that are one and the same in the lattice: each other's *images*.

Whatever is decided for one of them must be decided for all, so that the faces go on matching.
"""

from dataclasses import dataclass
from itertools import permutations

import numpy as np

from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.periodic import paired_sides
from fenics_resonances.meshing.surface import components


@dataclass(frozen=True)
class Images:
    """Those of one mesh. Each vertex and edge counts among its own images, and without a lattice it has no others.

    Two edges whose ends are images need not be images themselves, as a mesh may be only one cell across.

    Attributes:
        periods: The numbers of those that have both their faces.
        originals: For each vertex, the least number among its images.
        face_edges: The edges on those faces, once in each direction, as ascending rows of two vertices.
        edge_groups: For each of them, a label that it shares with its images of the same direction.
    """

    periods: tuple[int, ...]
    originals: np.ndarray
    face_edges: np.ndarray
    edge_groups: np.ndarray

    @classmethod
    def of(cls, cells: Cells) -> "Images":
        pairs = paired_sides(cells)
        count = cells.vertices.max() + 1
        if not pairs:
            return cls((), np.arange(count), np.empty((0, 2), int), np.empty(0, int))
        # By (face, facet, vertex).
        vertices = np.concatenate([pair.vertices for pair in pairs], axis=1)
        vertex_groups = components(vertices.reshape(2, -1).T, count)
        _, least = np.unique(vertex_groups, return_index=True)

        ends = np.array(list(permutations(range(vertices.shape[2]), 2)), int).reshape(-1, 2)
        keys, numbers = np.unique(vertices[..., ends] @ (count, 1), return_inverse=True)
        edge_groups = components(numbers.reshape(2, -1).T, len(keys))
        face_edges = np.column_stack(np.divmod(keys, count))
        return cls(tuple(pair.period for pair in pairs), least[vertex_groups], face_edges, edge_groups)

    def combined(self, operation: np.ufunc, values: np.ndarray) -> np.ndarray:
        """For each vertex, values by (vertex, ...) combined over its images, as by `np.add` or `np.minimum`."""
        is_copy = self.originals != np.arange(len(self.originals))
        results = values.copy()
        operation.at(results, self.originals[is_copy], values[is_copy])
        return results[self.originals]

    def of_vertices(self, vertices: np.ndarray) -> np.ndarray:
        """All the images of the vertices in an array of any shape, in ascending order."""
        return np.flatnonzero(np.isin(self.originals, self.originals[vertices]))

    def _keys(self, edges: np.ndarray) -> np.ndarray:
        return edges @ (len(self.originals), 1)

    def of_edges(self, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Some edges, which are rows of two vertices, with each replaced by all its images in its direction.

        Of edges that are each other's images, only the first counts.

        Returns:
            The images, and for each the row of `edges` that it stands for. Those rows ascend.
        """
        face_keys = self._keys(self.face_edges)
        is_on_face = np.isin(self._keys(edges), face_keys)
        inner, on_faces = np.flatnonzero(~is_on_face), np.flatnonzero(is_on_face)
        forward = self.edge_groups[np.searchsorted(face_keys, self._keys(edges[on_faces]))]
        backward = self.edge_groups[np.searchsorted(face_keys, self._keys(edges[on_faces, ::-1]))]
        _, firsts = np.unique(np.minimum(forward, backward), return_index=True)

        row_of_group = np.full(len(face_keys), -1)
        row_of_group[forward[firsts]] = on_faces[firsts]
        row_of_face_edge = row_of_group[self.edge_groups]
        is_image = row_of_face_edge >= 0
        images = np.vstack([edges[inner], self.face_edges[is_image]])
        rows = np.append(inner, row_of_face_edge[is_image])
        order = np.argsort(rows, kind="stable")
        return images[order], rows[order]

    def of_ridges(self, ridges: np.ndarray) -> np.ndarray:
        """All the images of some rows of one vertex, or of two."""
        if ridges.shape[1] == 1:
            return self.of_vertices(ridges)[:, None]
        return self.of_edges(ridges)[0]

    def original_edges(self, edges: np.ndarray) -> np.ndarray:
        """For each of all the mesh's edges, as `numbered_edges` gives them, the least number among its images."""
        images, rows = self.of_edges(edges)
        originals = np.empty(len(edges), int)
        originals[np.searchsorted(self._keys(edges), self._keys(np.sort(images, axis=1)))] = rows
        return originals
