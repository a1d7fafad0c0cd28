import numpy as np
import pytest

import fenics_resonances as fr
from fenics_resonances.geometries.frame import Frame
from fenics_resonances.scaled.stack import visible_slabs
from fenics_resonances.scaled.structure import check_reach_of_layers, scaled_window

FRAME = Frame((0.0, 100.0), 200.0)
GLASS = fr.Material(index=2)


def disk(*bounds, **keys):
    layers = [fr.Layer(bounds=each, material=GLASS) for each in bounds]
    keys.setdefault("window", fr.Window(wavelength=(400, 800), min_q=4))
    return fr.Problem(physics="TM", shapes=[fr.Disk(radius=200, material=GLASS)], layers=layers, **keys)


def test_a_scaled_frequency_is_the_backgrounds_wavenumber_times_the_radius():
    water = {"background": fr.Material(index=1.33), "length_unit": "nm"}
    in_ev = fr.Window(real=(1239.841984 / 800, 1239.841984 / 400), min_q=4, unit="eV")
    left = 2 * np.pi * 1.33 / 800 * 200
    for problem in (disk(**water), disk(**water, window=in_ev)):
        box = scaled_window(problem, FRAME).box
        assert (box.left, box.right, box.bottom) == pytest.approx((left, 2 * left, -left / 4))


def test_a_later_layer_covers_an_earlier_one():
    slabs = visible_slabs(disk((-100, 100), (-np.inf, 0)), FRAME, 1)
    assert slabs.planes == (-0.5, 0) and slabs.regions == (3, 2, 0)


def test_bounds_that_differ_by_rounding_are_one_and_a_sliver_is_refused():
    assert visible_slabs(disk((-np.inf, 0), (1e-10, 100)), FRAME, 1).regions == (2, 3, 0)
    with pytest.raises(fr.InputError, match="the bounds 0 and 0.001 leave a slab under 1e-05 of the structure's"):
        visible_slabs(disk((-np.inf, 0), (1e-3, 100)), FRAME, 1)


def test_a_plane_out_of_the_meshs_reach_is_refused():
    check_reach_of_layers(disk((-1e4, 0)), FRAME)
    with pytest.raises(fr.InputError, match="the bound -100000 is too far"):
        check_reach_of_layers(disk((-1e5, 0)), FRAME)
