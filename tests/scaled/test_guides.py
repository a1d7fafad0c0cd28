"""The layers' dispersion relation, against the closed forms of a duct, a slab and a metal film."""

import numpy as np
import pytest
from scipy.optimize import brentq

import fenics_resonances as fr
from fenics_resonances.geometries.frame import Frame
from fenics_resonances.scaled.guides import guides
from fenics_resonances.scaled.structure import Part, scale_problem

GLASS = fr.Material(index=2)
ONE = np.array([1.0])


def guides_of(physics, *slabs):
    """Each slab is (bottom, top, material). Lengths aren't scaled."""
    layers = [fr.Layer(bounds=slab[:2], material=slab[2]) for slab in slabs]
    problem = fr.Problem(physics=physics, layers=layers, window=fr.Window(real=(1, 2), imag=(-0.1, 0)))
    center = (0.0,) * (3 if physics == "maxwell" else 2)
    parts = [Part(key, given, center) for key, given in problem.uses()]
    return guides(scale_problem(problem, Frame(center, 1.0), parts)[0])


def box(left, right):
    return np.array([left - 0.01j, right - 0.01j, right + 0.01j, left + 0.01j])


def test_only_the_magnetic_wave_runs_between_close_conductors():
    electric, magnetic = guides_of("maxwell", (-np.inf, 0, "conductor"), (1, np.inf, "conductor"))
    assert electric.count(ONE, box(0.5, 1.5), 1) == [0]
    assert magnetic.count(ONE, box(0.5, 1.5), 1) == [1]


def test_the_slow_waves_of_a_duct_are_its_travelling_modes():
    (guide,) = guides_of("acoustic", (-np.inf, 0, "soft"), (1, np.inf, "soft"))
    found = guide.slow_waves(7 * ONE, 1 + 0.1j, 10, ONE)
    expected = np.sqrt(49 - (np.pi * np.array([2, 1])) ** 2)
    assert np.sort_complex(found) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("pieces", [1, 19])
def test_a_slab_guides_its_even_wave_however_it_is_cut(pieces):
    ends = np.linspace(0, 1, pieces + 1)
    (guide,) = guides_of("TM", *[(*ends[i : i + 2], GLASS) for i in range(pieces)])
    root = brentq(lambda b: np.sqrt(4 - b**2) * np.tan(np.sqrt(4 - b**2) / 2) - np.sqrt(b**2 - 1), 1, 2)
    at_root, beside = abs(guide.relation(ONE, np.array([root, root + 0.1]), 1))
    assert at_root < 1e-10 * beside


def test_the_bound_on_a_thin_films_plasmon_is_just_above_its_quasistatic_value():
    (guide,) = guides_of("TE", (0, 0.02, fr.Material(permittivity=-4 + 0.01j)))
    quasistatic = np.log(5 / 3) / 0.02
    assert quasistatic < guide.film_plasmon(ONE) < 1.5 * quasistatic


def test_the_relation_of_a_long_mirror_stays_finite_at_a_large_lateral_wavenumber():
    (guide,) = guides_of("TE", *[(2 * i, 2 * i + 1, fr.Material(index=30)) for i in range(200)])
    values = guide.relation(ONE, np.array([0.5, 40, 1e6]), 1)
    assert np.isfinite(values).all() and values.all()
