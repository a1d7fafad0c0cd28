import numpy as np
import pytest

from fenics_resonances.exteriors.plane_waves import SPLINE_FROM, RingWaves, WholeWaves, exponential
from fenics_resonances.fields.sectors import Kind, Sector
from fenics_resonances.geometries.meridian import Meridian

MERIDIAN = Meridian((0.0, 0.6, 0.8))
DIRECTION = np.array([2, -1, 2]) / 3
POINTS = np.random.default_rng(0).uniform(-0.6, 0.6, (6, 3))


def amplitude_of(kind):
    return np.array([1 + 2j]) if kind is Kind.SCALAR else np.array([1, 2j, -0.5])


def test_the_exponential_holds_also_where_its_tangent_is_infinite():
    x = np.pi * np.linspace(-3, 3, 25)
    np.testing.assert_allclose(exponential(0.2 + 1j, x), np.exp((0.2 + 1j) * x), rtol=1e-14)


def test_the_transform_in_blocks_is_the_plain_sum():
    random = np.random.default_rng(0)
    directions, points, sources = random.normal(size=(3, 200, 3))
    expected = np.exp(-1j * (2 - 0.1j) * directions @ points.T) @ sources
    np.testing.assert_allclose(WholeWaves().transform(2 - 0.1j, directions, points, sources, Kind.POLAR), expected)


@pytest.mark.parametrize("kind", Kind)
def test_the_sectors_parts_of_a_wave_add_up_to_it(kind):
    omega = 25 - 0.5j
    amplitude = amplitude_of(kind)
    wave = np.zeros((len(POINTS), len(amplitude)), complex)
    for order in range(2 * SPLINE_FROM):
        for sector in Sector(order).degenerate_pair:
            wave += RingWaves(MERIDIAN, sector).wave(omega, DIRECTION, POINTS, amplitude, kind)
    np.testing.assert_allclose(wave, np.exp(1j * omega * POINTS @ DIRECTION)[:, None] * amplitude, atol=1e-8)


@pytest.mark.parametrize("kind", Kind)
def test_the_transform_round_an_axis_is_the_transpose_of_the_wave(kind):
    waves = RingWaves(MERIDIAN, Sector(2, is_sine=True))
    amplitude = amplitude_of(kind)
    sources = np.random.default_rng(1).normal(size=(len(POINTS), len(amplitude)))
    (transform,) = waves.transform(3 - 0.2j, DIRECTION[None], POINTS, sources, kind)
    wave = waves.wave(3 - 0.2j, -DIRECTION, POINTS, amplitude, kind)
    assert transform @ amplitude == pytest.approx((wave * sources).sum())
