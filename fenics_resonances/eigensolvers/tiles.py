"""A region of the complex plane, cut into tiles that one shift each can search."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fenics_resonances.eigensolvers.box import Box

MODES_PER_TILE = 30


@dataclass(frozen=True)
class Tile:
    """A piece of the region.

    Attributes:
        box: The part in which every eigenvalue must be found.
        zone: The box with a margin. Its eigenvalues are kept, since a finer mesh may move them in.
        expected: A guess at their number.
        margin: The zone's width round the box.
    """

    box: Box
    zone: Box
    expected: float
    margin: float = 0.0

    @property
    def shift(self) -> complex:
        # Off the middle, where a round-numbered window might have an eigenvalue.
        return self.box.center + self.box.radius * (0.011 + 0.017j)


def cover(
    boxes: Sequence[Box],
    limit: Box,
    clusters: Sequence[complex],
    count: Callable[[Box], float],
    largest: float = np.inf,
) -> list[Tile]:
    """Halve the boxes until each is nearer its shift than any cluster of eigenvalues, and holds few.

    Args:
        boxes: The region; no cluster lies in it.
        limit: Where the operator is valid; the margins stay inside.
        clusters: Points at which eigenvalues accumulate. The origin is always taken as one.
        count: The number of eigenvalues expected in a box.
        largest: A bound on the tiles' radius.
    """
    avoided = np.array([0, *clusters])
    tiles, waiting = [], list(boxes)
    while waiting:
        box = waiting.pop()
        clear = box.radius <= min(0.85 * abs(avoided - box.center).min(), largest)
        few = count(box) <= MODES_PER_TILE or box.width < box.height / 4
        if clear and few:
            margin = min(0.15 * box.radius, 0.3 * abs(box.nearest(avoided) - avoided).min())
            tiles.append(Tile(box, box.grown(margin).overlap(limit), count(box), margin))
        else:
            waiting += box.halves(sideways=clear or box.width > box.height)
    return sorted(tiles, key=lambda tile: (tile.box.left, tile.box.bottom))


def nearest_tile(tiles: Sequence[Tile], values: np.ndarray) -> np.ndarray:
    """For each value, the number of the tile that holds it or is closest."""
    return np.argmin([abs(tile.box.nearest(values) - values) for tile in tiles], axis=0)
