"""A mode's field outside the mesh, and a source in the layers alone: against images, wider meshes and closed forms."""

import numpy as np
import pytest
from cases import GLASS, window

import fenics_resonances as fr

DRUDE = fr.Material(drude_lorentz=fr.DrudeLorentz(plasma=4, oscillators=[fr.Oscillator(damping=0.1)]))
SILICON = fr.Material(index=3.5)


def below(material, top=0):
    return fr.Layer(bounds=(-np.inf, top), material=material)


def in_layers(physics, shape, layers, left, right, depth, **settings):
    return fr.Problem(
        physics=physics, shapes=[shape], layers=layers, window=window(left, right, depth), solver=settings
    )


CASES = {
    "a rod by a waveguide": in_layers(
        "TM",
        fr.Disk(center=(0, 0.7), radius=0.5, material=SILICON),
        [fr.Layer(bounds=(-0.2, 0), material=SILICON)],
        1.1,
        1.5,
        0.2,
    ),
    "a rod on a metal": in_layers(
        "TE", fr.Disk(center=(0, 0.7), radius=0.5, material=SILICON), [below(DRUDE)], 1.1, 1.5, 0.25
    ),
    "a plug in a duct": in_layers(
        "acoustic",
        fr.Rectangle(center=(0, 0.4), size=(1, 0.8), material=fr.Material(index=3)),
        [below("hard"), fr.Layer(bounds=(1, np.inf), material="hard")],
        1.2,
        1.8,
        0.4,
    ),
    "a ball on glass": in_layers(
        "maxwell",
        fr.Ball(center=(0, 0, 0.8), radius=1, material=SILICON),
        [below(GLASS)],
        0.8,
        0.92,
        0.08,
        azimuthal_orders=[1],
    ),
    "a film on glass": in_layers("TE", fr.Interval(bounds=(0, 1), material=SILICON), [below(GLASS)], 0.7, 1.1, 0.4),
}
POINTS = np.array([(2.2, 0.9, 0.5), (-2.4, 0.3, -0.1), (0.3, -0.2, 2.9), (-1.9, 1.5, 2.6), (0.5, 0.2, -2.0)])


@pytest.mark.parametrize("name", CASES)
def test_the_field_beyond_the_mesh_is_that_in_a_wider_mesh(name):
    problem = CASES[name]
    narrow, wide = (fr.solve(problem, tolerance=1e-4, **more).resonances[0] for more in ({}, {"radius": 3.2}))
    axes = {1: [2], 2: [0, 2], 3: [0, 1, 2]}[problem.shapes[0].dimension]
    points, inner = POINTS[:, axes], np.array([0.2, 0.1, 0.6])[axes]
    sign = np.sign(np.vdot(wide.evaluate(inner), narrow.evaluate(inner)).real)
    for field in ["evaluate"] + ["companion_field"] * (problem.physics != "acoustic" and len(axes) > 1):
        expected = getattr(wide, field)(points)
        assert sign * getattr(narrow, field)(points) == pytest.approx(expected, abs=1e-2 * abs(expected).max())


def test_a_microphone_above_a_baffle_or_in_it_hears_the_far_field():
    pipe = fr.Cylinder(center=(0, 0, -0.5), radius=0.1, height=1, material="background")
    spectrum = fr.solve(in_layers("acoustic", pipe, [below("hard")], 1.2, 1.7, 0.1), tolerance=1e-4)
    (mode,) = spectrum.resonances
    points = np.array([(0, 0, 5), (20, 0, 0), (100, -50, 30)])
    distances = np.linalg.norm(points, axis=1)
    from_mouth = mode.far_field((0, 0, 1)) * np.exp(-1j * mode.frequency * spectrum.settings["center"][2])
    assert mode.evaluate(points) == pytest.approx(
        from_mouth * np.exp(1j * mode.frequency * distances) / distances, rel=1e-2
    )
    assert mode.evaluate((20, 0, -0.01)) == 0
    with pytest.raises(fr.InputError, match="far_field"):
        mode.evaluate((1e7, 0, 1))


def test_a_dipole_over_a_mirror_has_the_purcell_factor_of_its_image():
    mirror, k = fr.Problem(physics="maxwell", layers=[below("conductor")]), np.array([0.002, 0.01, 0.7, 5, 40])
    x = 2 * k
    upright = 1 + 3 * (np.sin(x) / x**3 - np.cos(x) / x**2)
    level = 1 - 1.5 * (np.sin(x) / x + np.cos(x) / x**2 - np.sin(x) / x**3)
    for direction, expected in (((0, 0, 1), upright), ((1, 1, 0), level), ((1, 0, 1), (upright + level) / 2)):
        response = fr.stack_response(mirror, fr.PointSource(position=(3, 0, 1), direction=direction), k)
        assert response.ldos == pytest.approx(expected, abs=1e-6) and response.up == pytest.approx(expected, abs=1e-4)


def test_a_monopole_between_hard_plates_feeds_their_guided_waves():
    """Each wave cos(nπz) that travels takes cos²(nπz)/2 of the power, and the plane one 1/4."""
    duct = fr.Problem(physics="acoustic", layers=[below("hard"), fr.Layer(bounds=(1, np.inf), material="hard")])
    response = fr.stack_response(duct, fr.PointSource(position=(0, 0, 0.3)), [2, 4])
    assert response.in_stack == pytest.approx(
        np.pi * np.array([1 / 2, (1 + 2 * np.cos(0.3 * np.pi) ** 2) / 4]), rel=1e-5
    )


def test_close_to_a_metal_a_dipole_is_quenched_by_its_electrostatic_image():
    metal, distance = fr.Problem(physics="maxwell", layers=[below(fr.Material(permittivity=-5 + 1j))]), 2e-3
    response = fr.stack_response(metal, fr.PointSource(position=(0, 0, distance), direction=(0, 0, 1)), [1])
    assert response.ldos == pytest.approx(3 / 8 * ((-6 + 1j) / (-4 + 1j)).imag / distance**3, rel=1e-3)


@pytest.mark.parametrize("physics, position", [("TM", (0.3,)), ("TE", (0.2, 0.3)), ("maxwell", (0, 0, 0.3))])
def test_the_layers_alone_give_what_a_mesh_with_a_faint_shape_gives(physics, position):
    speck = fr.Material(index=1.001)
    shape = {
        1: fr.Interval(bounds=(0.5, 0.9), material=speck),
        2: fr.Disk(center=(0, 0.7), radius=0.3, material=speck),
        3: fr.Ball(center=(0, 0, 0.7), radius=0.3, material=speck),
    }[len(position)]
    problem = in_layers(physics, shape, [below(GLASS), fr.Layer(bounds=(-0.3, 0), material=SILICON)], 1.9, 2.1, 0.02)
    source = fr.PointSource(position=position, direction=(1, 0, 1) if physics == "maxwell" else None)
    meshed, alone = (
        fr.solve(problem, tolerance=1e-4, radius=0.8).response(source, [2]),
        fr.stack_response(problem, source, [2]),
    )
    for key in ("ldos", "up", "down", "in_stack"):
        assert getattr(alone, key) == pytest.approx(getattr(meshed, key), abs=1e-2)


def test_layers_with_gain_are_refused():
    stack = fr.Problem(physics="TM", layers=[fr.Layer(bounds=(-1, 0), material=fr.Material(index=2 - 0.05j))])
    with pytest.raises(fr.InputError, match=r"layers\[0\].material: it has gain"):
        fr.stack_response(stack, fr.PointSource(position=(0, 0.1)), [2])


@pytest.mark.parametrize(
    "position, frequencies, message",
    [
        ((0, 0, -1), [1], "infinite power"),
        ((0, 0, 0.5), [1], "on an interface"),
        ((0, 1), [1], "maxwell is for 3D"),
        ((0, 0, 1), [1j], "real, positive"),
    ],
)
def test_a_source_without_a_purcell_factor_is_refused(position, frequencies, message):
    stack = fr.Problem(physics="maxwell", layers=[below(GLASS, 0.5), below(DRUDE)])
    with pytest.raises(fr.InputError, match=message):
        fr.stack_response(stack, fr.PointSource(position=position, direction=(0, 0, 1)), frequencies)
