"""Sound in the meridian plane."""

import cases
import dolfinx
import numpy as np
import pytest
from cases import assert_keeps_promise, frequencies, paired_errors, solved, window
from running import read_table, script
from scipy.special import jnp_zeros, spherical_jn, spherical_yn

import fenics_resonances as fr

SLOW = fr.Material(sound_speed=0.5)
UNIT = {"radius": 1, "material": SLOW}
AXIS, CENTER = np.array([2, -1, 2]) / 3, np.array([5.0, 1, -2])


def coated_ball(wall="soft"):
    shapes = [fr.Ball(radius=1, material=fr.Material(sound_speed=0.5 - 0.01j)), fr.Ball(radius=0.5, material=wall)]
    return fr.Problem(physics="acoustic", shapes=shapes, window=window(0.8, 2.6, 0.5))


def test_the_table_lists_each_order_with_a_cosine_and_a_sine(tmp_path):
    spectrum = solved(cases.ball)
    assert_keeps_promise(spectrum)
    spectrum.save(tmp_path, plots=False)
    assert sorted(row["azimuthal_order"] for row in read_table(tmp_path)) == ["0", "0", "1", "1"]
    cosine, sine = (mode for mode in fr.load(tmp_path).modes if mode.azimuthal_order == 1)
    assert cosine.evaluate((0.7, 0, 0.1)) == pytest.approx(sine.evaluate((0.2, 0.5, 0.1)))
    assert abs(sine.evaluate((0.7, 0, 0.1))) < 1e-12 < abs(cosine.evaluate((0.7, 0, 0.1)))


@pytest.mark.parametrize("wall, settings", [("soft", {}), ("hard", {"truncation": "pml", "tolerance": 1e-4})])
def test_a_coated_wall_has_its_exact_roots(wall, settings):
    assert_keeps_promise(solved(coated_ball, wall, **settings))


def test_the_deep_modes_of_a_hard_ball_have_orders_beyond_its_size():
    problem = fr.Problem(physics="acoustic", shapes=[fr.Ball(radius=1, material="hard")])
    spectrum = fr.solve(problem, fr.Window(real=(0.7, 1.1), imag=(-3.8, -3.4)), tolerance=1e-4)
    assert_keeps_promise(spectrum)
    assert max(mode.azimuthal_order for mode in spectrum.resonances) == 5 > 1 + abs(frequencies(spectrum)).max()


def test_a_closed_can_on_a_slanting_axis_has_the_modes_of_bessel_functions():
    shapes = [
        fr.Cylinder(center=CENTER, axis=AXIS, radius=1.05, height=1.7, material="hard"),
        fr.Revolution(center=CENTER - 0.8 * AXIS, axis=-3 * AXIS, material="background",
                      profile=[(0, 0), (1, 0), (1, -1.6), (0, -1.6)]),
    ]  # fmt: skip
    spectrum = fr.solve(fr.Problem(physics="acoustic", shapes=shapes), window(1.5, 3.2, 0.05), tolerance=1e-5)
    first, second, along = jnp_zeros(1, 1)[0], jnp_zeros(2, 1)[0], np.pi / 1.6
    assert_keeps_promise(spectrum, [first, first, along, *[np.hypot(first, along), second] * 2])
    assert [mode.azimuthal_order for mode in spectrum.resonances] == [1, 1, 0, 1, 1, 2, 2]
    assert spectrum.settings["axis"] == pytest.approx(AXIS)
    ends = spectrum.resonances[2].evaluate([CENTER + 0.79 * AXIS, CENTER - 0.79 * AXIS])
    assert ends[0] == pytest.approx(-ends[1]) and abs(ends[0]) ** 2 == pytest.approx(2 / (1.6 * np.pi), rel=1e-3)


def test_a_spheroid_along_x_agrees_with_its_solve_in_3d():
    problem = fr.Problem(physics="acoustic", shapes=[fr.Ellipsoid(semi_axes=(1, 0.8, 0.8), material=SLOW)])
    revolved, whole = (fr.solve(problem, window(1.4, 1.9, 0.3), symmetry=word) for word in ("auto", "none"))
    assert revolved.settings["axis"] == [1, 0, 0] and whole.resonances[0].azimuthal_order is None
    assert paired_errors(frequencies(revolved), frequencies(whole)).max() < 1e-3


@pytest.mark.parametrize(
    "shapes, settings, axis",
    [
        ([fr.Ball(radius=1, material=SLOW), fr.Ball(center=3 * AXIS, radius=1, material=SLOW)], {}, AXIS),
        ([fr.Ball(radius=1, material=SLOW), fr.Torus(radii=(2, 0.5), axis=(0, 1, 0), material="hard")], {}, (0, 1, 0)),
        ([fr.Ball(radius=1, material=fr.Material(sound_speed="0.5 + 0.1*y + 0.1*r**2"))], {}, (0, 1, 0)),
        ([fr.Ball(radius=1, material=SLOW)], {"center": (0.1, 0, 0)}, (1, 0, 0)),
        ([fr.Ball(radius=1, material=fr.Material(sound_speed="0.5 + 0.1*x*y"))], {}, None),
        ([fr.Ball(radius=1, material=SLOW)], {"cell_type": "tetrahedron"}, None),
        ([fr.Ellipsoid(semi_axes=(1, 0.9, 0.8), material=SLOW)], {}, None),
        ([fr.Cylinder(radius=1, height=1, material=SLOW), fr.Ball(center=(1e-5, 0, 2), **UNIT)], {}, None),
    ],
)  # fmt: skip
def test_the_axis_is_found_only_if_shapes_materials_and_settings_all_have_it(shapes, settings, axis):
    from fenics_resonances.planning.framing import frame_and_survey

    meridian = frame_and_survey(fr.Problem(physics="acoustic", shapes=shapes, solver=settings))[0].meridian
    assert meridian is None if axis is None else meridian.axis == pytest.approx(axis)


def test_a_restricted_search_says_so_and_needs_an_axis():
    spectrum = fr.solve(cases.ball(), azimuthal_orders=[1])
    assert [mode.azimuthal_order for mode in spectrum.modes] == [1, 1] and "restricted to m = 1." in str(spectrum)
    with pytest.raises(fr.InputError, match="no axis of revolution was found"):
        fr.solve(cases.ball().replace(shapes=[fr.Box(size=(1, 1, 1), material=SLOW)]), azimuthal_orders=[1])


def test_the_field_is_a_function_on_a_mesh_in_3d():
    mode = next(mode for mode in solved(cases.ball).resonances if mode.azimuthal_order)
    mesh = mode.field.function_space.mesh
    cells = np.arange(0, mesh.topology.index_map(3).size_local, 7, dtype=np.int32)
    points = dolfinx.mesh.compute_midpoints(mesh, 3, cells)
    np.testing.assert_allclose(mode.field.eval(points, cells, tol=1e-10)[:, 0], mode.evaluate(points), atol=2e-4)


def test_the_projection_reproduces_a_mode_in_the_coat_and_nothing_in_the_wall():
    mode = max(solved(coated_ball, "soft").resonances, key=lambda mode: mode.azimuthal_order)
    points = np.outer([0.3, 0.55, 0.9, 1.05, 1.3], (0.8, 0.36, 0.48))
    assert abs(mode.projected_field(points) - mode.evaluate(points)).max() < 1e-3 * abs(mode.evaluate(points)).max()


def test_a_source_off_the_axis_gives_the_series_of_a_soft_ball():
    problem = fr.Problem(physics="acoustic", shapes=[fr.Ball(radius=1, material="soft")])
    spectrum, k, n = fr.solve(problem, window(0.5, 2, 1.6)), 1.5, np.arange(15)
    hankel = [spherical_jn(n, x) + 1j * spherical_yn(n, x) for x in (k, 1.2 * k)]
    ratios = (2 * n + 1) * hankel[0].real / hankel[0]
    ldos = spectrum.response(fr.PointSource(position=1.2 * AXIS), [k]).ldos
    assert ldos == pytest.approx(1 - (ratios * hankel[1] ** 2).real.sum(), rel=1e-4)
    response = spectrum.response(fr.PlaneWave(direction=AXIS), [k])
    assert response.scattering == pytest.approx(4 * np.pi / k**2 * ratios.real.sum(), rel=1e-5)


def test_the_modes_of_all_orders_give_the_cross_sections_of_a_lossy_body():
    spectrum, wave, k = solved(coated_ball, "soft"), fr.PlaneWave(direction=(1, 0, 1)), [2.0, 2.2]
    direct, expansion = spectrum.response(wave, k), spectrum.expansion(wave, k)
    np.testing.assert_allclose(direct.scattering + direct.absorption, direct.extinction, rtol=1e-5)
    np.testing.assert_allclose(expansion.absorption, direct.absorption, rtol=1e-3)


def test_sensitivities_and_a_sweep_agree_on_the_slopes():
    problem = cases.ball().replace(materials={"slow": SLOW}, shapes=[fr.Ball(radius=1, material="slow")])
    tracks = fr.sweep(problem, "materials.slow.sound_speed", [0.499, 0.501]).frequencies
    np.testing.assert_allclose(fr.solve(problem).derivatives("slow"), (tracks[1] - tracks[0]) / 0.002, rtol=1e-4)


def test_two_ranks_give_the_walls_and_the_orders_of_one(tmp_path):
    source = """
        shapes = [fr.Ball(radius=1, material=fr.Material(sound_speed=0.5)), fr.Ball(radius=0.5, material="soft")]
        fr.solve(fr.Problem(physics="acoustic", shapes=shapes), cases.window(1.5, 2.6, 0.5)).save(sys.argv[1])
        spectrum = fr.load(sys.argv[1])
        cases.assert_keeps_promise(spectrum)
        response = spectrum.response(fr.PlaneWave(direction=(1, 1, 1)), [2])
        np.testing.assert_allclose(response.scattering, response.extinction, rtol=1e-5)
        assert spectrum.resonances[-1].field.function_space.mesh.topology.dim == 3
    """
    script(source, tmp_path, ranks=2)
    assert "<h2>Modes</h2>" in (tmp_path / "report.html").read_text()
