"""What a lattice reflects and transmits, by direct solves and from its modes."""

import gratings
import numpy as np
import pytest
import running

import fenics_resonances as fr
from fenics_resonances.driven.strip_variable import StripVariable


def balance(response):
    return response.total_reflection + response.total_transmission + response.absorption


def airy(omega, sine, weights):
    """r and t of the index 2 from -0.3 to 0 on glass, for a field u whose weighted slope is continuous."""
    normal = omega * np.sqrt(np.array([1, 4, 1.4**2]) - sine**2)
    above, film, below = normal * weights
    first, second = (above - film) / (above + film), (film - below) / (film + below)
    crossing = np.exp(0.3j * normal[1])
    echoes = 1 + first * second * crossing**2
    transmitted = (1 + first) * (1 + second) * crossing / echoes
    return (first + second * crossing**2) / echoes, transmitted * np.exp(-0.3j * normal[2])


OF_H = 1 / np.array([1, 4, 1.4**2])


@pytest.mark.parametrize("physics, weights", [("TM", 1), ("TE", OF_H)])
def test_an_empty_lattice_on_a_film_gives_airys_amplitudes(physics, weights):
    window = fr.Window(real=(4.0, 4.1), imag=(-0.01, 0))
    problem = fr.Problem(physics=physics, lattice=fr.Lattice(vectors=[(1, 0)]), layers=gratings.FILM, window=window)
    found = fr.solve(problem, tolerance=1e-4).response(fr.PlaneWave(direction=(0.6, -0.8)), [4.1])
    assert found.orders.tolist() == [[0], [-1]]
    reflected, transmitted = airy(4.1, 0.6, weights)
    assert found.reflected_amplitudes[0] == pytest.approx([reflected, 0], abs=1e-4)
    assert found.transmitted_amplitudes[0] == pytest.approx([transmitted, 0], abs=1e-4)


def test_light_in_space_gives_airys_amplitudes_for_s_and_p():
    bearing = np.array([0.8, 0.6, 0])
    direction = 0.6 * bearing - (0, 0, 0.8)
    s = np.cross((0, 0, 1), bearing)
    field = 0.6 * s + 0.8j * np.cross(s, direction)
    found = gratings.film_in_space().response(fr.PlaneWave(direction=direction, polarisation=tuple(field)), [4.7])
    (r_s, t_s), (r_p, t_p) = airy(4.7, 0.6, 1), airy(4.7, 0.6, OF_H)
    assert found.reflected_amplitudes[0, 0] == pytest.approx([0.6 * r_s, 0.8j * r_p], abs=5e-3)
    assert found.transmitted_amplitudes[0, 0] == pytest.approx([0.6 * t_s, 0.8j * t_p / 1.4], abs=5e-3)
    assert balance(found) == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("spectrum", [gratings.at_the_centre, gratings.on_glass])
@pytest.mark.parametrize("direction", [(0.7, -0.6), (-0.5, 0.5)])
def test_power_is_conserved_among_several_orders(spectrum, direction):
    found = spectrum().response(fr.PlaneWave(direction=direction), [3.3, 4.4, 5.2])
    assert (found.reflection[-1] > 1e-4).sum() > 1
    assert balance(found) == pytest.approx(1, abs=1e-9)


def test_what_enters_a_metal_half_space_is_absorbed():
    problem = gratings.rods(real=(4.0, 4.2), layers=[gratings.substrate(gratings.METAL)])
    spectrum = fr.solve(problem, tolerance=1e-3)
    found = spectrum.response(fr.PlaneWave(direction=(1, -1)), [4.1])
    assert not found.transmission.any() and found.absorption > 0.005
    assert balance(found) == pytest.approx(1, abs=1e-9)
    with pytest.raises(fr.InputError, match="direction: no wave comes in through the lower"):
        spectrum.response(fr.PlaneWave(direction=(0, 1)), [4.1])


def test_sound_conserves_power_on_a_hard_floor():
    rod = fr.Disk(center=(0, 0.2), radius=0.3, material=fr.Material(sound_speed=0.6 - 0.01j, density=2))
    floor = gratings.substrate(fr.Material(wall="hard"))
    problem = gratings.rods(real=(4.0, 4.2)).replace(physics="acoustic", shapes=[rod], layers=[floor])
    found = fr.solve(problem, tolerance=1e-3).response(fr.PlaneWave(direction=(1, -1)), [4.1])
    assert found.absorption > 0.01
    assert balance(found) == pytest.approx(1, abs=1e-9)


def test_a_wave_that_is_sent_back_along_an_order_is_diffracted_as_strongly():
    spectrum, omega = gratings.on_glass(), 4.5
    forth = spectrum.response(fr.PlaneWave(direction=(0.6, -0.8)), [omega])
    sine = (0.6 * omega - 2 * np.pi) / (1.4 * omega)
    back = spectrum.response(fr.PlaneWave(direction=(-sine, np.sqrt(1 - sine**2))), [omega])
    assert forth.orders[1] == back.orders[1] == [-1]
    assert back.transmission[0, 1] == pytest.approx(forth.transmission[0, 1], rel=1e-8)
    phases = [np.angle(each.transmitted_amplitudes[0, 1]) for each in (forth, back)]
    assert phases[0] == pytest.approx(phases[1])


def test_the_response_is_continuous_at_a_threshold():
    threshold = 2 * np.pi * 0.8
    found = gratings.on_glass().response(fr.IncidentOrder(), threshold * np.array([1 - 1e-10, 1, 1 + 1e-10]))
    assert abs(found.reflection - found.reflection[1]).max() < 1e-3
    assert balance(found) == pytest.approx(1, abs=1e-8)


@pytest.mark.parametrize(
    "spectrum, source, lowest",
    [
        (gratings.at_the_centre, fr.PlaneWave(), 3.2),
        (gratings.on_glass, fr.IncidentOrder(), 3.2),
        (gratings.on_glass, fr.IncidentOrder(indices=-1, comes_from="below"), 3.7),
    ],
)
def test_the_expansion_agrees_with_direct_solves_across_thresholds(spectrum, source, lowest):
    frequencies = np.append(2 * np.pi * 0.8, np.linspace(5.2, lowest, 100))
    found = spectrum().expansion(source, frequencies)
    direct = spectrum().response(source, frequencies[::20])
    assert found.reflected_amplitudes[::20] == pytest.approx(direct.reflected_amplitudes, abs=1e-3)
    assert found.transmission[::20] == pytest.approx(direct.transmission, abs=1e-3)
    assert found.absorption[::20] == pytest.approx(direct.absorption, abs=1e-3)
    assert [shares.any() for shares in found.shares] == [mode.frequency.imag < -1e-4 for mode in spectrum().resonances]


def test_a_sharp_resonance_costs_the_expansion_no_solves():
    spectrum = fr.solve(gratings.rods(bloch=0.01, real=(3.4, 3.6)), tolerance=1e-5)
    (mode,) = spectrum.resonances
    frequencies = np.append(
        np.linspace(3.4, 3.6, 9), mode.frequency.real + mode.frequency.imag * np.linspace(-3, 3, 99)
    )
    found = spectrum.expansion(fr.IncidentOrder(), frequencies)
    assert mode.q_factor > 1000 and found.direct_solves < 15
    # A lossless grating with a level mirror reflects everything somewhere in a resonance.
    assert found.total_reflection.max() == pytest.approx(1, abs=2e-3)


@pytest.mark.parametrize("left, right", [(1, 2), (1, np.inf), (-np.inf, 2), (-np.inf, np.inf)])
def test_the_strips_variable_has_its_inverse_and_its_slope(left, right):
    variable = StripVariable(left, right)
    assert variable.frequency(variable(np.array([1.1, 1.9])).real) == pytest.approx([1.1, 1.9])
    omega = np.array([0.8, 1.5, 2.3]) - 0.1j
    assert variable.slope(omega) == pytest.approx((variable(omega + 1e-6) - variable(omega - 1e-6)) / 2e-6)


def test_two_ranks_give_the_same(tmp_path):
    spectrum = gratings.on_glass()
    spectrum.save(tmp_path, plots=False)
    numbers = """[
        spectrum.response(fr.PlaneWave(direction=(1, -1)), [3.3, 5.0]).absorption[1],
        spectrum.expansion(fr.IncidentOrder(), np.linspace(4.6, 4.9, 9)).shares[1, 3],
        spectrum.resonances[1].orders()[2].share,
    ]"""
    source = f"spectrum = fr.load(sys.argv[1])\nfound = {numbers}\nif MPI.COMM_WORLD.rank == 0: print(*found)"
    printed = running.script(source, tmp_path, ranks=2)
    assert np.array(printed.split(), float) == pytest.approx(eval(numbers), rel=1e-7)
