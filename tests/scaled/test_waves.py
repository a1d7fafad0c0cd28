import numpy as np
import pytest
from scaled_media import waves_of

import fenics_resonances as fr

INTERFACE = frozenset([0, 1])
OMEGA = np.array([1.0, 2.0])


@pytest.mark.parametrize("physics, dimension", [("TE", 2), ("maxwell", 3)])
def test_a_metal_has_the_plasmon_of_a_flat_interface(physics, dimension):
    waves = waves_of(physics, fr.Material(permittivity=-1.5), dimension=dimension)
    np.testing.assert_allclose(waves.largest_wavenumber(OMEGA), OMEGA * np.sqrt(-1.5 / (1 - 1.5)))
    # A ball's plasmon of the degree 2 lies at ε = -3/2.
    assert waves.plasmon_contrasts(OMEGA) == {INTERFACE: pytest.approx(2 * 2 + 1)}


@pytest.mark.parametrize("physics, dimension", [("TM", 2), ("TE", 1)])
def test_no_plasmon_runs_where_e_leaves_no_charge_on_a_surface(physics, dimension):
    assert not waves_of(physics, fr.Material(permittivity=-1.5), dimension=dimension).has_plasmons


def test_only_a_thin_skin_is_opaque_and_sets_no_wavelength():
    waves = waves_of("TM", fr.Material(permittivity=-100), fr.Material(permittivity=-1e4), fr.Material(index=3))
    assert waves.opaque == [2]
    np.testing.assert_allclose(waves.largest_wavenumber(OMEGA), 10 * OMEGA)
