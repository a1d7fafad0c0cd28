"""Corners, gaps, metals and high Q: either the promise is kept, or the result says that it isn't."""

from dataclasses import replace

import cases
import numpy as np
import pytest
from cases import assert_keeps_promise, frequencies, paired_errors, solve_roughly, window

import fenics_resonances as fr
from fenics_resonances.planning.tuning import TUNING

DRUDE = fr.Material(drude_lorentz=fr.DrudeLorentz(plasma=1, oscillators=[fr.Oscillator(damping=0.02)]))


def test_a_polygon_in_te_reaches_the_tolerance():
    triangle = fr.Polygon(vertices=[(0, 0), (2, 0), (0.3, 1.5)], material=fr.Material(index=3))
    problem = fr.Problem(physics="TE", shapes=[triangle], window=window(1, 2.2, 0.5))
    assert_keeps_promise(fr.solve(problem, tolerance=1e-6), frequencies(fr.solve(problem, tolerance=3e-8)), 3e-8)


def test_a_thin_coating():
    shapes = [fr.Disk(radius=1, material=fr.Material(index=5)), fr.Disk(radius=0.995, material=cases.GLASS)]
    assert_keeps_promise(fr.solve(fr.Problem(physics="TE", shapes=shapes), window(1, 2, 0.5)))


@pytest.mark.parametrize("gap", [0.004, 0.0, -0.3])
def test_disks_that_nearly_touch_touch_or_overlap(gap):
    shapes = [fr.Disk(center=(sign * (1 + gap / 2), 0), radius=1, material=cases.GLASS) for sign in (-1, 1)]
    problem = fr.Problem(physics="TM", shapes=shapes, window=window(0.9, 1.5, 0.4))
    assert_keeps_promise(fr.solve(problem, tolerance=1e-5), frequencies(fr.solve(problem, tolerance=1e-7)), 1e-7)


def test_a_rectangle_that_is_all_corner_is_a_disk():
    rounded = cases.disk("TE").replace(shapes=[fr.Rectangle(size=(2, 2), corner_radius=1, material=cases.GLASS)])
    assert_keeps_promise(fr.solve(rounded), fr.exact.frequencies(cases.disk("TE")))


def drude_square(corner_radius, right):
    square = fr.Rectangle(size=(3, 3), corner_radius=corner_radius, material=DRUDE)
    return fr.Problem(physics="TE", shapes=[square], window=window(0.42, right, 0.06))


def test_a_rounded_metal_square_keeps_its_plasmons_and_no_mode_of_the_mesh():
    own = fr.solve(drude_square(0.3, 0.64), tolerance=1e-3, symmetry="none")
    fixed = solve_roughly(drude_square(0.3, 0.64), tolerance=1e-3, degree=8, mesh_size=1.5)
    assert len(own.resonances) == 2 and paired_errors(frequencies(own), frequencies(fixed)).max() < 1e-3
    rejected = [mode for mode in fixed.modes if mode.status == "spurious"]
    # They don't radiate, so their width is the metal's own, and the air points can't see what is wrong.
    assert rejected and all(mode.frequency.imag == pytest.approx(-0.01, abs=2e-4) for mode in rejected)
    assert min(mode.indicator for mode in rejected) < fixed.settings["threshold"]


def test_a_sharp_metal_square_keeps_its_plasmon_and_names_the_continuous_spectrum():
    with pytest.warns(fr.ShortfallWarning, match="sharp corner has a continuous spectrum"):
        spectrum = fr.solve(drude_square(0, 0.53), tolerance=1e-3)
    nearly_sharp = fr.solve(drude_square(0.003, 0.495), tolerance=1e-3)
    assert len(spectrum.modes) > len(spectrum.resonances)
    assert paired_errors(frequencies(spectrum), frequencies(nearly_sharp)).max() < 1e-2


def test_a_window_round_a_pole_gives_what_can_be_resolved_and_says_what_is_left_out():
    problem = cases.coated_disk("TM").replace(window=window(2.7, 3.1, 0.55, unit="eV"))
    with pytest.warns(fr.ShortfallWarning, match=r"accumulate at 2.937-0.435i eV \(a pole of ε"):
        spectrum = fr.solve(problem)
    assert not spectrum.converged and [point.kind for point in spectrum.left_out] == ["pole"]
    assert paired_errors(frequencies(spectrum), fr.exact.frequencies(problem, left_out=spectrum.left_out)).max() < 1e-6


def test_a_resonance_too_coarse_to_pass_is_refined_and_not_lost(monkeypatch):
    monkeypatch.setitem(TUNING, 1, replace(TUNING[1], degree_sequences={0: (2, 4, 6)}, largest_cell=2.0))
    monkeypatch.setattr("fenics_resonances.planning.plan.cell_phase", lambda *_: 12.0)
    problem = cases.slab().replace(window=window(4, 6, 1))
    first_mesh = solve_roughly(problem, degree=4, mesh_size=1)
    assert len(first_mesh.resonances) < 2
    assert_keeps_promise(fr.solve(problem, tolerance=5e-3))


@pytest.mark.parametrize(
    "settings",
    [
        {"harmonics": 3},
        {"truncation": "pml", "pml_strength": 1.2, "pml_outer_radius": 1.9, "radius": 1.3},
        {"degree": 2, "mesh_size": 0.3},
    ],
)
def test_the_estimate_sees_an_experts_poor_choice(settings):
    problem = cases.disk().replace(window=window(1.5, 2.6, 0.3), solver=fr.Settings(center=(0, 0)))
    spectrum = solve_roughly(problem, **settings)
    assert "tolerance not reached" in " ".join(spectrum.shortfalls)
    errors = paired_errors(frequencies(spectrum), fr.exact.frequencies(problem))
    assert errors.max() > 1e-6 and (errors <= 3 * np.array([mode.error_estimate for mode in spectrum.resonances])).all()


@pytest.mark.parametrize(
    "problem, settings, message",
    [
        (cases.slab(), {"truncation": "pml", "pml_strength": 0.05}, "PML is too weak"),
        (cases.slab(), {"truncation": "pml", "pml_strength": 30, "degree": 1, "mesh_size": 0.5}, "may hide"),
        (cases.disk().replace(window=fr.Window(real=(2.3, 2.5), imag=(-0.2, -0.1))), {"harmonics": 1}, "at least 3"),
    ],
)
def test_resonances_that_a_poor_truncation_hides_are_not_reported_as_absent(problem, settings, message):
    spectrum = solve_roughly(problem, tolerance=1e-2, **settings)
    assert len(spectrum.resonances) < len(fr.exact.frequencies(problem))
    assert message in " ".join(spectrum.shortfalls)


@pytest.mark.parametrize("problem", [cases.slab(), cases.disk()], ids=["1D", "2D"])
@pytest.mark.parametrize("degree", [None, 2, 5])
def test_cells_too_coarse_for_the_waves_are_a_shortfall_that_gives_the_size_needed(problem, degree):
    problem = problem.replace(window=window(20, 20.5, 0.3) if problem == cases.slab() else window(11.8, 12, 0.02))
    coarse = solve_roughly(problem, mesh_size=1, degree=degree, tolerance=1e-2)
    assert "too coarse for the window's waves" in coarse.shortfalls[0]
    if not degree:
        needed = float(coarse.shortfalls[0].split("must be under ")[1].split(";")[0])
        assert_keeps_promise(fr.solve(problem, mesh_size=0.6 * needed, tolerance=1e-2))


def test_too_few_harmonics_are_not_blamed_on_a_corner():
    spectrum = solve_roughly(cases.disk(), fr.Window(real=(2.3, 2.5), imag=(-0.2, -0.1)), harmonics=1)
    assert "raise solver.harmonics" in spectrum.shortfalls[0] and "corner" not in " ".join(spectrum.shortfalls)


def test_modes_of_a_metals_mesh_leave_the_list_unconfirmed_until_a_second_mesh_agrees(monkeypatch):
    monkeypatch.setattr("fenics_resonances.refinement.meshes.MAX_MESHES", 1)
    monkeypatch.setattr("fenics_resonances.estimates.sampling.Sampling.holds_plasmons", lambda *_: False)
    with pytest.warns(fr.ShortfallWarning, match="no two meshes agreed"):
        fr.solve(drude_square(0.3, 0.64), tolerance=1e-3, symmetry="none")


def test_a_tolerance_below_rounding_is_reported_as_missed():
    with pytest.warns(fr.ShortfallWarning, match="tolerance not reached"):
        assert not fr.solve(cases.slab(), tolerance=1e-13).converged


def test_gain_gets_a_warning_about_the_time_convention():
    with pytest.warns(fr.InputWarning, match=r"exp\(-iωt\)"):
        assert_keeps_promise(fr.solve(cases.slab(material=fr.Material(permittivity=4 - 0.05j))))


def test_a_hidden_shape_gets_a_warning():
    shapes = [fr.Interval(bounds=(0, 0.5), material=fr.Material(index=3)), *cases.slab().shapes]
    with pytest.warns(fr.InputWarning, match=r"shapes\[0\] is hidden"):
        assert_keeps_promise(fr.solve(cases.slab().replace(shapes=shapes)), cases.slab_resonances(7))


@pytest.mark.parametrize(
    "problem, settings, message",
    [
        (cases.disk().replace(window=window(500, 8000, 1)), {}, r"holds about [\d,]+ modes.*check the units"),
        (cases.ball_in_3d().replace(window=window(40, 40.001, 0.1)), {}, r"needs about .* GB, and the limit is"),
        (cases.disk(), {"max_memory_gb": 0.1}, "max_memory_gb"),
        (cases.disk().replace(window=window(1, 2, 600)), {}, "beyond double precision"),
        (cases.disk().replace(window=window(1e-9, 2e-9, 1e-9)), {}, "too low"),
        (cases.disk("TE", fr.Material(permittivity=-1)), {}, "add some loss"),
        (cases.disk(material=fr.Material(index=1)), {}, "nothing can resonate"),
        (cases.disk(material=fr.Material(index="1/(r - r)")), {}, "not finite"),
    ],
)
def test_what_cannot_work_is_refused_with_the_figures(problem, settings, message):
    with pytest.raises(fr.InputError, match=message):
        fr.solve(problem, **settings)
