"""Waves and sources in the layers, against Fresnel's and Airy's formulas, images and conservation of energy."""

import numpy as np
import pytest

import fenics_resonances as fr
from fenics_resonances.exteriors.free_waves import FREE_WAVES
from fenics_resonances.exteriors.layered.half_spaces import HalfSpaces
from fenics_resonances.exteriors.layered.quadrature import adaptive_integral, gauss_rule
from fenics_resonances.exteriors.layered.slab_waves import ABOVE, BELOW, SlabWaves
from fenics_resonances.exteriors.layered.stack_green import StackGreen
from fenics_resonances.exteriors.layered.stack_radiation import StackRadiation
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.geometries.frame import Frame
from fenics_resonances.scaled.guides import guides
from fenics_resonances.scaled.structure import Part, scale_problem
from fenics_resonances.scaled.transfer import normal_wavenumber

GLASS = fr.Material(index=2)
METAL = fr.Material(permittivity=-20 + 1j)


def stack(physics, *slabs):
    """Each slab is (bottom, top, material). Lengths aren't scaled."""
    layers = [fr.Layer(bounds=slab[:2], material=slab[2]) for slab in slabs]
    problem = fr.Problem(physics=physics, layers=layers, window=fr.Window(real=(1, 2), imag=(-0.1, 0)))
    center = (0.0,) * (3 if physics == "maxwell" else 2)
    parts = [Part(key, given, center) for key, given in problem.uses()]
    return scale_problem(problem, Frame(center, 1.0), parts)[0]


def coefficients(structure, omega, lateral):
    (guide,) = guides(structure)
    rho, squared = guide.slab_coefficients(omega)
    return guide, rho, normal_wavenumber(squared[:, None], np.array(lateral), 1 + 1j)


def from_below(structure, omega, lateral):
    return SlabWaves.launched(*coefficients(structure, omega, lateral), 0, 0.0, ABOVE)


@pytest.mark.parametrize("omega", [1.3, 3 - 2j])
def test_a_film_has_airys_amplitudes_also_where_its_waves_grow(omega):
    waves = from_below(stack("TM", (0, 4, GLASS)), omega, [0.0])
    fresnel, passage = -1 / 3, np.exp(8j * omega)
    denominator = 1 - (fresnel * passage) ** 2
    reflected = fresnel * (1 - passage**2) / denominator
    transmitted = (1 - fresnel**2) * passage / denominator
    assert waves.returning[0, 0] == pytest.approx(reflected, rel=1e-12)
    assert waves.onward[-1, 0] == pytest.approx(transmitted, rel=1e-12, abs=0)


def test_a_long_mirror_conserves_energy():
    mirror = stack("TE", *[(2 * i, 2 * i + 0.7, GLASS) for i in range(150)])
    waves = from_below(mirror, 1.0, np.linspace(0, 0.99, 30))
    assert abs(waves.returning[0]) ** 2 + abs(waves.onward[-1]) ** 2 == pytest.approx(1, abs=1e-10)


def test_a_thick_metal_reflects_as_a_half_space_at_any_lateral_wavenumber():
    lateral = [0.3, 5, 1e7]
    waves = from_below(stack("TE", (0, 1000, METAL)), 1.0, lateral)
    outside, inside = waves.normal[0], waves.normal[1] / (-20 + 1j)
    assert waves.returning[0] == pytest.approx((outside - inside) / (outside + inside))
    assert waves.onward[1] == pytest.approx(2 * outside / (outside + inside))
    assert not waves.onward[2].any()


def test_light_at_brewsters_angle_is_reflected_in_one_polarisation_only():
    ends = HalfSpaces(stack("maxwell", (-np.inf, 0, GLASS)))
    waves = ends.waves_from(ABOVE, 1.5, np.array([[2, 0, 1]]) / 5**0.5)
    _, reflected = waves.by_slab[ends.slab(ABOVE)]
    assert np.linalg.norm(reflected.amplitudes[:, 0], axis=1) == pytest.approx([3 / 5, 0], abs=1e-12)
    assert len(waves.by_slab[ends.slab(BELOW)]) == 1


def test_the_green_function_of_a_soft_duct_is_a_product_of_sines():
    duct = stack("acoustic", (-np.inf, 0, "soft"), (1, np.inf, "soft"))
    levels = np.array([0.1, 0.3, 0.8])
    source, level = StackGreen(*coefficients(duct, 2.0, [1.0])).between(0.3, levels)
    k = 3**0.5
    expected = np.sin(k * np.minimum(levels, 0.3)) * np.sin(k * (1 - np.maximum(levels, 0.3))) / (k * np.sin(k))
    assert (source.value * level.value)[:, 0] == pytest.approx(expected)


def test_a_source_above_a_hard_wall_radiates_with_its_image():
    omega, source = 1.5 - 0.05j, np.array([[0.1, 0.4]])
    wall = stack("acoustic", (-np.inf, 0, "hard"))
    radiation = StackRadiation(wall, omega, 1 + 1j, source, np.ones((1, 1)), np.zeros((1, 2)))
    targets = np.array([[2.0, 0.4], [-1, 3]])
    direct, image = (np.linalg.norm(targets - source * (1, sign), axis=1) for sign in (1, -1))
    expected = FREE_WAVES[2].green(omega, direct) + FREE_WAVES[2].green(omega, image)
    assert radiation.at(targets, direct, False)[:, 0] == pytest.approx(expected, rel=1e-4)


def test_the_directions_of_two_half_spaces_cover_the_sphere():
    directions, weights = HalfSpaces(stack("maxwell", (-np.inf, 0, GLASS))).direction_rule(2.0, Sector())
    assert weights @ directions**2 == pytest.approx([4 * np.pi / 3] * 3)


def test_gauss_panels_follow_a_complex_path():
    points, weights = gauss_rule(np.array([0, 1 - 1j, 3 - 1j]))
    assert weights @ np.exp(points) == pytest.approx(np.exp(3 - 1j) - 1, rel=1e-13)


def test_the_adaptive_rule_finds_a_pole_next_to_its_path():
    (integral,) = adaptive_integral(lambda x: 1 / (x[None] - 0.3 - 1e-7j), np.array([0.0, 1]), 1.0)
    assert integral == pytest.approx(np.log(0.7 - 1e-7j) - np.log(-0.3 - 1e-7j), rel=1e-7)
