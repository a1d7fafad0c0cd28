"""Orders, thresholds and the fits to their symbols, with no mesh."""

from mpi4py import MPI

import numpy as np
import pytest

import fenics_resonances as fr
from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.complex_plane.rational import Rational
from fenics_resonances.complex_plane.root_plane import RootPlane
from fenics_resonances.exteriors.periodic.dtn import strip_round
from fenics_resonances.exteriors.periodic.harmonics import Polarisation, Symbol
from fenics_resonances.exteriors.periodic.symbol_fits import fit_in_root_plane, fit_symbol
from fenics_resonances.planning.task import prepare
from fenics_resonances.scaled.diffraction import Orders, half_spaces, thresholds

ROD = fr.Disk(center=(0, 0.4), radius=0.3, material=fr.Material(index=2))


def grating(bloch=0.2, substrate=1.4, real=(2, 7)):
    layers = [fr.Layer(bounds=(-np.inf, 0), material=fr.Material(index=substrate))]
    lattice = fr.Lattice(vectors=[[1, 0]], bloch=[bloch])
    window = fr.Window(real=real, imag=(-0.3, 0))
    return fr.Problem(physics="TM", shapes=[ROD], layers=layers, lattice=lattice, window=window)


@pytest.fixture(scope="module")
def structure():
    return prepare(MPI.COMM_SELF, grating()).waves.structure


def test_the_orders_are_the_bloch_vector_plus_the_reciprocal_ones(structure):
    orders = Orders.up_to(structure, 12 / structure.frequency)
    np.testing.assert_allclose(orders.lateral[:, 0] * structure.frequency / (2 * np.pi), [0.2, -0.8, 1.2, -1.8])


def test_each_half_space_has_its_thresholds(structure):
    found = np.array(thresholds(structure, structure.window.box)) * structure.frequency
    np.testing.assert_allclose(found, 2 * np.pi * np.array([0.8 / 1.4, 0.8, 1.2 / 1.4]))


def test_an_order_decays_left_of_its_threshold_and_leaves_right_of_it(structure):
    air = half_spaces(structure)[0]
    left, right = air.normal_wavenumber(2.0, np.array([1.9, 2.1]) - 0.3j)
    assert left.imag > 0 and right.real > 0 > right.imag
    # Each is the continuation of its value on the real axis.
    for frequency, at_depth in ((1.9, left), (2.1, right)):
        path = air.normal_wavenumber(2.0, frequency - 1j * np.linspace(0, 0.3, 300))
        assert abs(np.diff(path)).max() < 0.01 and path[-1] == pytest.approx(at_depth)


@pytest.mark.parametrize("polarisation", [Polarisation.SCALAR, Polarisation.P])
@pytest.mark.parametrize("side", [-1, 1])
def test_a_fit_holds_straight_under_a_threshold_and_has_no_pole_in_its_strip(structure, polarisation, side):
    modulus = 2 * np.pi * 0.8 / structure.frequency
    symbol = Symbol(half_spaces(structure)[0], polarisation, modulus)
    strip = strip_round(structure, modulus * (1 + 0.01 * side))
    fit = fit_symbol(symbol, strip, 1e-9).function
    omega = modulus * (1 + side * 1e-9 - 1j * np.geomspace(1e-5, 0.05, 40))
    np.testing.assert_allclose(fit(omega), symbol(omega), rtol=1e-6)
    assert not strip.contains(fit.poles).any()


def test_the_root_plane_holds_both_sheets_of_a_symbol(structure):
    modulus = 2 * np.pi * 0.8 / structure.frequency
    symbol = Symbol(half_spaces(structure)[0], Polarisation.SCALAR, modulus)
    plane = RootPlane.holding(modulus, 0.01)
    root = np.array([1, -1]) * (0.05 - 0.02j)
    omega = plane.frequency(modulus + root)
    assert omega[0] == pytest.approx(omega[1]) and plane.holds(FrequencyBox.around(modulus, 0.007))
    np.testing.assert_allclose(fit_in_root_plane(symbol, plane, modulus)(modulus + root), 1j * root, rtol=1e-6)


@pytest.mark.parametrize("function", [Rational((1, 0, 2)), Rational((0, 1, 0))], ids=["even", "odd"])
def test_a_function_of_the_frequency_is_carried_to_the_root_plane(function):
    plane = RootPlane.holding(3.0, 0.02)
    z = 3 + np.array([0.1 + 0.2j, -0.3j])
    np.testing.assert_allclose(plane.of_frequency(function)(z), function(plane.frequency(z)), rtol=1e-6)


def test_too_few_harmonics_are_a_shortfall():
    with pytest.warns(fr.ShortfallWarning, match="omits diffraction orders"):
        assert not fr.solve(grating(0.05, real=(9, 9.2)), harmonics=1, tolerance=1e-2).converged


def test_exact_solutions_refuse_a_lattice():
    with pytest.raises(fr.InputError, match="lattice"):
        fr.exact.frequencies(grating().replace(layers=[]))
