"""The sweep's references for lattices, against values and closed forms that they don't rest on."""

import numpy as np
import pytest
import random_sweep
from cases import paired_errors, slab_resonances, window
from lattice_sums import HIGHEST_ORDER, Disks, lattice_sums
from periodic_layers import Film, Laminate, Stack, normal_wavenumber, wavevectors
from scipy.special import hankel1

import fenics_resonances as fr

AIR, GLASS, SILICON = fr.Material(index=1), fr.Material(index=2), fr.Material(permittivity=12)
ROW = np.array([[1.0, 0.0]])
OBLIQUE = np.array([[1, 0], [0.3, 1.1]])


@pytest.mark.parametrize("vectors", [ROW, OBLIQUE])
def test_ewalds_sums_are_the_plain_ones_where_loss_makes_those_converge(vectors):
    k, bloch = 4 + 2j, np.array([0.15, 0.35])[: len(vectors)]
    indices = np.array([index for index in np.ndindex((41,) * len(vectors)) if set(index) != {20}]) - 20
    points = indices @ vectors @ [1, 1j]
    orders = np.array([-20, -3, 0, 1, 2, 7])
    waves = hankel1(orders[:, None], k * abs(points)) * (points / abs(points)) ** orders[:, None]
    plain = waves @ np.exp(2j * np.pi * indices @ bloch)
    assert lattice_sums(vectors, bloch)(np.array([k]))[0, orders + 2 * HIGHEST_ORDER] == pytest.approx(plain, rel=1e-9)


def test_a_row_of_rods_has_the_resonances_that_ngsolve_finds():
    known = [2.1332448800122 - 0.38269130471165j, 2.5421063785619 - 1.922025630604e-07j]
    found = Disks("TM", SILICON, 0.3, AIR).resonances(ROW, np.array([5e-4]), window(1.5, 3, 0.45))
    assert paired_errors(found, known).max() < 1e-10


def test_a_triangular_crystal_has_the_bands_that_ngsolve_finds():
    vectors, bloch = np.array([[1, 0], [0.5, 0.75**0.5]]), np.array([2 / 3, 1 / 3])
    found = Disks("TE", AIR, 0.3, SILICON).resonances(vectors, bloch, window(1, 2, 0.05))
    assert paired_errors(found, [1.30073209297, 1.8280340829, 1.8280340829]).max() < 1e-9


@pytest.mark.parametrize("squared_index", [2.25, 2.25 + 0.1j])
@pytest.mark.parametrize("real", [1.9, 2.1])
def test_the_normal_wavenumber_is_continued_straight_down(squared_index, real):
    omega = real + 1j * np.linspace(0.5, -1, 1000)
    beta = normal_wavenumber(squared_index, 3, omega)
    assert beta**2 == pytest.approx(squared_index * omega**2 - 9)
    assert beta[0].imag > 0
    assert abs(np.diff(beta)).max() < 0.05


def test_a_film_with_a_short_period_has_the_resonances_of_a_slab_in_both_polarisations():
    stack = Stack("maxwell", AIR, [Film(GLASS, 2)], AIR)
    found = stack.resonances(0.1 * np.eye(3)[:2], np.zeros(2), window(0.5, 6, 1))
    assert paired_errors(found, np.repeat(slab_resonances(7), 2)).max() < 1e-10


def test_a_uniform_laminate_has_the_bands_of_an_empty_oblique_lattice():
    bloch = np.array([0.15, 0.35])
    known = np.linalg.norm(wavevectors(OBLIQUE, bloch, 12), axis=1) / 2
    found = Laminate("TE", [Film(GLASS, 0.4), Film(GLASS, 0.7)]).resonances(OBLIQUE, bloch, window(0.5, 6, 0.1))
    assert paired_errors(found, known).max() < 1e-10


@pytest.mark.parametrize(("kind", "seed"), [("periodic_films", 1), ("laminates", 3), ("laminates", 4)])
def test_a_slice_of_the_sweep_is_confirmed(kind, seed):
    outcome = random_sweep.judge(seed, kind)
    assert outcome.verdict == "confirmed", outcome.detail
    assert outcome.resonances > 0
