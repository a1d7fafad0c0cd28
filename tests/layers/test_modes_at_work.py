"""Fields, far fields, responses and sensitivities in layers, against images, Fresnel and the balance of power."""

import cases
import numpy as np
import pytest
from cases import GLASS, frequencies, solved, window

import fenics_resonances as fr

ROUGH = {"tolerance": 1e-4}


def rod(height, **more):
    return fr.Disk(center=(0, height), radius=0.5, material=fr.Material(index="3+0.05j"), **more)


def rod_over_mirror():
    mirror = fr.Layer(bounds=(-np.inf, 0), material="conductor")
    return fr.Problem(physics="TE", shapes=[rod(0.7)], layers=[mirror], window=window(1.2, 1.8, 0.25))


def rod_and_image():
    return rod_over_mirror().replace(shapes=[rod(0.7), rod(-0.7)], layers=[])


def rod_by_waveguide():
    return rod_over_mirror().replace(physics="TM", layers=[fr.Layer(bounds=(-0.2, 0), material=fr.Material(index=3))])


def ball_on_glass():
    ball = fr.Ball(center=(0, 0, 0.8), radius=1, material=fr.Material(index=3.5))
    layers = [fr.Layer(bounds=(-np.inf, 0), material=fr.Material(index=1.5))]
    return fr.Problem(physics="maxwell", shapes=[ball], layers=layers, window=window(0.8, 0.92, 0.08))


def test_over_a_mirror_a_mode_has_the_field_and_the_far_field_of_a_pair():
    (mode,) = solved(rod_over_mirror, **ROUGH).resonances
    pair = min(solved(rod_and_image, **ROUGH).resonances, key=lambda other: abs(other.frequency - mode.frequency))
    point, angles = (0.2, 0.6), np.array([0.3, 1.2, 2.9])
    ratio = mode.evaluate(point) / pair.evaluate(point)
    assert ratio**2 == pytest.approx(2, rel=1e-2) and mode.evaluate((9, -1)) == 0
    from_centre = np.exp(-0.7j * mode.frequency * np.sin(angles))
    assert mode.far_field(angles) * from_centre == pytest.approx(ratio * pair.far_field(angles), rel=1e-2)


def test_over_a_mirror_a_wave_is_absorbed_as_two_waves_are_by_a_pair():
    """Straight down, the even part of one wave is half of the standing wave; the odd part is that over a soft wall."""
    spectrum, k, down = solved(rod_over_mirror, **ROUGH), [1.3, 1.6], fr.PlaneWave(direction=(0, -1))
    same = fr.Material(sound_speed=1 / (3 + 0.05j), density=9)
    over = {
        wall: fr.Problem(
            physics="acoustic",
            shapes=[rod(0.7).replace(material=same)],
            layers=[fr.Layer(bounds=(-np.inf, 0), material=wall)],
            window=spectrum.problem.window,
        )
        for wall in ("hard", "soft")
    }
    pair = over["hard"].replace(layers=[], shapes=[rod(y).replace(material=same) for y in (0.7, -0.7)])
    even, odd, both = (fr.solve(each, **ROUGH).response(down, k) for each in (*over.values(), pair))
    for key in ("absorption", "scattering", "extinction"):
        assert (getattr(even, key) + getattr(odd, key)) / 2 == pytest.approx(getattr(both, key), rel=2e-3)


@pytest.mark.parametrize("direction", [(0.5, -1), (0.3, 1), (1, 0.6)])
def test_on_glass_all_that_a_wave_loses_is_radiated(direction):
    """The last wave is totally reflected."""
    response = solved(cases.wire_on_glass, **ROUGH).response(fr.PlaneWave(direction=direction), [1.7, 2.2])
    assert response.up + response.down == pytest.approx(response.extinction, rel=2e-3)
    assert (response.up > 0.02 * response.down).all() and (response.down > 0.02 * response.up).all()


@pytest.mark.parametrize("position", [(0.3, 0.2), (0.5, 0.8), (0.9, -0.1)])
def test_on_glass_all_that_a_source_emits_is_radiated(position):
    response = solved(cases.wire_on_glass, **ROUGH).response(fr.PointSource(position=position), [1.7, 2.2])
    assert response.up + response.down == pytest.approx(response.ldos, rel=5e-3)


@pytest.mark.parametrize("source", [fr.PlaneWave(direction=(1, -2)), fr.PointSource(position=(0.2, 0.5))])
def test_the_expansion_follows_direct_solves_beside_a_waveguide(source):
    spectrum, k = solved(rod_by_waveguide, **ROUGH), np.linspace(1.25, 1.75, 11)
    expansion, direct = spectrum.expansion(source, k), spectrum.response(source, k[3::4])
    for key in ("up", "down", "in_stack"):
        assert getattr(expansion, key)[3::4] == pytest.approx(getattr(direct, key), rel=2e-3)
    assert expansion.absorption is None and expansion.direct_solves < 25


def test_a_waveguide_takes_a_share_of_a_modes_power():
    beside, on_glass = (
        solved(make, **ROUGH).resonances[0].power_shares() for make in (rod_by_waveguide, cases.wire_on_glass)
    )
    assert beside["in_stack"] > 0.2 and abs(on_glass["in_stack"]) < 2e-3 and on_glass["down"] > on_glass["up"] > 0


def test_light_on_glass_keeps_its_power_in_3d():
    spectrum = solved(ball_on_glass, tolerance=1e-3, azimuthal_orders=(0,))
    dipole = spectrum.response(fr.PointSource(position=(0, 0, 2.1), direction=(1, 0, 1)), [0.85])
    assert dipole.up + dipole.down == pytest.approx(dipole.ldos, rel=1e-2)
    wave = spectrum.response(fr.PlaneWave(direction=(1, 0.5, 2), polarisation=(2, 4j, -1 - 1j)), [0.85])
    assert wave.up + wave.down == pytest.approx(wave.extinction, rel=1e-2)


def test_a_faint_film_on_glass_scatters_as_born_and_fresnel_say():
    film = fr.Interval(bounds=(0, 0.01), material=fr.Material(permittivity="1+0.1j"))
    problem = fr.Problem(physics="TM", shapes=[film], layers=[fr.Layer(bounds=(-np.inf, 0), material=GLASS)])
    spectrum = fr.solve(problem, window(1, 2, 0.1))
    for direction, field, index in ((1, 4 / 3, 2), (-1, 2 / 3, 1)):
        absorbed = spectrum.response(fr.PlaneWave(direction=direction), [1.5]).absorption
        assert absorbed == pytest.approx(1.5 * 0.1 * 0.01 * field**2 / index, rel=5e-3)


def film_on_glass(truncation):
    film = fr.Interval(bounds=(0, 1), material=fr.Material(index=3))
    return cases.wire_on_glass().replace(shapes=[film], solver=fr.Settings(truncation=truncation))


@pytest.mark.parametrize(
    "make, arguments", [(cases.wire_on_glass, ()), (film_on_glass, ("dtn",)), (film_on_glass, ("pml",))]
)
def test_the_derivative_by_a_substrates_index_is_that_of_a_sweep(make, arguments):
    spectrum = solved(make, *arguments, **ROUGH)
    sweep = fr.sweep(spectrum.problem, "materials.glass.index", [1.48, 1.52])
    slopes = np.diff(sweep.frequencies, axis=0)[0] / 0.04
    assert spectrum.derivatives("glass") == pytest.approx(slopes, rel=5e-3) and len(frequencies(spectrum))


@pytest.mark.parametrize(
    "ask, message",
    [
        (lambda spectrum: spectrum.resonances[0].far_field(-1.0), "no wave crosses the lower half-space"),
        (lambda spectrum: spectrum.response(fr.PlaneWave(direction=(0, 1)), [1.5]), "lower half-space"),
        (lambda spectrum: spectrum.response(fr.PlaneWave(direction=(1, 0)), [1.5]), "along the layers"),
        (lambda spectrum: spectrum.response(fr.PointSource(position=(0, -0.1)), [1.5]), "inside a wall"),
        (lambda spectrum: spectrum.resonances[0].projected_field((0, 1)), "aren't offered"),
        (lambda spectrum: spectrum.l2_indicators(), "aren't offered"),
    ],
)
def test_what_layers_dont_offer_is_refused_by_name(ask, message):
    with pytest.raises(fr.InputError, match=message):
        ask(solved(rod_over_mirror, **ROUGH))
