"""Light in bodies other than balls, and in users' meshes."""

import gmsh
import numpy as np
import pytest
from cases import assert_keeps_promise, frequencies, paired_errors, solve_roughly, solved, window
from scipy.special import jn_zeros, jnp_zeros

import fenics_resonances as fr
from fenics_resonances.planning import resolution


def ceramic():
    shape = fr.Cylinder(radius=5.25, height=4.6, axis=(1, 1, 0), material=fr.Material(permittivity=38))
    return fr.Problem(physics="maxwell", shapes=[shape], length_unit="mm", window=window(4, 6.5, 0.3, unit="GHz"))


def test_a_ceramic_puck_has_the_modes_that_ngsolve_finds():
    """The resonator is that of Kajfez, Glisson and James (1984), but the frequencies aren't from their paper.

    They are from NGSolve with a Cartesian PML, on two meshes with different degrees and stretches, good to 1e-7.
    """
    spectrum = solved(ceramic, tolerance=1e-4)
    assert_keeps_promise(spectrum, [4.8570364781 - 0.0594943687j, *[6.3404718689 - 0.1028222184j] * 2], 1e-7)
    labels = [(mode.azimuthal_order, mode.multipole) for mode in spectrum.resonances]
    assert labels == [(0, "magnetic dipole"), (1, "magnetic dipole"), (1, "magnetic dipole")]


def test_a_closed_conducting_can_has_its_tm_and_te_modes_and_no_multipole():
    shapes = [
        fr.Cylinder(radius=1.1, height=1.7, material="conductor"),
        fr.Cylinder(radius=1, height=1.5, material="background"),
    ]
    spectrum = fr.solve(fr.Problem(physics="maxwell", shapes=shapes), window(2.2, 3.3, 0.02), tolerance=1e-3)
    tm, te, along = jn_zeros(0, 1)[0], jnp_zeros(1, 1)[0], np.pi / 1.5
    assert_keeps_promise(spectrum, [tm, *[np.hypot(te, along)] * 2, np.hypot(tm, along)])
    assert {(mode.q_factor, mode.multipole) for mode in spectrum.resonances} == {(np.inf, None)}


def test_a_metal_with_a_thin_skin_is_nearly_a_conductor():
    metal = fr.Material(drude_lorentz=fr.DrudeLorentz(plasma=300, oscillators=[fr.Oscillator(damping=0.1)]))
    problem = fr.Problem(physics="maxwell", shapes=[fr.Ball(radius=1, material=metal)], window=window(0.7, 1, 0.6))
    spectrum = fr.solve(problem, tolerance=1e-4)
    assert_keeps_promise(spectrum)
    assert 1e-3 < abs(frequencies(spectrum)[0] - (3**0.5 - 1j) / 2) < 1e-2 and spectrum.settings["cells"] < 150


def test_a_users_mesh_has_mies_resonances_and_the_error_of_its_facets():
    gmsh.initialize(readConfigFiles=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        ball = gmsh.model.occ.addSphere(0, 0, 0, 1)
        gmsh.model.occ.synchronize()
        gmsh.model.addPhysicalGroup(3, [ball], name="ball")
        gmsh.option.setNumber("Mesh.MeshSizeMin", 0.55)
        gmsh.model.mesh.generate(3)
        mesh = fr.Mesh(source=gmsh.model, materials={"ball": fr.Material(index=3.5)})
        spectrum = solve_roughly(fr.Problem(physics="maxwell", mesh=mesh), window(0.8, 0.95, 0.1), degree=2)
    finally:
        gmsh.finalize()
    true = spectrum.problem.replace(mesh=None, shapes=[fr.Ball(radius=1, material=fr.Material(index=3.5))])
    errors = paired_errors(frequencies(spectrum.modes), fr.exact.frequencies(true))
    assert (errors > 1e-2).all() and not spectrum.converged
    assert all(error / 3 < mode.error_estimate < 5 * error for mode, error in zip(spectrum.modes, errors))


def test_a_resonance_that_mixes_with_modes_of_the_mesh_leaves_the_list_unconfirmed(monkeypatch):
    """Without the lining of its edges, a silver bar has nothing but rough modes, of which one combination is smooth."""
    monkeypatch.setattr(resolution, "plasmonic_sides", lambda *_: [])
    silver = fr.DrudeLorentz(plasma=4.7, oscillators=[fr.Oscillator(damping=0.01)])
    bar = fr.Box(size=(1.16, 0.45, 0.18), material=fr.Material(drude_lorentz=silver))
    spectrum = solve_roughly(
        fr.Problem(physics="maxwell", shapes=[bar]), window(0.85, 1.15, 0.1), degree=3, mesh_size=0.7
    )
    assert spectrum.modes and not spectrum.resonances
    assert any("may hide" in text for text in spectrum.shortfalls)


def test_a_sweep_follows_the_modes_of_light():
    result = fr.sweep(ceramic(), "shapes[0].height", [4.6, 4.7], tolerance=1e-3, azimuthal_orders=[0, 1])
    assert result.frequencies.shape == (2, 3) and (np.diff(result.frequencies.real, axis=0) < 0).all()


def test_the_export_has_the_vectors_and_the_pictures_are_drawn(tmp_path):
    import pyvista
    from PIL import Image

    spectrum = solved(ceramic, tolerance=1e-4)
    mode = spectrum.resonances[1]
    mode.export(tmp_path / "mode.vtu")
    grid = pyvista.read(tmp_path / "mode.vtu")
    inner = np.flatnonzero(np.linalg.norm(grid.points, axis=1) < 2)[::500]
    expected = mode.evaluate(grid.points[inner])
    np.testing.assert_allclose((grid["real"] + 1j * grid["imag"])[inner], expected, atol=2e-2 * abs(expected).max())
    mode.plot(tmp_path / "mode.png")
    pixels = np.asarray(Image.open(tmp_path / "mode.png"))[..., :3].astype(int)
    assert (abs(pixels - (0x5F, 0xD0, 0xFF)).max(axis=2) < 8).mean() > 3e-3
    pattern = spectrum.resonances[0].plot_far_field(tmp_path / "far.png").axes[0].lines[0].get_ydata()
    assert pattern[[45, 135]] == pytest.approx([0, 1], abs=1e-6)
