"""The exact solutions against closed forms in SI units. No number or law here comes from the package."""

import numpy as np
import pytest
from scipy.optimize import newton
from scipy.special import spherical_jn, spherical_yn

import fenics_resonances as fr

# The SI's defining constants: c in m/s, h in J s and e in C.
C, H, E = 299_792_458, 6.62607015e-34, 1.602176634e-19
GLASS, WATER = 1.5, 1.33
PER_HERTZ = {
    "eV": H / E,
    "meV": 1e3 * H / E,
    "Hz": 1,
    "kHz": 1e-3,
    "MHz": 1e-6,
    "GHz": 1e-9,
    "THz": 1e-12,
    "rad/s": 2 * np.pi,
}
PER_METRE = {"pm": 1e12, "nm": 1e9, "um": 1e6, "mm": 1e3, "cm": 100, "m": 1, "km": 1e-3}


def fabry_perot(numbers, speed, thickness, reflection):
    """In Hz. A round trip restores the wave: r² exp(2ikd) = 1."""
    return speed / (2 * np.pi * thickness) * (np.pi * np.array(numbers) + 1j * np.log(reflection))


def glass_in_water(physics="TM", length_unit="nm"):
    """A slab of 500 nm."""
    slab = fr.Interval(bounds=np.array([100e-9, 600e-9]) * PER_METRE[length_unit], material=fr.Material(index=GLASS))
    return fr.Problem(physics=physics, shapes=[slab], background=fr.Material(index=WATER), length_unit=length_unit)


def glass_in_water_hertz(numbers):
    return fabry_perot(numbers, C / GLASS, 500e-9, (GLASS - WATER) / (GLASS + WATER))


@pytest.mark.parametrize("physics", ["TM", "TE"])
@pytest.mark.parametrize("unit", PER_HERTZ)
def test_a_glass_slab_has_its_fabry_perot_resonances_in_each_unit_of_frequency(physics, unit):
    terahertz = 1e12 * PER_HERTZ[unit]
    window = fr.Window(real=(300 * terahertz, 700 * terahertz), imag=(-250 * terahertz, 0), unit=unit)
    found = fr.exact.frequencies(glass_in_water(physics), window)
    np.testing.assert_allclose(found, glass_in_water_hertz([2, 3]) * PER_HERTZ[unit], rtol=1e-12)


@pytest.mark.parametrize("unit", PER_METRE)
def test_wavelengths_of_light_are_in_vacuum_in_each_unit_of_length(unit):
    # Resonance m has the wavelength 2nd/m = 1500 nm/m in vacuum.
    window = fr.Window(wavelength=np.array([490e-9, 760e-9]) * PER_METRE[unit], min_q=0.8)
    found = fr.exact.frequencies(glass_in_water(length_unit=unit), window)
    np.testing.assert_allclose(found, glass_in_water_hertz([2, 3]) * H / E, rtol=1e-12)


@pytest.mark.parametrize("physics, eta, terahertz", [("TM", GLASS**2, 400), ("TE", 1, 600)])
def test_the_slabs_even_field_has_the_norm_one_in_nanometres(physics, eta, terahertz):
    # The two half-spaces cancel the oscillating part of ∫ηu², which leaves ηd/2 for u = cos kx.
    window = fr.Window(real=(terahertz - 50, terahertz + 50), imag=(-250, 0), unit="THz")
    (even,) = fr.exact.resonances(glass_in_water(physics), window)
    assert even.fields(350.0)[0] ** 2 == pytest.approx(2 / (eta * 500), rel=1e-9)


def water_in_air():
    """A slab of 2 cm."""
    water = fr.Interval(bounds=(0, 2), material=fr.Material(sound_speed=1482, density=998))
    air = fr.Material(sound_speed=343, density=1.2)
    return fr.Problem(physics="acoustic", shapes=[water], background=air, length_unit="cm")


def test_a_slab_of_water_rings_by_its_impedance_and_wavelengths_of_sound_are_in_the_background():
    reflection = (998 * 1482 - 1.2 * 343) / (998 * 1482 + 1.2 * 343)
    # In air, 37.05 and 74.1 kHz have the wavelengths 0.926 and 0.463 cm.
    found = fr.exact.frequencies(water_in_air(), fr.Window(wavelength=(0.4, 1), min_q=10))
    np.testing.assert_allclose(found, fabry_perot([1, 2], 1482, 0.02, reflection), rtol=1e-12)


def test_the_pressures_norm_has_the_compressibility_for_its_weight():
    (even,) = fr.exact.resonances(water_in_air(), fr.Window(real=(30, 40), imag=(-1, 0), unit="kHz"))
    assert even.fields(1.0)[0] ** 2 == pytest.approx(2 * 998 * 1482**2 / 2, rel=1e-8)


def test_an_air_bubble_in_water_has_minnaerts_frequency_and_radiates_as_a_monopole():
    bubble = fr.Ball(radius=1, material=fr.Material(sound_speed=343, density=1.2))
    water = fr.Material(sound_speed=1482, density=998)
    problem = fr.Problem(physics="acoustic", shapes=[bubble], background=water, length_unit="mm")
    (found,) = fr.exact.frequencies(problem, fr.Window(real=(1000, 10000), imag=(-500, 0), unit="Hz"))
    # ω² = 3 (the air's bulk modulus)/(the water's density a²), and Q = 1/ka, both for ka ≪ 1.
    omega = np.sqrt(3 * 1.2 * 343**2 / 998) / 1e-3
    assert found.real == pytest.approx(omega / (2 * np.pi), rel=1e-3)
    assert -found.real / (2 * found.imag) == pytest.approx(1482 / (omega * 1e-3), rel=1e-3)


@pytest.mark.parametrize("outside", [1, WATER**2])
@pytest.mark.parametrize("unit", ["eV", "THz"])
def test_a_tiny_drude_ball_resonates_where_its_permittivity_is_minus_twice_the_backgrounds(outside, unit):
    # ω_p = 9 eV and γ = 0.1 eV, in the model's own unit. In vacuum the dipole is near ω_p/√3.
    electronvolt = PER_HERTZ[unit] / PER_HERTZ["eV"]
    drude = fr.Oscillator(damping=0.1 * electronvolt)
    model = fr.DrudeLorentz(plasma=9 * electronvolt, oscillators=[drude], unit=unit)
    ball = fr.Ball(radius=0.1, material=fr.Material(drude_lorentz=model))
    problem = fr.Problem(
        physics="maxwell", shapes=[ball], background=fr.Material(permittivity=outside), length_unit="nm"
    )
    quasistatic = np.sqrt(9**2 / (1 + 2 * outside) - 0.05**2) - 0.05j
    window = fr.Window(real=(quasistatic.real - 0.2, quasistatic.real + 0.2), imag=(-0.2, 0), unit="eV")
    (dipole,) = fr.exact.resonances(problem, window)
    assert (dipole.family, dipole.order, dipole.multiplicity) == ("electric", 1, 3)
    assert dipole.frequency == pytest.approx(quasistatic, rel=1e-5)


def mie_denominator(terahertz, order, family):
    """Of a_l or b_l, for a ball of the index 3.5 and the radius 100 nm in water."""
    m = 3.5 / WATER
    x = 2 * np.pi * terahertz * 1e12 * WATER * 100e-9 / C
    bessel = spherical_jn(order, m * x)
    hankel = spherical_jn(order, x) + 1j * spherical_yn(order, x)
    d_psi = bessel + m * x * spherical_jn(order, m * x, True)
    d_xi = hankel + x * (spherical_jn(order, x, True) + 1j * spherical_yn(order, x, True))
    weight = m**2 if family == "electric" else 1
    return weight * bessel * d_xi - hankel * d_psi


def test_a_dense_ball_in_water_resonates_at_the_poles_of_mies_coefficients():
    ball = fr.Ball(radius=100, material=fr.Material(index=3.5))
    problem = fr.Problem(physics="maxwell", shapes=[ball], background=fr.Material(index=WATER), length_unit="nm")
    found = fr.exact.resonances(problem, fr.Window(real=(300, 650), imag=(-120, 0), unit="THz"))
    kinds = {(root.family, root.order) for root in found}
    assert {("magnetic", 1), ("electric", 1), ("magnetic", 2)} <= kinds
    for root in found:
        pole = newton(mie_denominator, 1.001 * root.frequency, args=(root.order, root.family), tol=1e-10)
        assert root.frequency == pytest.approx(pole, rel=1e-11)


@pytest.mark.parametrize("wall, expected", [("soft", (3**0.5 - 3j) / 2), ("hard", 1 - 1j)])
def test_a_ball_that_is_a_wall_resonates_at_the_zeros_of_hankels_function_or_its_slope(wall, expected):
    # h₂(x) has the factor x² + 3ix - 3, and h₁'(x) the factor x² + 2ix - 2.
    ball = fr.Ball(radius=0.5, material=wall)
    problem = fr.Problem(physics="acoustic", shapes=[ball], background=fr.Material(sound_speed=343), length_unit="m")
    found = fr.exact.resonances(problem, fr.Window(real=(50, 150), imag=(-180, 0), unit="Hz"))
    assert [root.frequency for root in found] == pytest.approx([expected * 343 / (2 * np.pi * 0.5)], rel=1e-12)
