"""Resonances in layered backgrounds, against closed forms and the method of images."""

import json

import cases
import numpy as np
import pytest
from cases import GLASS, assert_keeps_promise, frequencies, paired_errors, solve_roughly, solved, window
from random_stacks import half_on_wall, plug_in_duct
from running import script

import fenics_resonances as fr
from fenics_resonances.sorting.indicator import sampled_residuals
from fenics_resonances.sorting.verdict import modes_of_pml

SLOW = fr.Material(sound_speed=0.5)


def below(material, height=0.0):
    return fr.Layer(bounds=(-np.inf, height), material=material)


@pytest.mark.parametrize("truncation", ["dtn", "pml"])
@pytest.mark.parametrize("physics", ["TM", "TE"])
def test_a_film_on_a_substrate_has_its_fabry_perot_resonances(physics, truncation):
    layers = [below(fr.Material(index=1.5), 5), fr.Layer(bounds=(0, 1), material=fr.Material(index=3))]
    layers.append(fr.Layer(bounds=(1, np.inf), material="background"))
    problem = fr.Problem(physics=physics, layers=layers, window=window(0.5, 4.5, 0.5))
    known = (np.pi * np.arange(1, 5) + 0.5j * np.log(1.5 / 4.5 * 2 / 4)) / 3
    assert_keeps_promise(fr.solve(problem, tolerance=1e-8, truncation=truncation), known)


def test_a_film_on_a_dispersive_metal_takes_the_pml_by_itself():
    model = fr.DrudeLorentz(plasma=8, oscillators=[fr.Oscillator(damping=0.1)])
    film = fr.Interval(bounds=(0, 1), material=GLASS)
    problem = fr.Problem(physics="TM", shapes=[film], layers=[below(fr.Material(drude_lorentz=model))])
    spectrum = fr.solve(problem, window(0.4, 3, 0.5), tolerance=1e-8)
    omega = frequencies(spectrum)
    metal = 1j * np.sqrt(-model.permittivity(omega))
    assert len(omega) == 2 and spectrum.settings["truncation"] == "pml"
    assert (2 - metal) / (2 + metal) / 3 * np.exp(4j * omega) == pytest.approx([1, 1], abs=1e-6)


@pytest.mark.parametrize("physics, height", [("TM", -1.3), ("TE", 0.4)])
def test_a_layer_of_the_background_changes_nothing(physics, height):
    spectrum = fr.solve(cases.disk(physics).replace(layers=[below("background", height)]), tolerance=1e-4)
    assert_keeps_promise(spectrum, fr.exact.frequencies(cases.disk(physics)))
    assert all(0 < mode.indicator < 0.05 for mode in spectrum.resonances)


def disk_over(wall):
    disk = fr.Disk(center=(0, 0.375), radius=0.25, material=SLOW)
    return fr.Problem(physics="acoustic", shapes=[disk], layers=[below(wall)], window=cases.DIMER_WINDOW)


@pytest.mark.parametrize("wall, parity", [("hard", 1), ("soft", -1)])
def test_a_body_over_a_wall_has_the_even_or_odd_modes_of_itself_and_its_image(wall, parity):
    pairs = [(mode, *mode.evaluate([(0.3, 0.1), (-0.3, 0.1)])) for mode in solved(cases.dimer).resonances]
    known = [cases.DIMER_RESONANCES[mode.number] for mode, u, image in pairs if abs(u * parity / image - 1) < 1e-2]
    assert_keeps_promise(fr.solve(disk_over(wall), tolerance=1e-4), known)


@pytest.mark.parametrize("physics, material, wall", [("acoustic", SLOW, "hard"), ("maxwell", GLASS, "conductor")])
def test_half_a_ball_on_a_wall_has_half_of_the_balls_modes(physics, material, wall):
    ball = fr.Problem(physics=physics, shapes=[fr.Ball(radius=1, material=material)], window=window(1.2, 1.65, 0.3))
    drawn = half_on_wall(ball, wall)
    spectrum = fr.solve(drawn.problem, tolerance=1e-3, azimuthal_orders=[0, 1])
    assert_keeps_promise(spectrum, drawn.roots(ball.window))
    assert all(0 < mode.indicator < 0.05 for mode in spectrum.resonances)


def test_where_a_neck_cuts_a_round_cavity_under_a_baffle_the_corner_is_resolved():
    neck = fr.Cylinder(center=(0, 0, -0.25), radius=0.1, height=0.5, material="background")
    cavity = fr.Ball(center=(0, 0, -1.3), radius=1, material="background")
    problem = fr.Problem(physics="acoustic", shapes=[neck, cavity], layers=[below("hard")])
    (mode,) = fr.solve(problem, window(0.1, 0.15, 0.01), tolerance=1e-5, azimuthal_orders=[0]).resonances
    # Helmholtz's formula, with the end correction of a flanged neck on each side.
    assert mode.frequency.real == pytest.approx((np.pi * 0.01 / (4 / 3 * np.pi * (0.305 + 0.164))) ** 0.5, rel=0.01)


def duct(right):
    return plug_in_duct("acoustic", "hard", SLOW, 1.5, window(0.8, right, 0.5))


def test_a_plug_in_a_duct_has_leaky_and_trapped_modes():
    spectrum = fr.solve(duct(3).problem, tolerance=1e-4)
    assert_keeps_promise(spectrum, duct(3).roots(spectrum.problem.window))
    assert {mode.q_factor > 1e4 for mode in spectrum.resonances} == {True, False}


@pytest.mark.parametrize(
    "layers, top, cause",
    [
        ([fr.Layer(bounds=(-3, -1.2), material=fr.Material(index=3))], 3, "own continuum"),
        ([fr.Layer(bounds=(-1.3, -1.2), material=fr.Material(permittivity="-0.8+0.01j"))], 1, "backward wave"),
    ],
)
def test_layers_that_no_pml_can_close_are_named_before_the_work(layers, top, cause):
    from mpi4py import MPI

    from fenics_resonances.planning.plan import make_plan
    from fenics_resonances.planning.task import prepare

    task = prepare(MPI.COMM_SELF, cases.disk("TE").replace(layers=layers, window=window(0.5, top, 0.3)))
    (weakness,) = make_plan(task).truncation.deficiencies
    assert cause in weakness


def test_the_modes_of_a_poor_pml_are_rejected():
    problem = cases.disk().replace(layers=[below("background", -1.1)], window=window(1.7, 2.5, 0.6))
    poor = {"degree": 4, "mesh_size": 0.6, "pml_strength": 0.4, "pml_outer_radius": 7}
    spectrum = solve_roughly(problem, tolerance=1e-3, **poor)
    exact = fr.exact.frequencies(cases.disk(), window(1, 3.5, 1))
    errors = abs(frequencies(spectrum.modes)[:, None] / exact - 1).min(axis=1)
    status = np.array([mode.status for mode in spectrum.modes])
    assert (errors > 2e-2).sum() > 5 and (status[errors > 2e-2] == "pml").all()
    assert (errors < 1e-3).sum() > 3 and (status[errors < 1e-3] == "resonance").all()
    assert not spectrum.converged


def test_a_resonance_that_mixes_with_a_mode_of_the_pml_stays_in_doubt():
    apart = np.diag([0, 1, 0.9])
    mixing = np.array([[0.8, 0.6, 0], [-0.6, 0.8, 0], [0, 0, 1]])
    assert modes_of_pml(apart).tolist() == [False, True, True]
    assert not modes_of_pml(mixing.T @ apart @ mixing).any()


def test_a_result_of_two_ranks_loads_on_one_and_can_be_solved_again(tmp_path):
    script("fr.solve(cases.wire_on_glass(), tolerance=1e-4).save(sys.argv[1], plots=False)", tmp_path, ranks=2)
    loaded, own = fr.load(tmp_path), solved(cases.wire_on_glass, tolerance=1e-4)
    assert paired_errors(frequencies(loaded), frequencies(own)).max() < 1e-4
    assert loaded.resonances[0].power_shares() == pytest.approx(own.resonances[0].power_shares(), abs=1e-3)
    assert loaded.problem.layers == own.problem.layers and loaded.problem.truncation == "pml"
    json.loads((tmp_path / "summary.json").read_text(), parse_constant=pytest.fail)


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"solver": {"truncation": "dtn"}}, "DtN map applies only in 1D"),
        ({"solver": {"pml_ramp_radius": 3}}, "has no ramp"),
        ({"layers": [{"bounds": (0, -np.inf), "material": "background"}]}, "lower < upper"),
        ({"layers": [{"bounds": (np.nan, 0), "material": "background"}]}, "lower < upper"),
        ({"layers": [below(fr.Material(index="2 + x"))]}, "can't be graded"),
        ({"layers": [below("hard")]}, 'use "conductor"'),
        ({"shapes": []}, "nothing can resonate"),
        ({"shapes": [], "mesh": {"file": "a.msh", "materials": {}}}, "a.msh"),
        ({"mesh": {"file": "a.msh", "materials": {}}}, "either"),
        ({"layers": [below(GLASS), fr.Layer(bounds=(1e-7, 1), material=GLASS)]}, "too thin to mesh"),
        ({"layers": [below(GLASS, -1e-5)]}, "leaves a sliver"),
        ({"layers": [fr.Layer(bounds=(-2000, 0), material=GLASS)]}, "as a half-space"),
    ],
)
def test_bad_layers_are_refused_by_name(changes, message):
    with pytest.raises(ValueError, match=message):
        fr.solve(cases.wire_on_glass().replace(**changes))


@pytest.mark.parametrize("job", [fr.exact.frequencies, fr.solve_integral_equation])
def test_jobs_that_know_no_layers_refuse_them(job):
    with pytest.raises(fr.InputError, match="layers"):
        job(cases.slab().replace(layers=[below(GLASS, -2)]))


def test_in_full_3d_the_papers_test_passes_a_mode_of_light_on_glass_and_fails_it_at_another_frequency():
    block = fr.Box(center=(0, 0, 0.5), size=(1.2, 1.1, 1), material=fr.Material(index=5))
    problem = fr.Problem(physics="maxwell", shapes=[block], layers=[below(fr.Material(index=1.4))])
    spectrum = fr.solve(problem, window(0.85, 1, 0.05), tolerance=3e-2, parities=["x- y-"])
    (mode,) = spectrum.resonances
    solution = spectrum._record.solution
    omega, field = solution.omega[[mode.number]], solution.fields[:, [mode.number]]
    detuned = sampled_residuals(solution.scatterer, solution.space, solution.truncation, 1.2 * omega, field)
    assert 0 < mode.indicator < 0.06 and detuned.indicators > 0.2
