"""Simplices that fill the columns over a mesh one dimension lower, where each vertex has levels of its own.

The vertices are raised one at a time, each to its next level. That sweeps out one simplex over each base cell round the
vertex. Every such simplex has an upright edge and a whole base cell as its shadow, so none can be flat or inverted, and
neighbours fit since all raise their vertices in one order.
"""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Columns:
    """By new cell.

    Attributes:
        bases: The base cell under each.
        corners: By (cell, vertex): the base cell's local vertex under it.
        levels: The same for the number of its level.
    """

    bases: np.ndarray
    corners: np.ndarray
    levels: np.ndarray

    def vertex_numbers(self, base_vertices: np.ndarray, count: int) -> np.ndarray:
        """Those of the base at level 0, and above it others from `count` on, with gaps."""
        return base_vertices[self.bases[:, None], self.corners] + self.levels * count


def stack_columns(base_vertices: np.ndarray, has_level: np.ndarray) -> Columns:
    """Over simplices that are rows of vertex numbers. `has_level` is by (vertex, level), and true at both ends."""
    count, per_base = base_vertices.shape
    ascending = base_vertices.argsort(axis=1)
    reached = np.maximum.accumulate(np.where(has_level, np.arange(has_level.shape[1]), 0), axis=1)
    bases, corners, levels = [], [], []
    for raised in reversed(range(per_base)):
        # The vertices with higher numbers have been raised already.
        own = ascending[:, [*range(raised + 1), *range(raised, per_base)]]
        vertices = base_vertices[np.arange(count)[:, None], own]
        is_above = np.arange(per_base + 1) > raised
        step, base = np.nonzero(has_level[vertices[:, raised], 1:].T)
        bases.append(base)
        corners.append(own[base])
        levels.append(reached[vertices[base], step[:, None] + is_above])
    return Columns(np.concatenate(bases), np.concatenate(corners), np.concatenate(levels))


def stack_quadrilaterals(base_vertices: np.ndarray, level_count: int) -> Columns:
    """Over intervals, with all the levels at every vertex."""
    step, base = np.divmod(np.arange((level_count - 1) * len(base_vertices)), len(base_vertices))
    return Columns(base, base_vertices.argsort(axis=1)[base][:, [0, 1, 0, 1]], step[:, None] + [0, 0, 1, 1])
