import numpy as np
import pytest

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.complex_plane.tiles import MODES_PER_TILE, cover, nearest_tile

BOX = FrequencyBox(1, 5, -1, 0)
LIMIT = BOX.grown(0.05)


def area(box):
    return box.width * box.height


def test_tiles_share_out_the_box_and_each_holds_few_modes():
    tiles = cover([BOX], LIMIT, [], lambda box: 50 * box.width)
    assert sum(area(tile.box) for tile in tiles) == pytest.approx(area(BOX))
    assert all(MODES_PER_TILE / 2 < tile.expected <= MODES_PER_TILE for tile in tiles)
    assert all(tile.zone.overlap(LIMIT) == tile.zone != tile.box for tile in tiles)
    centres = np.array([tile.box.center for tile in tiles])
    assert nearest_tile(tiles, centres).tolist() == list(range(len(tiles)))


def test_all_of_a_tile_is_nearer_its_shift_than_a_cluster_in_a_hole_is():
    cluster = 2.3 - 0.4j
    hole = FrequencyBox.around(cluster, 1e-3)
    tiles = cover([BOX], LIMIT, [cluster], lambda box: 0, holes=[hole])
    assert area(BOX) - area(hole) <= sum(area(tile.box) for tile in tiles) < area(BOX)
    for tile in tiles:
        assert abs(tile.box.boundary(1) - tile.shift).max() < abs(cluster - tile.shift)
        assert not tile.zone.contains(cluster)
