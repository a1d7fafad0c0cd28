import numpy as np
import pytest

from fenics_resonances.exteriors.free_waves import FREE_WAVES
from fenics_resonances.exteriors.uniform.green_function import UniformGreenFunction
from fenics_resonances.exteriors.uniform.radial_sums import sum_outside_unit_ball
from fenics_resonances.formulations.sources import Sources

OMEGA = np.array([6 - 0.5j, 1 - 0.1j])


@pytest.fixture(params=[1, 2, 3])
def case(request):
    """Waves, targets, sources, and their field from Φ alone, with each dipole as two close monopoles."""
    waves = FREE_WAVES[request.param]
    random = np.random.default_rng(0)
    targets = 1.3 * waves.spread_directions(4)
    points = random.uniform(-0.5, 0.5, (5, waves.dimension))
    monopoles = random.normal(size=(5, 2)) + 0j
    dipoles = random.normal(size=(5, waves.dimension, 2)) + 0j

    def green(places):
        return waves.green(OMEGA, np.linalg.norm(targets[:, None] - places, axis=2)[..., None])

    field = (green(points) * monopoles).sum(axis=1)
    for axis, step in enumerate(1e-5 * np.eye(waves.dimension)):
        slope = (green(points + step) - green(points - step)) / 2e-5
        field += (slope * dipoles[:, axis]).sum(axis=1)
    return waves, targets, Sources(np.arange(1), points[None], monopoles[None], dipoles[None]), field


def test_the_chebyshev_series_gives_the_field_outside_the_unit_ball(case):
    waves, targets, sources, expected = case
    field, _ = sum_outside_unit_ball(waves, [sources], OMEGA, targets)
    np.testing.assert_allclose(field, expected, atol=1e-3 * abs(expected).max())


@pytest.mark.parametrize("evaluations", [1, 1e9], ids=["exact", "splines"])
def test_the_direct_sum_gives_the_field(case, evaluations):
    waves, targets, sources, expected = case
    radiation = UniformGreenFunction(waves).radiation(OMEGA, targets, evaluations)
    field = radiation(targets, *sources.flat(), np.ones((4, 5)))
    np.testing.assert_allclose(field, expected, atol=1e-7 * abs(expected).max())
