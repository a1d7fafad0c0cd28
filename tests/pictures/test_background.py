from types import SimpleNamespace

import numpy as np

from fenics_resonances.geometries.domains import Slabs
from fenics_resonances.pictures.background import background_of

AIR, WALL, GLASS, SHEET = range(4)


def stack(*regions):
    """Three layers, with planes at the heights 0 and 0.5."""
    names = ["background", "layers[0].material", "materials.glass", "shapes[0].material"]
    media = [SimpleNamespace(name=name) for name in names]
    return background_of(SimpleNamespace(slabs=Slabs((0, 0.5), regions), wall_regions=(WALL, SHEET), media=media))


def test_a_duct_needs_walls_at_both_ends():
    assert stack(WALL, AIR, WALL).duct_height == 0.5
    assert stack(WALL, GLASS, AIR).duct_height is None


def test_a_ground_plane_is_seen_only_below_and_only_from_the_side():
    grounded = stack(WALL, GLASS, AIR)
    assert grounded.walled_sides(is_from_side=True).tolist() == [[False, True], [False, False]]
    assert not grounded.walled_sides(is_from_side=False).any()


def test_a_sheet_in_a_plane_of_the_layers_is_still_a_shape():
    level, slanting = [(0, 0.5), (1, 0.5)], [(0, 0.5), (1, 0.7)]
    owned = stack(WALL, GLASS, AIR).owns(np.array([level, level, slanting]), np.array([GLASS, SHEET, GLASS]))
    assert owned.tolist() == [True, False, False]


def test_a_named_material_is_written_in_the_middle_of_what_shows_of_it():
    bounds = np.array([(-1, -0.6), (1, 1)])
    assert stack(GLASS, WALL, AIR).layer_names(bounds) == [(-0.3, "glass")]
