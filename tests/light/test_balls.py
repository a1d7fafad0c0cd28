"""Light in 3D against Mie's theory, in the meridian plane and on tetrahedra."""

import cases
import dolfinx
import mie
import numpy as np
import pytest
from cases import assert_keeps_promise, frequencies, paired_errors, solve_roughly, solved, window
from running import read_table, script

import fenics_resonances as fr

INDEX = 3.5 + 0.02j
SLANT = np.array([2, -1, 2]) / 3
# The same few forms serve most tests, which spares their compiling.
SOLID = {"symmetry": "none", "tolerance": 2e-2}
FORMULATIONS = [({}, 1e-4), (SOLID, 1e-2)]


def dense_ball():
    shape = fr.Ball(center=(0.3, 0, 0), radius=1, material=fr.Material(index=INDEX))
    return fr.Problem(physics="maxwell", shapes=[shape], window=window(0.7, 1.22, 0.2))


def drude_ball():
    metal = fr.DrudeLorentz(unit="eV", plasma=7.9, oscillators=[fr.Oscillator(damping=0.06)])
    shape = fr.Ball(radius=40, material=fr.Material(drude_lorentz=metal))
    return fr.Problem(physics="maxwell", shapes=[shape], length_unit="nm", window=window(2.5, 4.8, 1, unit="eV"))


def coated_conductor():
    shapes = [fr.Ball(radius=1, material=cases.GLASS), fr.Ball(radius=0.6, material="conductor")]
    return fr.Problem(physics="maxwell", shapes=shapes, window=window(0.5, 1.5, 0.6))


def test_the_exact_roots_are_the_poles_of_mies_coefficients():
    magnetic, electric = fr.exact.resonances(dense_ball())
    assert (magnetic.family, electric.family, electric.multiplicity) == ("magnetic", "electric", 3)
    assert abs(mie.ball_coefficients(electric.frequency, INDEX)[1][0]) > 1e8
    assert abs(mie.ball_coefficients(magnetic.frequency, INDEX)[2][0]) > 1e8
    bare = coated_conductor().replace(shapes=[fr.Ball(radius=1, material="conductor")])
    assert fr.exact.frequencies(bare) == pytest.approx([(3**0.5 - 1j) / 2] * 3)


@pytest.mark.parametrize(
    "make, settings",
    [
        (dense_ball, {}),
        (dense_ball, SOLID),
        (drude_ball, {}),
        (drude_ball, {"truncation": "pml", "tolerance": 1e-3}),
        (coated_conductor, {}),
        (coated_conductor, SOLID),
    ],
)
def test_a_ball_has_mies_resonances_with_their_norms_and_multipoles(make, settings):
    """Σ E(x)E(y) over a multiple resonance is the Green function's residue, whatever the basis."""
    spectrum, shape = solved(make, **settings), make().shapes[0]
    assert_keeps_promise(spectrum)
    points = shape.origin + shape.radius * np.random.default_rng(0).uniform(-1.2, 1.2, (12, 3))
    for exact in fr.exact.resonances(spectrum.problem):
        modes = [mode for mode in spectrum.resonances if abs(mode.frequency / exact.frequency - 1) < 2e-2]
        computed = np.array([mode.evaluate(points).ravel() for mode in modes])
        fields = exact.fields(points).reshape(36, -1)
        residue, accuracy = fields @ fields.T, 2 * spectrum.settings["tolerance"] ** 0.5
        assert abs(computed.T @ computed - residue).max() < accuracy * abs(residue).max()
        assert {mode.multipole for mode in modes} == {f"{exact.family} {['di', 'quadru'][exact.order - 1]}pole"}


@pytest.mark.parametrize("symmetry, sizes", [("auto", (0.15, 0.1)), ("none", (0.7, 0.4))])
def test_the_error_falls_at_the_rate_2p(symmetry, sizes):
    def error_and_size(size):
        settings = {"symmetry": symmetry, "degree": 2, "mesh_size": size, "radius": 1.3, "harmonics": 2}
        settings["azimuthal_orders"] = [1] if symmetry == "auto" else None
        spectrum = solve_roughly(dense_ball(), window(0.8, 0.9, 0.1), **settings)
        exact = fr.exact.frequencies(spectrum.problem)[0]
        cells = spectrum._solution.space.cells
        return abs(frequencies(spectrum.modes).mean() / exact - 1), (cells.regions == 1).sum() ** (-1 / cells.dimension)

    error_ratio, size_ratio = np.divide(*map(error_and_size, sizes))
    assert np.log(error_ratio) / np.log(size_ratio) == pytest.approx(4, abs=0.8)


def test_on_a_poor_discretisation_false_modes_are_rejected_and_true_ones_kept():
    problem = dense_ball().replace(shapes=[fr.Ball(radius=1, material=cases.GLASS)], window=window(1.8, 4, 1.6))
    spectrum = solve_roughly(problem, degree=4, mesh_size=0.8, radius=4, azimuthal_orders=[0, 1], tolerance=1e-3)
    errors = abs(frequencies(spectrum.modes)[:, None] / fr.exact.frequencies(problem, window(0.5, 5, 2.5)) - 1).min(
        axis=1
    )
    status, indicators = (np.array([getattr(m, key) for m in spectrum.modes]) for key in ("status", "indicator"))
    assert (errors > 2e-2).sum() > 5 and (errors < 1e-3).sum() > 5
    assert (status[errors > 2e-2] == "spurious").all() and (status[errors < 1e-3] == "resonance").all()
    assert np.median(indicators[errors > 2e-2]) > 0.5


def test_the_modes_of_a_metals_mesh_are_rejected():
    spectrum = solve_roughly(drude_ball(), window(4.4, 5.4, 0.2, unit="eV"), degree=2, mesh_size=20, azimuthal_orders=1)
    errors = abs(frequencies(spectrum.modes)[:, None] / fr.exact.frequencies(spectrum.problem) - 1).min(axis=1)
    false = [mode.evidence for mode, error in zip(spectrum._record.listed, errors) if error > 5e-3]
    assert sum(evidence.mesh_bound for evidence in false) > 8
    assert spectrum.modes[0].status == "resonance" and (errors[[m.number for m in spectrum.resonances]] < 5e-3).all()


@pytest.mark.parametrize("settings, accuracy", FORMULATIONS)
def test_cross_sections_and_emission_are_mies(settings, accuracy):
    spectrum, k = solved(dense_ball, **settings), 0.9
    wave = fr.PlaneWave(direction=SLANT, polarisation=np.array([1, 2, 0]) + 1j * np.cross(SLANT, [1, 2, 0]))
    response, (extinction, scattering) = spectrum.response(wave, [k]), mie.ball_cross_sections(k, INDEX)
    found = [*response.extinction, *response.scattering, *response.absorption]
    assert found == pytest.approx([extinction, scattering, extinction - scattering], rel=accuracy)
    # Off the axis, and halfway between radial and tangential.
    dipole = fr.PointSource(position=(0.3, 0, 0) + 1.3 * SLANT, direction=SLANT + np.array([1, 2, 0]) / 5**0.5)
    assert spectrum.response(dipole, [k]).ldos == pytest.approx(np.mean(mie.ball_emission(k, INDEX, 1.3)), rel=accuracy)


def test_a_conducting_ball_scatters_as_its_series_says():
    problem = coated_conductor().replace(shapes=[fr.Ball(radius=1, material="conductor")])
    orders, response = np.arange(1, 12), fr.solve(problem).response(fr.PlaneWave(direction=SLANT), [1.2])
    (psi, dpsi), (xi, dxi) = mie.riccati(orders, 1.2), mie.riccati(orders, 1.2, True)
    expected = 2 * np.pi / 1.2**2 * (2 * orders + 1) @ (psi / xi + dpsi / dxi).real
    assert [*response.extinction, *response.scattering] == pytest.approx([expected] * 2, rel=1e-5)


def test_the_expansion_and_the_purcell_factors_explain_a_dipoles_power():
    spectrum, point = solved(dense_ball), (0.3, 0, 1.05)
    k, dipole = spectrum.resonances[0].frequency.real, fr.PointSource(position=point, direction=(1, 1, 0))
    expansion, direct = (method(dipole, [0.8, k]) for method in (spectrum.expansion, spectrum.response))
    np.testing.assert_allclose(expansion.ldos, direct.ldos, rtol=1e-3)
    factors = [mode.purcell_factor(point, (1, 1, 0)) for mode in spectrum.resonances[:3]]
    assert factors == pytest.approx(expansion.shares[:3, 1], abs=1e-6) and sum(factors) > 1
    with pytest.raises(fr.InputError, match="a dipole needs one"):
        spectrum.resonances[0].mode_volume(point)


@pytest.mark.parametrize("settings, accuracy", FORMULATIONS)
def test_h_is_the_curl_of_e_and_far_away_both_are_the_far_field(settings, accuracy):
    mode, step = solved(dense_ball, **settings).resonances[-1], 1e-4
    for point in ((0.5, 0.3, 0.4), (1.5, 1.5, 1)):
        slopes = (mode.evaluate(point + step * np.eye(3)) - mode.evaluate(point - step * np.eye(3))) / (2 * step)
        curl = np.cross(np.eye(3), slopes).sum(axis=0)
        np.testing.assert_allclose(1j * mode.frequency * mode.companion_field(point), curl, atol=1e-5)
    far, r = mode.far_field(SLANT), 1500
    point, wave = (0.3, 0, 0) + r * SLANT, np.exp(1j * mode.frequency * r) / r
    np.testing.assert_allclose(mode.evaluate(point) / wave, far, atol=3e-3 * np.linalg.norm(far))
    np.testing.assert_allclose(
        mode.companion_field(point) / wave, np.cross(SLANT, far), atol=3e-3 * np.linalg.norm(far)
    )


@pytest.mark.parametrize("settings, accuracy", FORMULATIONS)
def test_sensitivities_are_the_slopes_of_mies_roots(settings, accuracy):
    def roots(index):
        return fr.exact.frequencies(dense_ball().replace(shapes=[fr.Ball(radius=1, material=fr.Material(index=index))]))

    slopes = (roots(INDEX + 1e-5) - roots(INDEX - 1e-5)) / 2e-5
    np.testing.assert_allclose(solved(dense_ball, **settings).derivatives("shapes[0].material"), slopes, rtol=accuracy)


@pytest.mark.parametrize("make, settings", [(drude_ball, {}), (dense_ball, SOLID)])
def test_the_field_is_a_dolfinx_function_of_e_in_the_users_coordinates(make, settings):
    mode = solved(make, **settings).resonances[1]
    mesh = mode.field.function_space.mesh
    cells = np.arange(0, mesh.topology.index_map(3).size_local, 9, dtype=np.int32)
    points = dolfinx.mesh.compute_midpoints(mesh, 3, cells)
    expected = mode.evaluate(points)
    assert np.median(abs(mode.field.eval(points, cells, tol=1e-10) - expected)) < 1e-3 * abs(expected).max()


def test_a_whispering_gallery_mode_needs_few_cells_and_has_its_q():
    problem = dense_ball().replace(shapes=[fr.Ball(radius=1, material=fr.Material(index=1.45))])
    spectrum = fr.solve(problem, window(31.3, 31.7, 0.01), azimuthal_orders=[40], tolerance=1e-4)
    cosine, _ = spectrum.resonances
    assert cosine.multipole == "magnetic l=40" and spectrum.settings["cells"] < 500
    # On the real axis, b = 1/(1 + i·t), where t passes through zero with the slope 1/Im ω.
    x = cosine.frequency.real + 1e-3 * np.array([-1, 1])
    (psi, dpsi), (inner, dinner), (xi, dxi) = (mie.riccati(40, *each) for each in ((x,), (1.45 * x,), (x, True)))
    t = (inner * dxi.imag - 1.45 * xi.imag * dinner) / (inner * dpsi - 1.45 * psi * dinner)
    assert abs(t.sum() / np.diff(t)[0]) < 1e-2
    assert cosine.frequency.imag == pytest.approx(-2e-3 / abs(np.diff(t)[0]), rel=2e-2)
    with pytest.raises(fr.InputError, match="only high azimuthal orders"):
        spectrum.response(fr.PlaneWave(), [31.5])


@pytest.mark.parametrize("symmetry", ["auto", "none"])
def test_a_result_of_two_ranks_loads_on_one(tmp_path, symmetry):
    source = """
        shape = fr.Ball(radius=1, material=fr.Material(index=3.5))
        settings = {"symmetry": sys.argv[2], "tolerance": 2e-2}
        spectrum = fr.solve(fr.Problem(physics="maxwell", shapes=[shape]), cases.window(0.8, 0.9, 0.1), **settings)
        spectrum.save(sys.argv[1], plots=False)
        values = spectrum.resonances[1].evaluate([(0.1, 0.5, 0.2), (-0.7, 0.1, -0.9)])
        ldos = spectrum.response(fr.PointSource(position=(0, 0.5, 0), direction=(1, 0, 0)), [0.85]).ldos
        if MPI.COMM_WORLD.rank == 0:
            np.savez(sys.argv[1] + "/known.npz", values=values, ldos=ldos)
    """
    script(source, tmp_path, symmetry, ranks=2)
    spectrum, known = fr.load(tmp_path), np.load(tmp_path / "known.npz")
    assert paired_errors(frequencies(spectrum), fr.exact.frequencies(spectrum.problem)).max() < 2e-2
    np.testing.assert_allclose(
        spectrum.resonances[1].evaluate([(0.1, 0.5, 0.2), (-0.7, 0.1, -0.9)]), known["values"], atol=1e-10
    )
    dipole = fr.PointSource(position=(0, 0.5, 0), direction=(1, 0, 0))
    np.testing.assert_allclose(spectrum.response(dipole, [0.85]).ldos, known["ldos"], rtol=1e-7)
    assert {row["multipole"] for row in read_table(tmp_path)} == {"magnetic dipole"}


@pytest.mark.parametrize(
    "ask, message",
    [
        (lambda s: s.response(fr.PlaneWave(polarisation=(1, 1, 0)), [1]), "at right angles"),
        (lambda s: s.response(fr.PointSource(position=(0, 0, 0), direction=(0, 0, 1)), [1]), "infinite power"),
        (lambda s: s.resonances[0].projected_field((0, 0, 0)), "outside them"),
        (lambda s: s.l2_indicators(), "use mode.indicator"),
        (lambda s: s.resonances[0].plot("e.png", part="phase"), "no one phase"),
    ],
)
def test_what_light_does_not_offer_is_refused_by_name(ask, message):
    with pytest.raises(fr.InputError, match=message):
        ask(solved(dense_ball))
