"""A region of the complex plane, cut into tiles that one shift each can search."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fenics_resonances.complex_plane.box import FrequencyBox

# Orthogonalisation grows with the square of a tile's modes, and each further tile costs a factorisation.
MODES_PER_TILE = 30
# The shift's offset from a tile's middle, where a round-numbered window might have an eigenvalue, in radii.
OFF_CENTRE = 0.011 + 0.017j
# A tile reaches at most this share of the way to a cluster, so that its own modes are the nearest to its shift.
REACH_TOWARDS_CLUSTER = 0.85
# A tile's margin is this share of its radius.
MARGIN = 0.15
# The margin is at most this share of the tile's distance from a cluster.
MARGIN_TOWARDS_CLUSTER = 0.3
# Weyl's count follows the real axis alone, so it doesn't split a tile that is this many times taller than wide.
MOST_SLENDER = 4


@dataclass(frozen=True)
class Tile:
    """A piece of the region.

    Attributes:
        box: The part in which every eigenvalue must be found.
        zone: The box with a margin. Its eigenvalues are kept, since a finer mesh may move them in.
        expected: A guess at their number.
        margin: The zone's width round the box.
    """

    box: FrequencyBox
    zone: FrequencyBox
    expected: float
    margin: float = 0.0

    @property
    def shift(self) -> complex:
        """The σ at which F is factorised, near the middle of the box."""
        return self.box.center + self.box.radius * OFF_CENTRE


def _with_margin(box: FrequencyBox, limit: FrequencyBox, clusters: np.ndarray, expected: float) -> Tile:
    """The tile of a box, whose zone keeps away from the clusters and inside the limit."""
    to_cluster = box.distance(clusters).min()
    margin = min(MARGIN * box.radius, MARGIN_TOWARDS_CLUSTER * to_cluster)
    zone = box.grown(margin).overlap(limit)
    return Tile(box, zone, expected, margin)


def cover(
    boxes: Sequence[FrequencyBox],
    limit: FrequencyBox,
    clusters: Sequence[complex],
    count: Callable[[FrequencyBox], float],
    largest: float = np.inf,
    holes: Sequence[FrequencyBox] = (),
) -> list[Tile]:
    """Halve the boxes until each is nearer its shift than any cluster of eigenvalues, and holds few.

    Args:
        boxes: The region; no cluster lies in it, but in a hole.
        limit: Where the operator is valid; the margins stay inside.
        clusters: Points at which eigenvalues accumulate. The origin is always taken as one.
        count: The number of eigenvalues expected in a box.
        largest: A bound on the tiles' radius.
        holes: Parts of the boxes that need no tile. Round a tiny one, halving takes fewer tiles than cutting it out.

    Returns:
        The tiles from left to right, and from below where they begin alike.
    """
    avoided = np.array([0, *clusters])
    tiles = []
    waiting = list(boxes)
    while waiting:
        box = waiting.pop()
        if any(box.overlap(hole) == box for hole in holes):
            continue
        to_cluster = abs(avoided - box.center).min()
        is_small = box.radius <= min(REACH_TOWARDS_CLUSTER * to_cluster, largest)
        expected = count(box)
        is_slender = box.width < box.height / MOST_SLENDER
        if not is_small:
            waiting += box.halves(sideways=box.width > box.height)
        elif expected <= MODES_PER_TILE or is_slender:
            tiles.append(_with_margin(box, limit, avoided, expected))
        else:
            waiting += box.halves(sideways=True)
    return sorted(tiles, key=lambda tile: (tile.box.left, tile.box.bottom))


def nearest_tile(tiles: Sequence[Tile], values: np.ndarray) -> np.ndarray:
    """For each value, the number of the tile that holds it or is closest."""
    distances = [tile.box.distance(values) for tile in tiles]
    return np.argmin(distances, axis=0)
