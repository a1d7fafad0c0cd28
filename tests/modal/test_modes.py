"""Norms, fields, far fields and derivatives."""

import cases
import dolfinx
import numpy as np
import pytest
from cases import frequencies, solved, window

import fenics_resonances as fr


def own_modes(spectrum, exact):
    modes = [mode for mode in spectrum.resonances if abs(mode.frequency / exact.frequency - 1) < 2e-3]
    assert len(modes) == exact.multiplicity
    return modes


@pytest.mark.parametrize(
    "make, arguments, settings, accuracy",
    [
        (cases.slab, ("TE",), {"tolerance": 1e-10}, 1e-6),
        (cases.slab, (), {"truncation": "pml", "tolerance": 1e-9}, 1e-5),
        (cases.disk, ("TE",), {"tolerance": 1e-9}, 1e-4),
        (cases.disk, ("TE",), {"tolerance": 1e-9, "radius": 2}, 1e-4),
        (cases.disk, ("TE",), {"truncation": "pml", "tolerance": 1e-5}, 2e-3),
        (cases.coated_disk, ("TM",), {"tolerance": 1e-8}, 1e-4),
        (cases.coated_disk, ("TE",), {"tolerance": 1e-8}, 1e-3),
        (cases.coated_disk, ("TE",), {"truncation": "pml", "tolerance": 1e-5}, 1e-2),
        (cases.ball_in_3d, (), {}, 2e-2),
        (cases.ball, (), {}, 1e-4),
        (cases.obstacle, ("hard",), {}, 1e-3),
        (cases.obstacle, ("conductor", "TM", True), {}, 1e-3),
    ],
)
def test_modes_are_orthonormal_as_the_exact_residues_are(make, arguments, settings, accuracy):
    """Σ u(x)u(y) over a multiple resonance is the Green function's residue, whatever the basis."""
    spectrum, shape = solved(make, *arguments, **settings), make(*arguments).shapes[0]
    size = shape.width / 2
    points = shape.origin + size * np.random.default_rng(0).uniform(-1.6, 1.6, (12, shape.dimension))
    for exact in fr.exact.resonances(spectrum.problem):
        computed = np.array([mode.evaluate(points) for mode in own_modes(spectrum, exact)])
        residue = exact.fields(points) @ exact.fields(points).T
        assert abs(computed.T @ computed - residue).max() < accuracy * abs(residue).max()


def test_an_even_mode_of_the_slab_has_volume_one_and_the_textbook_purcell_factor():
    mode = solved(cases.slab, "TM", tolerance=1e-10).resonances[5]
    assert mode.mode_volume(0) == pytest.approx(1, abs=1e-6)
    assert mode.purcell_factor(0) == pytest.approx(2 * mode.q_factor / (4 * mode.frequency.real), rel=5e-3)


def test_the_field_is_a_dolfinx_function_in_the_users_coordinates():
    mode = solved(cases.coated_disk, "TE", tolerance=1e-8).resonances[0]
    mesh = mode.field.function_space.mesh
    cells = np.arange(0, mesh.topology.index_map(2).size_local, 5, dtype=np.int32)
    points = dolfinx.mesh.compute_midpoints(mesh, 2, cells)
    assert isinstance(mode.field, dolfinx.fem.Function) and abs(points).max() > 150
    np.testing.assert_allclose(mode.field.eval(points, cells, tol=1e-12)[:, 0], mode.evaluate(points[:, :2]), rtol=1e-8)


@pytest.mark.parametrize("physics", ["TM", "TE"])
def test_the_projection_reproduces_a_true_mode_inside_on_and_outside_the_disk(physics):
    mode = solved(cases.disk, physics, tolerance=1e-9).resonances[2]
    points = (0.2, 0) + np.outer([0.3, 0.97, 1, 1.001, 1.05, 1.25], (0.6, 0.8))
    assert abs(mode.projected_field(points) - mode.evaluate(points)).max() < 2e-4 * abs(mode.evaluate(points)).max()


@pytest.mark.parametrize(
    "make, arguments, settings, directions, unit",
    [
        (cases.slab, ("TE",), {"tolerance": 1e-10}, -1, [-1]),
        (cases.coated_disk, ("TE",), {"tolerance": 1e-8}, 0.7, [np.cos(0.7), np.sin(0.7)]),
        (cases.ball, (), {}, (2, 1, 2), [2 / 3, 1 / 3, 2 / 3]),
        (cases.ball_in_3d, (), {}, (2, 1, 2), [2 / 3, 1 / 3, 2 / 3]),
        (cases.obstacle, ("hard",), {}, 0.7, [np.cos(0.7), np.sin(0.7)]),
    ],
)
def test_the_far_field_is_the_limit_of_the_field(make, arguments, settings, directions, unit):
    spectrum = solved(make, *arguments, **settings)
    mode, size = spectrum.resonances[0], make(*arguments).shapes[0].width / 2
    k = mode.frequency / (cases.HBAR_C if spectrum.unit else 1)
    r = size * np.array([200, 400])
    values = (
        mode.evaluate(spectrum.settings["center"] + np.outer(r, unit)) * r ** ((len(unit) - 1) / 2) / np.exp(1j * k * r)
    )
    assert mode.far_field(directions) == pytest.approx(2 * values[1] - values[0], rel=1e-3)


@pytest.mark.parametrize("physics", ["TM", "TE"])
def test_the_companion_field_satisfies_the_other_maxwell_equation(physics):
    problem = cases.disk(physics, fr.Material(index=3)).replace(
        background=fr.Material(index=1.5), window=window(0.5, 1.3, 0.4)
    )
    mode = fr.solve(problem, tolerance=1e-9).resonances[0]
    for point, permittivity in (((0.5, 0.3), 9), ((0.3, 1.15), 2.25), ((3, 1), 2.25)):
        ahead, behind = (mode.companion_field(point + sign * 1e-3 * np.eye(2)) for sign in (1, -1))
        curl = ((ahead - behind)[0, 1] - (ahead - behind)[1, 0]) / 2e-3
        factor = -1j * permittivity if physics == "TM" else 1j
        assert curl == pytest.approx(factor * mode.frequency * mode.evaluate(point), rel=1e-3)


def central_difference(make, value, step):
    ahead, behind = (fr.exact.frequencies(make(value + sign * step)) for sign in (1, -1))
    return (ahead - behind) / (2 * step)


def gold(shift):
    from fenics_resonances.problem.materials import metal_model

    return fr.Material(drude_lorentz=metal_model("Au").replace(epsilon_infinity=1 + shift))


def fluid(density=3.0, outside=1.5):
    inner = fr.Material(sound_speed=0.5, density=density)
    return cases.disk("acoustic", inner).replace(background=fr.Material(sound_speed=1.1, density=outside))


@pytest.mark.parametrize(
    "make, value, name, key",
    [
        (lambda n: cases.disk("TE", fr.Material(index=n)), 2, "shapes[0].material", None),
        (lambda n: cases.coated_disk("TE").replace(background=fr.Material(index=n)), 1.05, "background", None),
        (lambda e: cases.coated_disk("TM").replace(background=fr.Material(permittivity=e)), 1.2, "background", None),
        (lambda shift: cases.coated_disk("TE", gold(shift)), 0, "shapes[0].material", None),
        (lambda density: fluid(density=density), 3, "shapes[0].material", "density"),
        (lambda density: fluid(outside=density), 1.5, "background", "density"),
    ],
)
def test_derivatives_match_finite_differences(make, value, name, key):
    slopes = fr.solve(make(value), tolerance=1e-9).derivatives(name, key)
    np.testing.assert_allclose(slopes, central_difference(make, value, 1e-4), rtol=2e-4)


def test_a_degenerate_pair_splits_at_the_rates_of_its_two_branches():
    def spotted(index):
        spot = fr.Disk(center=(0.6, 0.2), radius=0.3, material="spot")
        shapes = [fr.Disk(radius=1, material=cases.GLASS), spot]
        return fr.Problem(
            physics="TM", shapes=shapes, materials={"spot": fr.Material(index=index)}, window=window(1, 1.3, 0.4)
        )

    base, moved = (fr.solve(spotted(index), tolerance=1e-10) for index in (2, 2.0001))
    slopes = base.derivatives("spot")
    assert abs(slopes[0] - slopes[1]) > 0.5 * abs(slopes).max()
    np.testing.assert_allclose(slopes, (frequencies(moved) - frequencies(base)) / 1e-4, rtol=2e-3)
    with pytest.raises(fr.InputError, match="did you mean 'spot'"):
        base.derivatives("spott")


def close_modes(spot_at, index=2.48):
    shapes = [
        fr.Ellipse(semi_axes=(1, 1.02), material=fr.Material(index=2.5)),
        fr.Disk(center=spot_at, radius=0.2, material="spot"),
    ]
    materials = {"spot": fr.Material(index=index)}
    return fr.Problem(physics="TM", shapes=shapes, materials=materials, window=window(1.8, 2.15, 0.1))


def test_modes_that_coincide_within_their_errors_keep_their_own_slopes():
    rough, exact = (fr.solve(close_modes((0.6, 0)), tolerance=tolerance) for tolerance in (1e-3, 1e-7))
    assert [mode.parity for mode in rough.resonances] == [mode.parity for mode in exact.resonances] == ["y-", "y+"]
    np.testing.assert_allclose(rough.derivatives("spot"), exact.derivatives("spot"), rtol=0.02)
    assert rough.derivatives("spot").real == pytest.approx([-0.0088, -0.0374], abs=5e-4)


def test_slopes_that_depend_on_whether_close_modes_are_one_come_with_a_warning():
    with pytest.warns(fr.ShortfallWarning, match="coincide within their errors"):
        fr.solve(close_modes((0.5, 0.35), index=2.5), tolerance=1e-3).derivatives("spot")
