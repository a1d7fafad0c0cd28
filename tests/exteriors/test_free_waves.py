import numpy as np
import pytest

from fenics_resonances.exteriors.free_waves import FREE_WAVES

pytestmark = pytest.mark.parametrize("waves", FREE_WAVES.values(), ids=["1D", "2D", "3D"])


def test_the_green_function_has_a_unit_source(waves):
    r = np.array(1e-7)
    assert -waves.green_slope(2 - 0.3j, r) * waves.area_at(r) == pytest.approx(1, rel=1e-5)


def test_the_green_function_tends_to_its_far_field(waves):
    k, r = 2.0, np.array(1e6)
    far = waves.far_factor(k) * np.exp(1j * k * r) / r ** ((waves.dimension - 1) / 2)
    assert waves.green(k, r) == pytest.approx(far, rel=1e-6)


def test_a_point_source_emits_the_power_that_reaches_the_far_field(waves):
    k = np.array(2.0)
    assert waves.emitted_power(k) == pytest.approx(k * abs(waves.far_factor(k)) ** 2 * waves.sphere_area)


def test_the_direction_rule_integrates_the_interference_of_two_sources(waves):
    k = np.array(7.0)
    offset = 1.5 * waves.spread_directions(3)[0]
    directions, weights = waves.direction_rule(float(k))
    mean = weights @ np.exp(1j * k * directions @ offset) / waves.sphere_area
    assert mean == pytest.approx(waves.green(k, np.array(1.5)).imag / waves.emitted_power(k), abs=1e-10)
