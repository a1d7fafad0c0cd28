"""Each shortfall that refinement leaves names its cause and its fix. The assessments are made by hand."""

from dataclasses import replace
from functools import cache
from types import SimpleNamespace

from mpi4py import MPI

import cases
import numpy as np
import pytest

import fenics_resonances as fr
from fenics_resonances.assembly.truncation import Effects
from fenics_resonances.estimates.sampling import Sampling
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.planning.plan import make_plan
from fenics_resonances.planning.task import prepare
from fenics_resonances.refinement.assessment import Assessment
from fenics_resonances.refinement.comparison import Comparison
from fenics_resonances.refinement.criteria import Criteria
from fenics_resonances.refinement.level import Level
from fenics_resonances.refinement.outcome import Outcome, Summary
from fenics_resonances.refinement.remaining import remaining_shortfalls
from fenics_resonances.sorting.locality import Locality
from fenics_resonances.sorting.verdict import Evidence
from fenics_resonances.teams import Team

TOLERANCE = 1e-4
REASON = "it was told to stop"
# The window is 0.5 < Re ω < 6 and -1 < Im ω < 0.
INSIDE = 2 - 0.3j


@cache
def task():
    return prepare(MPI.COMM_SELF, cases.slab())


def level(degree, frequencies, of_truncation=0.0, roughness=0.0, unproven=()):
    zeros = np.zeros(len(frequencies))
    return Level(
        sector=Sector(),
        degree=degree,
        space=None,
        omega=np.array(frequencies) / task().waves.structure.frequency,
        vectors=None,
        solver_errors=zeros,
        effects=Effects.without_drift(zeros + of_truncation),
        locality=Locality(zeros + roughness, zeros, zeros),
        checked=True,
        unproven=unproven,
    )


def assessed(own=None, other=None, indicator=0.0, sampling=None, change_of_shape=0.0, of_materials=0.0, **of_mode):
    """One mode at degree 3. By default it is an exact resonance on a fine mesh."""
    own = own or level(3, [INSIDE])
    other = other or replace(own, degree=2)
    of_mode = {"exponents": np.inf, "of_discretisation": 0.0, "of_faceting": 0.0} | of_mode
    arrays = {name: np.array([value]) for name, value in of_mode.items()}
    comparison = Comparison(own, other, None, change_of_shape=change_of_shape, of_materials=of_materials, **arrays)
    fine = Sampling(1, 0.01, 10.0, [], (np.empty(0), np.empty(0)), None, 0.1, TOLERANCE, is_fixed=False)
    truncation = make_plan(task()).truncation
    criteria = Criteria(task().search, TOLERANCE, 0.1, None, truncation, replace(fine, **sampling or {}), None)
    evidence = Evidence(indicator, indicator, False, bool(own.locality.mesh_bound[0]), False)
    return Assessment(criteria, comparison, [evidence] * int(task().search.holds(own.omega)[0]))


def shortfalls(*parts, settings=None, deficiencies=(), unconfirmed_mesh=False):
    plan = make_plan(task())
    plan = replace(plan, truncation=replace(plan.truncation, deficiencies=list(deficiencies)))
    team = Team(MPI.COMM_SELF, MPI.COMM_SELF, 1)
    outcome = Outcome(team, plan, None, list(parts), [Summary.of(part) for part in parts])
    return remaining_shortfalls(outcome, fr.Settings(**settings or {}), REASON, unconfirmed_mesh)


def assert_only(found, *phrases):
    (text,) = found
    for phrase in phrases:
        assert phrase in text


def test_an_exact_resonance_on_a_fine_mesh_has_no_shortfall():
    assert assessed().meets_promise and len(assessed().accepted) == 1
    assert shortfalls(assessed()) == []
    assert shortfalls(assessed(sampling={"is_fixed": True})) == []


def test_an_inexact_resonance_is_counted_with_the_reason_and_no_false_cause():
    result = assessed(of_discretisation=3e-4)
    assert result.falls_short
    assert_only(shortfalls(result), "1 of 1 resonances have an error estimate over 0.0001", f"3.0e-04 ({REASON})")
    assert shortfalls(assessed(of_discretisation=0.9e-4)) == []


@pytest.mark.parametrize(
    "given, cause",
    [
        ({"of_faceting": 1e-4}, "the mesh's own geometry limits the accuracy: mesh the curves finer"),
        ({"of_materials": 1e-4}, "too narrow for the cells; give that a shape of its own"),
        ({"exponents": 0.2}, "a corner is too singular; give it a corner_radius"),
    ],
)
def test_the_cause_of_an_error_is_named_with_its_fix(given, cause):
    assert_only(shortfalls(assessed(of_discretisation=3e-4, **given)), f"({REASON}; ", cause)
    assert shortfalls(assessed(**given)) == []


def test_an_error_from_the_truncation_names_its_settings():
    result = assessed(level(3, [INSIDE], of_truncation=3e-4))
    assert_only(shortfalls(result), "the truncation is too weak: raise solver.harmonics")


def test_a_rejected_mode_leaves_doubt_unless_it_is_the_meshs():
    assert_only(shortfalls(assessed(indicator=1)), "1 rejected modes may be, or may hide", REASON)
    assert shortfalls(assessed(level(3, [INSIDE], roughness=5), indicator=1)) == []


def test_a_mode_that_only_the_other_degree_has_counts_if_that_is_the_higher():
    found = shortfalls(assessed(other=level(5, [INSIDE, 4 - 0.3j])))
    assert_only(found, "a higher degree has modes that this one lacks, at 4", REASON)
    assert shortfalls(assessed(other=level(2, [INSIDE, 4 - 0.3j]))) == []


def test_a_mode_outside_the_window_counts_if_its_error_reaches_in():
    outside = level(3, [6.01 - 0.3j])
    assert_only(shortfalls(assessed(outside, of_discretisation=1e-3)), "may lie inside the window's edge", REASON)
    assert shortfalls(assessed(outside, of_discretisation=2e-4)) == []


def test_a_tile_that_failed_the_check_is_named():
    result = assessed(level(3, [INSIDE], unproven=(task().search.tiles[0],)))
    assert_only(shortfalls(result), "the search may have missed modes near", REASON)


@pytest.mark.parametrize(
    "sampling, change_of_shape, cause",
    [
        ({"size": 2.0}, 0, "for the window's waves"),
        ({"plasmons": (np.array([20.0]), np.ones(1))}, 0, "for the plasmons"),
        ({"corners": [(0.5, 1.0)]}, 0, "at the corners"),
        ({}, 0.1, "on the curves"),
    ],
)
def test_a_fixed_mesh_is_told_what_it_is_too_coarse_for(sampling, change_of_shape, cause):
    result = assessed(sampling=sampling | {"is_fixed": True}, change_of_shape=change_of_shape)
    assert_only(shortfalls(result), f"at degree 3, the mesh is too coarse {cause}", "; refine it")


def test_the_advice_for_a_coarse_mesh_names_the_settings_that_were_given_and_comes_once():
    result = assessed(sampling={"size": 2.0, "is_fixed": True})
    twin = assessed(replace(result.level, sector=Sector(order=1)), sampling={"size": 2.0, "is_fixed": True})
    found = shortfalls(result, twin, settings={"mesh_size": 2, "degree": 3})
    assert_only(found, "lower solver.mesh_size or leave it out, or raise solver.degree")


def test_the_solvers_own_mesh_falls_short_only_at_corners_and_in_graded_materials():
    assert shortfalls(assessed(sampling={"size": 2.0})) == []
    singular = assessed(sampling={"corners": [(0.05, 1e-6)]})
    assert_only(shortfalls(singular), "a corner is so singular", "corner_radius")
    narrow = assessed(sampling={"graded": SimpleNamespace(error=lambda degree: 0.5)})
    assert_only(shortfalls(narrow), "a graded material has a feature that is too narrow", "a shape of its own")


def test_a_poor_truncation_and_meshes_that_never_agreed_are_shortfalls():
    assert shortfalls(assessed(), deficiencies=["it is poor"]) == ["completeness not reached: it is poor"]
    assert_only(shortfalls(assessed(), unconfirmed_mesh=True), "no two meshes agreed", REASON)
