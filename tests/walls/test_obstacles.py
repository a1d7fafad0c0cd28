"""Walls on shapes: their resonances, and what is computed from them."""

import cases
import numpy as np
import pytest
from cases import assert_keeps_promise, frequencies, paired_errors, solve_roughly, solved, window
from scipy.special import h1vp, hankel1, jv, jve, jvp

import fenics_resonances as fr
from fenics_resonances.complex_plane.roots import roots_in

SLOW = fr.Material(sound_speed=0.5)


@pytest.mark.parametrize(
    "arguments, settings",
    [
        (("hard",), {}),
        (("soft",), {"truncation": "pml", "tolerance": 1e-4}),
        (("conductor", "TM", True), {}),
        (("conductor", "TE", True), {"cell_type": "quadrilateral"}),
    ],
)
def test_a_round_obstacle_has_the_roots_of_its_hankel_functions(arguments, settings):
    assert_keeps_promise(solved(cases.obstacle, *arguments, **settings))


def test_the_exact_roots_of_a_hard_disk_are_the_zeros_of_a_derivative():
    roots = fr.exact.resonances(cases.obstacle("hard"))
    assert [root.order for root in roots] == [1, 2, 3]
    assert max(abs(h1vp(root.order, root.frequency)) for root in roots) < 1e-10


@pytest.mark.parametrize("wall, first", [("hard", 1), ("soft", 0.5)])
@pytest.mark.parametrize("truncation", ["dtn", "pml"])
def test_a_slab_on_a_wall_has_half_the_modes_of_a_free_one(wall, first, truncation):
    shapes = [fr.Interval(bounds=(-0.3, 0), material=wall), fr.Interval(bounds=(0, 1), material=SLOW)]
    spectrum = fr.solve(fr.Problem(physics="acoustic", shapes=shapes), window(0.5, 5, 1), truncation=truncation)
    assert_keeps_promise(spectrum, np.pi / 2 * (first + np.arange(3)) - 0.25j * np.log(3))
    assert spectrum.resonances[0].evaluate([-0.1, -5]) == pytest.approx([0, 0], abs=1e-5)


def box(filling):
    shapes = [fr.Rectangle(size=(2.1, 1.3), angle=20, material="hard")]
    shapes.append(fr.Rectangle(size=(2, 1.2), angle=20, material=filling))
    return fr.Problem(physics="acoustic", shapes=shapes, window=window(1, 3.5, 0.1))


BOX_MODES = np.pi * np.hypot([1 / 2, 0, 1 / 2, 1], [0, 1 / 1.2, 1 / 1.2, 0])


def test_a_closed_box_has_its_cavity_modes_with_infinite_q(tmp_path):
    spectrum = fr.solve(box("background"))
    assert_keeps_promise(spectrum, BOX_MODES)
    spectrum.save(tmp_path, plots=False)
    for mode in fr.load(tmp_path).resonances:
        assert (mode.frequency.imag, mode.q_factor, mode.q_is_lower_bound) == (0, np.inf, False)
    assert spectrum.resonances[0].mode_volume((0.9 * np.cos(np.pi / 9), 0.9 * np.sin(np.pi / 9))) == pytest.approx(
        1.2 / np.cos(0.05 * np.pi) ** 2, rel=1e-4
    )


def test_a_lossy_filling_gives_a_closed_box_its_q():
    spectrum = fr.solve(box(fr.Material(sound_speed=1 - 1e-9j)))
    assert [mode.q_factor for mode in spectrum.resonances] == pytest.approx([5e8] * 4, rel=1e-3)


def test_where_a_hard_and_a_soft_wall_meet_the_cells_are_graded():
    """The half-disk of a wall that is hard along one radius and soft along the other has the orders 1/2, 3/2, ..."""
    shapes = [
        fr.Disk(radius=1.1, material="soft"),
        fr.Disk(radius=1, material="background"),
        fr.Polygon(vertices=[(-1.05, 0), (0, 0), (0, -1.05)], material="hard"),
        fr.Polygon(vertices=[(1.05, 0), (0, 0), (0, -1.05)], material="soft"),
    ]
    spectrum = fr.solve(fr.Problem(physics="acoustic", shapes=shapes), window(3, 4.6, 0.05), tolerance=1e-5)
    assert_keeps_promise(spectrum, [np.pi, 4.493409457909064])


def slit_tube():
    shapes = [
        fr.Disk(radius=50, material="hard"),
        fr.Disk(radius=45, material="background"),
        fr.Rectangle(center=(50, 0), size=(20, 10), material="background"),
    ]
    air, band = fr.Material(sound_speed=343), window(250, 2300, 100, unit="Hz")
    return fr.Problem(physics="acoustic", shapes=shapes, background=air, length_unit="mm", window=band)


def test_a_slit_tube_has_its_helmholtz_resonance_and_a_high_q():
    """The reference is NGSolve's, with a Cartesian PML, and is good to 1e-8."""
    spectrum, known = solved(slit_tube), np.array([415.62281909 - 21.878591824j, 2235.8322158 - 0.00096098269j])
    assert_keeps_promise(spectrum, known, 1e-8)
    assert frequencies(spectrum)[1].imag == pytest.approx(known[1].imag, rel=5e-3)


def test_the_helmholtz_mode_explains_the_tubes_extinction():
    spectrum, wave, hertz = solved(slit_tube), fr.PlaneWave(direction=(-1, 1)), np.linspace(300, 600, 7)
    direct, expansion = spectrum.response(wave, hertz), spectrum.expansion(wave, hertz)
    np.testing.assert_allclose([direct.scattering, expansion.extinction], [direct.extinction] * 2, rtol=1e-4)
    assert expansion.shares[0].max() > 0.8 * direct.extinction.max()


def test_on_a_poor_mesh_of_a_hard_disk_false_modes_are_rejected_and_true_ones_kept():
    problem = cases.obstacle("hard").replace(window=window(0.4, 5, 1.6))
    spectrum = solve_roughly(problem, degree=3, mesh_size=0.6, radius=3.5, tolerance=1e-3)
    exact = fr.exact.frequencies(problem, window(0.2, 6, 2.5))
    errors = abs(frequencies(spectrum.modes)[:, None] / exact - 1).min(axis=1)
    status = np.array([mode.status for mode in spectrum.modes])
    assert (errors > 2e-2).sum() > 5 and (errors < 1e-3).sum() >= 4
    assert (status[errors > 2e-2] == "spurious").all() and (status[errors < 1e-3] == "resonance").all()
    assert np.median([mode.indicator for mode, error in zip(spectrum.modes, errors) if error > 2e-2]) > 0.2


@pytest.mark.parametrize("wall, settings", [("hard", {}), ("soft", {"truncation": "pml", "tolerance": 1e-4})])
def test_an_obstacle_scatters_and_changes_the_emission_as_its_series_says(wall, settings):
    spectrum, k, m = solved(cases.obstacle, wall, **settings), 1.7, np.arange(-20, 21)
    ratios = jvp(m, k) / h1vp(m, k) if wall == "hard" else jv(m, k) / hankel1(m, k)
    response = spectrum.response(fr.PlaneWave(direction=(1, 1)), [k])
    assert [*response.extinction, *response.scattering] == pytest.approx([4 / k * ratios.real.sum()] * 2, rel=2e-4)
    ldos = spectrum.response(fr.PointSource(position=(0.2, 1.1)), [k]).ldos
    assert ldos == pytest.approx(1 - (ratios * hankel1(m, 1.1 * k) ** 2).real.sum(), rel=1e-3)
    with pytest.raises(fr.InputError, match="inside a wall"):
        spectrum.response(fr.PointSource(position=(0.2, 0.5)), [k])


@pytest.mark.parametrize("arguments", [("hard",), ("conductor", "TM", True)])
def test_the_surface_terms_give_the_field_outside_a_wall_and_nothing_inside(arguments):
    spectrum, radius = solved(cases.obstacle, *arguments), cases.obstacle(*arguments).shapes[-1].radius
    mode, points = spectrum.resonances[-1], (0.2, 0) + radius * np.outer([0.5, 0.99, 1.01, 1.2], (0.6, 0.8))
    values = mode.evaluate(points)
    assert not values[:2].any() and abs(mode.projected_field(points) - values).max() < 1e-3 * abs(values).max()


def test_a_change_of_the_background_moves_an_obstacles_modes_in_proportion():
    spectrum = solved(cases.obstacle, "hard")
    np.testing.assert_allclose(spectrum.derivatives("background"), -frequencies(spectrum), rtol=1e-8)
    with pytest.raises(fr.InputError, match="is a wall"):
        spectrum.derivatives("hard")


@pytest.mark.parametrize("physics", ["TM", "TE"])
def test_a_skin_of_a_thousandth_of_the_radius_is_resolved_in_flat_cells(physics):
    def relation(omega):
        """For the order 2, with the metal's scaled Bessel functions."""
        k = omega * np.sqrt(metal.permittivity(omega))
        slope = k * (jve(1, k) - jve(3, k)) / (2 * jve(2, k)) / (metal.permittivity(omega) if physics == "TE" else 1)
        return omega * h1vp(2, omega) - slope * hankel1(2, omega)

    metal = fr.DrudeLorentz(
        plasma=1e4 if physics == "TE" else 1e3, oscillators=[fr.Oscillator(damping=50 if physics == "TE" else 0.1)]
    )
    near = window(1.2, 1.7, 1) if physics == "TE" else fr.Window(real=(0.38, 0.5), imag=(-1.35, -1.2))
    problem = fr.Problem(physics=physics, shapes=[fr.Disk(radius=1, material=fr.Material(drude_lorentz=metal))])
    spectrum = fr.solve(problem, near)
    known = roots_in(relation, spectrum._solution.structure.window.box)
    assert_keeps_promise(spectrum, 2 * known)
    ideal = fr.exact.frequencies(cases.obstacle("conductor", physics), near)
    assert 1e-4 < paired_errors(frequencies(spectrum), ideal).min() < 1e-2 and spectrum.settings["cells"] < 300


@pytest.mark.parametrize(
    "physics, wall, advice",
    [
        ("TM", "hard", 'use "conductor"'),
        ("acoustic", "Conductor", 'use "hard" or "soft"'),
        ("TE", "PEC", "'conductor'"),
    ],
)
def test_a_wall_that_does_not_suit_the_physics_is_told_the_right_one(physics, wall, advice):
    with pytest.raises(ValueError, match=advice):
        cases.obstacle(wall, physics)


def test_a_material_under_a_walls_name_stays_the_users():
    slab = fr.Problem(
        physics="TM", shapes=[fr.Interval(bounds=(-1, 1), material="hard")], materials={"Hard": cases.GLASS}
    )
    assert_keeps_promise(fr.solve(slab, window(0.5, 2, 1)), cases.slab_resonances(2))


def test_a_lossless_cavity_takes_no_power_in_an_expansion():
    shapes = [fr.Interval(bounds=(-1.1, 1.1), material="hard"), fr.Interval(bounds=(-1, 1), material="background")]
    spectrum = fr.solve(fr.Problem(physics="acoustic", shapes=shapes), fr.Window(real=(1, 4), imag=(-1, 0)))
    assert abs(spectrum.expansion(fr.PointSource(position=(0.3,)), [2.0, 2.5]).ldos).max() < 1e-10
