"""Each shortfall that is known before solving names its cause and its fix, and is absent without that cause."""

from dataclasses import replace

from mpi4py import MPI

import cases
import numpy as np
import pytest
from cases import GLASS, window

import fenics_resonances as fr
from fenics_resonances.dispersion.fit import MaterialFit
from fenics_resonances.estimates.materials import MaterialErrors
from fenics_resonances.meshing.survey import Faceting
from fenics_resonances.planning.first_mesh import first_mesh
from fenics_resonances.planning.plan import make_plan
from fenics_resonances.planning.task import prepare
from fenics_resonances.refinement.shortfalls import (
    critical_tips,
    describe_places,
    inherent_shortfalls,
    material_shortfalls,
    plasmons_beyond_reach,
)
from fenics_resonances.scaled.critical import CUT_OFF, CriticalPoint

# ε = 1 - 1/(ω² + 0.002iω), which is -1 at ω = 0.707 and 0 at ω = 1.
DRUDE = fr.Material(drude_lorentz=fr.DrudeLorentz(plasma=1, oscillators=[fr.Oscillator(damping=0.002)]))


def prepared(problem):
    return prepare(MPI.COMM_SELF, problem, use_mirrors=True)


def inherent(problem):
    return inherent_shortfalls(prepared(problem).search, None, 1e-3)


def metal(shape, left, right, physics="TE"):
    return fr.Problem(physics=physics, shapes=[shape], window=window(left, right, 0.02))


def assert_only(found, *phrases):
    (text,) = found
    for phrase in phrases:
        assert phrase in text


@pytest.fixture(scope="module")
def search():
    return prepared(cases.slab()).search


def with_fit(misfit):
    """The region of a slab whose material has data between 1 and 3 eV, which its model misses by so much at 2 eV."""
    problem = cases.slab().replace(length_unit="um", window=window(1.5, 2.5, 0.1, unit="eV"))
    search = prepared(problem).search
    model = DRUDE.drude_lorentz
    energy = np.linspace(1, 3, 21)
    data = model.permittivity(energy) + misfit * np.isclose(energy, 2)
    search.waves.structure.fits["film"] = MaterialFit(model, energy, data, misfit, np.zeros(21, complex), "")
    return search


def with_points(search, *kinds, material="film"):
    center = search.waves.structure.window.box.center
    points = [CriticalPoint(center, kind, material, 0.01 * abs(center)) for kind in kinds]
    return replace(search, critical_points=points)


def test_a_glass_slab_has_no_inherent_shortfall(search):
    assert inherent_shortfalls(search, None, 1e-6) == []


@pytest.mark.parametrize(
    "kind, cause",
    [
        ("pole", "(a pole of ε, film)"),
        ("zero", "(a zero of ε, film)"),
        ("plasmon", "(ε = minus a neighbour's, film)"),
        ("layers", "the layers' own continuum begins at"),
    ],
)
def test_a_critical_point_in_the_window_is_named_with_what_is_left_out(search, kind, cause):
    found = inherent_shortfalls(with_points(search, kind), None, 1e-6)
    assert_only(found, "completeness not reached", cause, "is left out")


def test_a_cut_off_and_a_point_far_from_the_window_are_no_shortfalls(search):
    assert inherent_shortfalls(with_points(search, CUT_OFF), None, 1e-6) == []
    far = replace(search, critical_points=[CriticalPoint(100 + 0j, "pole", "film", 0.1)])
    assert inherent_shortfalls(far, None, 1e-6) == []


def test_the_points_of_an_absorption_band_make_one_shortfall():
    found = inherent_shortfalls(with_points(with_fit(0), "pole", "zero", "zero"), None, 1e-6)
    assert_only(found, "data of film have an absorption line or band", "3 such points", "keep the window clear")


def test_a_model_that_misses_its_data_is_named_with_the_energy():
    found = inherent_shortfalls(with_fit(0.5), None, 1e-6)
    assert_only(found, "pole model of film misses its data by up to 50.0%", "near 2 eV", "narrow the window")
    assert inherent_shortfalls(with_fit(1e-6), None, 1e-6) == []


def test_faceting_is_a_shortfall_only_beyond_the_tolerance(search):
    faceting = Faceting(np.empty((0, 2)), np.empty(0), np.empty(0), error=2e-4)
    assert_only(inherent_shortfalls(search, faceting, 1e-4), "geometry limits the accuracy to about 2.0e-04", "finer")
    assert inherent_shortfalls(search, faceting, 1e-3) == []


def test_plasmons_are_beyond_reach_only_where_the_permittivity_is_nearly_minus_one():
    def rod(permittivity):
        return metal(fr.Disk(radius=1, material=fr.Material(permittivity=permittivity)), 0.3, 0.5)

    near = prepared(rod(-1.0005 + 1e-5j)).search
    assert_only(plasmons_beyond_reach(near), "so nearly minus that of", "further apart, or add loss")
    assert plasmons_beyond_reach(near)[0] in inherent_shortfalls(near, None, 1e-3)
    assert inherent(rod(-2 + 1e-4j)) == []


def test_a_right_angle_of_metal_has_a_continuous_spectrum_from_a_permittivity_of_minus_three():
    """ε = -3 at ω = 0.5."""
    square = fr.Rectangle(size=(1, 1), material=DRUDE)
    assert_only(
        inherent(metal(square, 0.4, 0.6)), "sharp corner has a continuous spectrum from about 0.", "corner_radius"
    )
    assert inherent(metal(square, 0.3, 0.45)) == []
    assert inherent(metal(fr.Rectangle(size=(1, 1), corner_radius=0.2, material=DRUDE), 0.4, 0.6)) == []


def test_a_metal_tip_is_named_only_where_it_has_a_continuous_spectrum():
    cone = fr.Revolution(profile=[(0, 0), (0.1, 0), (0, 0.3)], material=DRUDE)
    quiet = prepared(metal(cone, 0.05, 0.07, "maxwell"))
    _, cells = first_mesh(MPI.COMM_SELF, quiet, np.inf)
    assert critical_tips(quiet.search, cells) == []
    critical = prepared(metal(cone, 0.25, 0.35, "maxwell"))
    assert_only(critical_tips(critical.search, cells), "sharp tip has a continuous spectrum", "round the tips")


@pytest.mark.parametrize(
    "flag, cause, fix",
    [("doubtful_q", "leaves Q in doubt at", "narrow the window"), ("undetermined", "don't determine ε", "shallower")],
)
def test_optical_data_fall_short_only_for_resonances(search, flag, cause, fix):
    structure = search.waves.structure
    omega = np.array([1 - 0.1j, 2 - 0.1j])
    second = np.array([False, True])
    sound = MaterialErrors(np.zeros(2), np.zeros(2, bool), np.zeros(2, bool))
    flagged = replace(sound, **{flag: second})
    assert_only(material_shortfalls(structure, omega, flagged, second), cause, structure.describe(omega[1]), fix)
    assert material_shortfalls(structure, omega, flagged, ~second) == []
    assert material_shortfalls(structure, omega, sound, second) == []


def test_a_message_names_three_places_at_most(search):
    structure = search.waves.structure
    omega = np.arange(1, 5) - 0.1j
    assert describe_places(structure, omega) == describe_places(structure, omega[:3]) + ", ..."


def on_layer(bounds, material, right):
    layers = [fr.Layer(bounds=bounds, material=material)]
    return cases.disk("TE").replace(layers=layers, window=window(0.5, right, 0.3))


def deficiencies(problem, **settings):
    return make_plan(prepared(problem.replace(solver=fr.Settings(**settings)))).truncation.deficiencies


ON_GLASS = on_layer((-np.inf, -1.2), GLASS, 1)


@pytest.mark.parametrize(
    "problem, poor, sound, cause, fix",
    [
        (cases.disk(), {"harmonics": 1}, {}, "the DtN map has 1 harmonics", "raise solver.harmonics"),
        (
            cases.disk(),
            {"truncation": "pml", "pml_strength": 0.05, "pml_outer_radius": 3},
            {"truncation": "pml"},
            "the PML is too weak",
            "raise solver.pml_strength",
        ),
        (ON_GLASS, {"pml_outer_radius": 3}, {}, "the PML is too thin", "raise solver.pml_outer_radius"),
    ],
)
def test_a_truncation_that_the_settings_spoil_names_the_setting(problem, poor, sound, cause, fix):
    assert_only(deficiencies(problem, **poor), cause, fix)
    assert deficiencies(problem, **sound) == []


def test_layers_that_no_pml_can_close_ask_for_another_window():
    thick = on_layer((-3, -1.2), fr.Material(index=3), 3)
    assert_only(deficiencies(thick), "reaches the layers' own continuum", "use a shallower window")
    film = on_layer((-1.3, -1.2), fr.Material(permittivity="-0.8+0.01j"), 1)
    assert_only(deficiencies(film), "guide a backward wave", "keep the window below that")
