"""The solver, left to itself, against exact roots and published values."""

import cases
import numpy as np
import pytest
import random_sweep
from cases import assert_keeps_promise, frequencies, paired_errors, solved, window
from scipy.integrate import solve_ivp
from scipy.special import h1vp, hankel1

import fenics_resonances as fr


@pytest.mark.parametrize("physics", ["TM", "TE"])
def test_slab_matches_the_closed_form(physics):
    assert_keeps_promise(solved(cases.slab, physics, tolerance=1e-10), cases.slab_resonances(7))


@pytest.mark.parametrize("physics, count", [("TM", 66), ("TE", 61)])
def test_every_resonance_of_the_disk_is_found_with_its_multiplicity(physics, count):
    spectrum = fr.solve(cases.disk(physics), window(0.5, 8, 1), tolerance=1e-7)
    assert len(spectrum.modes) == count and spectrum.settings["tiles"] > 1
    assert_keeps_promise(spectrum)


def test_dimer_matches_the_published_values():
    assert_keeps_promise(solved(cases.dimer, tolerance=1e-8), cases.DIMER_RESONANCES, 1e-11)


def test_ball_has_its_multiple_resonances():
    assert_keeps_promise(solved(cases.ball_in_3d))


def test_bubble_has_the_minnaert_resonance():
    air, water = fr.Material(sound_speed=343, density=1.2), fr.Material(sound_speed=1482, density=998)
    problem = fr.Problem(
        physics="acoustic", shapes=[fr.Ball(radius=1, material=air)], background=water, length_unit="mm"
    )
    spectrum = fr.solve(problem, window(1000, 10000, 500, unit="Hz"))
    assert_keeps_promise(spectrum)
    minnaert = np.sqrt(3 * 1.2 / 998) * 343 / (2 * np.pi * 1e-3)
    assert spectrum.resonances[0].frequency.real == pytest.approx(minnaert, rel=2e-3)


@pytest.mark.parametrize("make, arguments", [(cases.slab, ()), (cases.disk, ("TE",)), (cases.coated_disk, ("TE",))])
def test_pml_keeps_the_promise(make, arguments):
    assert_keeps_promise(solved(make, *arguments, truncation="pml", tolerance=1e-5))


def test_pml_in_3d_finds_the_quadrupole_five_times():
    spectrum = fr.solve(cases.ball_in_3d(), window(1.9, 2.2, 0.2), truncation="pml", tolerance=5e-3)
    assert [(exact.order, exact.multiplicity) for exact in fr.exact.resonances(spectrum.problem)] == [(2, 5)]
    assert_keeps_promise(spectrum)


@pytest.mark.parametrize("truncation", ["dtn", "pml"])
def test_quadrilaterals_keep_the_promise(truncation):
    spectrum = fr.solve(
        cases.disk(), window(0.5, 2, 0.5), cell_type="quadrilateral", truncation=truncation, tolerance=1e-3
    )
    assert spectrum.resonances[0].field.function_space.mesh.topology.cell_type.name == "quadrilateral"
    assert_keeps_promise(spectrum)


@pytest.mark.parametrize("physics", ["TM", "TE"])
def test_gold_coated_disk(physics):
    assert_keeps_promise(solved(cases.coated_disk, physics, tolerance=1e-8))


@pytest.mark.parametrize("physics", ["TM", "TE"])
def test_two_metals_in_one_stack(physics):
    layers = [((-180, -150), "silver"), ((-150, 150), fr.Material(index=1.5)), ((150, 175), "Al")]
    shapes = [fr.Interval(bounds=bounds, material=material) for bounds, material in layers]
    problem = fr.Problem(physics=physics, shapes=shapes, length_unit="nm", window=window(0.8, 2.8, 0.1, unit="eV"))
    assert_keeps_promise(fr.solve(problem, tolerance=1e-9))


@pytest.mark.parametrize(
    "physics, material, background",
    [
        ("TM", fr.Material(permittivity="13+0.5j"), None),
        ("TE", fr.Material(permittivity=-4 + 0.3j), None),
        ("TE", fr.Material(index=3), fr.Material(index=1.4)),
        ("acoustic", fr.Material(sound_speed=0.6, density=4), fr.Material(sound_speed=1.2, density=1.5)),
    ],
)
def test_indicator_is_small_with_any_contrast(physics, material, background):
    problem = cases.disk().replace(
        physics=physics, shapes=[fr.Disk(radius=1, material=material)], background=background
    )
    spectrum = fr.solve(problem, window(0.4, 2.2, 0.7), tolerance=1e-8)
    assert_keeps_promise(spectrum)
    assert max(mode.indicator for mode in spectrum.modes) < 1e-3


def bump_mismatch(physics, order, omega):
    """The outgoing condition at the rim, by integrating the radial equation."""

    def slope(r, state):
        permittivity = (2 - 3 * r**2 + 2 * r**3) ** 2
        rho, eta = (1, permittivity) if physics == "TM" else (1 / permittivity, 1)
        return [state[1] / (rho * r), (rho * order**2 / r - omega**2 * eta * r) * state[0]]

    start = [1 + 0j, order * (1 if physics == "TM" else 0.25)]
    u, flux = solve_ivp(slope, (1e-6, 1), start, method="DOP853", rtol=1e-11, atol=1e-14).y[:, -1]
    return abs(flux / u - omega * h1vp(order, omega) / hankel1(order, omega))


@pytest.mark.parametrize("physics, orders", [("TM", [0, 1, 1]), ("TE", [0])])
def test_graded_disk_satisfies_the_radial_equation(physics, orders):
    spectrum = fr.solve(cases.disk(physics, fr.Material(index="2 - 3*r^2 + 2*r**3")), window(0.5, 2.5, 1))
    assert len(spectrum.resonances) == len(orders)
    for mode, order in zip(spectrum.resonances, orders):
        assert (
            bump_mismatch(physics, order, mode.frequency) < 1e-5 < bump_mismatch(physics, order, 1.001 * mode.frequency)
        )


def test_a_callable_gives_what_its_formula_gives():
    by_formula = fr.solve(cases.slab("TE", fr.Material(permittivity="5 + x + 0.1j*cos(x)")), tolerance=1e-9)
    by_callable = fr.solve(
        cases.slab("TE", fr.Material(permittivity=lambda x: 5 + x[0] + 0.1j * np.cos(x[0]))), tolerance=1e-9
    )
    assert paired_errors(frequencies(by_callable), frequencies(by_formula)).max() < 1e-11


def test_an_empty_window_is_confirmed_empty():
    spectrum = fr.solve(cases.disk(), window(0.1, 0.3, 0.1))
    assert spectrum.converged and not spectrum.modes and "The window is empty" in str(spectrum)


def test_runs_are_repeatable():
    first, second = (frequencies(fr.solve(cases.dimer(), tolerance=1e-4)) for _ in range(2))
    assert paired_errors(first, second).max() < 1e-13


@pytest.mark.parametrize("physics", ["TM", "TE"])
@pytest.mark.parametrize(
    "make, degree, sizes", [(cases.slab, 2, (0.1, 0.05)), (cases.slab, 4, (0.5, 0.25)), (cases.disk, 2, (0.2, 0.1))]
)
def test_error_falls_at_twice_the_degree(physics, make, degree, sizes):
    problem = make(physics).replace(window=window(1, 2.5, 0.4))
    spectra = [cases.solve_roughly(problem, degree=degree, mesh_size=size, radius=1.5) for size in sizes]
    errors = [paired_errors(frequencies(spectrum), fr.exact.frequencies(problem)).mean() for spectrum in spectra]
    refinement = (spectra[1].settings["cells"] / spectra[0].settings["cells"]) ** (1 / problem.shapes[0].dimension)
    assert np.log(errors[0] / errors[1]) / np.log(refinement) == pytest.approx(2 * degree, abs=0.5)


@pytest.mark.parametrize("seed", range(16))
def test_a_slice_of_the_random_sweep(seed):
    outcome = random_sweep.judge(seed)
    assert outcome.verdict == "confirmed" and not outcome.understated, outcome.detail


@pytest.mark.parametrize(
    "kind, seed",
    [
        ("coarse_settings", 1),
        ("supplied_mesh", 2),
        ("tabulated_data", 7),
        ("weakly_negative", 0),
        ("separate_disks", 8),
        ("contrast_near_minus_one", 3),
        ("small_bodies", 5),
        ("narrow_windows", 5),
        ("window_edges", 4),
        ("high_q_with_pml", 3),
    ],
)
def test_one_problem_of_each_other_kind_of_the_sweep(kind, seed):
    outcome = random_sweep.judge(seed, kind)
    assert outcome.verdict == "confirmed" and outcome.resonances and not outcome.understated, outcome.detail
