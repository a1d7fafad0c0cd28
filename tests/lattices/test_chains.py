"""Chains in 3D. A uniform rod is one of any period, and its resonances are those of a Bessel equation."""

from mpi4py import MPI

import numpy as np
import pytest
import rods
from running import script
from scipy.optimize import brentq

import fenics_resonances as fr
from fenics_resonances.exteriors.chain.far_field import ChainFarField
from fenics_resonances.exteriors.chain.radiation import radiated_field
from fenics_resonances.fields.sectors import Sector
from fenics_resonances.formulations.sources import Sources
from fenics_resonances.meshing.cells import PML, period_mark
from fenics_resonances.meshing.periodic import paired_sides
from fenics_resonances.planning.plan import make_plan
from fenics_resonances.planning.plan_cells import build_cells
from fenics_resonances.planning.task import prepare

RADIUS = 0.3
AIR = {"density": 1, "sound_speed": 1}
SLOW = {"density": 2, "sound_speed": 0.4}
GLASS = {"permittivity": 12}
ACOUSTIC_ROD = rods.acoustic_relation(RADIUS, 2, 0.4)
FIBRE = rods.fibre_relation(RADIUS, 12)


def chain(material, bloch, real, lowest=-0.05, axis=(1, 0, 0), shape=None, layers=(), **solver):
    """By default a rod, at a loose tolerance."""
    rod = {"type": "cylinder", "radius": RADIUS, "height": 1, "axis": axis}
    is_light = "permittivity" in material
    entries = {
        "physics": "maxwell" if is_light else "acoustic",
        "shapes": [(shape or rod) | {"material": material}],
        "layers": layers,
        "lattice": {"vectors": [axis], "bloch": [bloch]},
        "window": {"real": real, "imag": (lowest, 0)},
        "solver": {"tolerance": 1e-2} | solver,
    }
    return fr.Problem.model_validate(entries if is_light else entries | {"background": AIR})


def task_of(problem):
    return prepare(MPI.COMM_WORLD, problem)


def thresholds_of(problem):
    task = task_of(problem)
    return [point.frequency * task.waves.structure.frequency for point in task.search.left_out]


def frequencies(spectrum):
    return np.array([mode.frequency for mode in spectrum.resonances])


@pytest.fixture(scope="module")
def guided():
    """The window holds the light line, at 2π·0.3."""
    with pytest.warns(fr.ShortfallWarning, match="within 2.00% of the chain's threshold at 1.88"):
        return fr.solve(chain(SLOW, 0.3, (1.75, 1.95), -0.02, parities=["y+ z+"]))


def test_a_window_across_the_light_line_has_the_rods_guided_mode(guided):
    assert len(guided.shortfalls) == 1
    assert frequencies(guided) == pytest.approx(rods.roots(ACOUSTIC_ROD, 0.3, (1.75, 1.95), -0.02), rel=1e-4)
    (mode,) = guided.resonances
    assert mode.q_factor == np.inf
    assert mode.indicator < 1e-2
    assert "threshold 1.88495" in str(guided)


def test_the_guided_mode_is_a_bloch_wave_that_decays_beyond_the_mesh(guided):
    (mode,) = guided.resonances
    kappa = 2 * np.pi * 0.3
    points = np.array([[0.1, 0.4, 0.1], [0.3, 1.0, -1.5], [-7.2, 0.0, 4.0]])
    rate = np.sqrt(kappa**2 - mode.frequency.real**2)
    radii = np.hypot(points[:, 1], points[:, 2])
    ratios = mode.evaluate(points) / (np.exp(1j * kappa * points[:, 0]) * rods.hankel1(0, 1j * rate * radii))
    assert ratios == pytest.approx(ratios[0], rel=5e-3)


def test_a_saved_chain_has_the_same_field_and_truncation(guided, tmp_path):
    guided.save(tmp_path, plots=False)
    before, after = guided.resonances[0], fr.load(tmp_path).resonances[0]
    points = [[0.1, 0.2, 0.1], [2.3, 1.0, -1.5]]
    assert after.evaluate(points) == pytest.approx(before.evaluate(points))
    assert after._solution.truncation == before._solution.truncation


def test_what_a_chain_does_not_offer_is_refused_by_name(guided):
    (mode,) = guided.resonances
    with pytest.raises(fr.InputError, match="far field isn't offered"):
        mode.far_field([0, 0, 1])
    for method in (mode.orders, mode.power_shares, mode.plot_far_field):
        with pytest.raises(fr.InputError, match="isn't offered for a chain"):
            method()
    with pytest.raises(fr.InputError, match="chain"):
        guided.response(fr.PlaneWave(direction=(0, 0, 1)), [1.8])


def test_half_a_rod_on_a_hard_floor_has_the_rods_guided_mode():
    half = {"type": "cylinder", "radius": RADIUS, "height": 1, "axis": (1, 0, 0), "clip": (0, np.inf)}
    floor = {"bounds": (-np.inf, 0), "material": "hard"}
    spectrum = fr.solve(chain(SLOW, 0.4, (2.0, 2.35), -0.02, shape=half, layers=[floor], parities=["y+"]))
    assert spectrum.converged
    assert frequencies(spectrum) == pytest.approx(rods.roots(ACOUSTIC_ROD, 0.4, (2.0, 2.35), -0.02), rel=1e-3)
    (mode,) = spectrum.resonances
    assert mode.q_factor == np.inf
    with pytest.raises(fr.InputError, match="beyond the meshed box"):
        mode.evaluate([0, 5, 5])


def test_the_energy_balance_gives_a_leaky_modes_high_q():
    light_rod = {"density": 0.05, "sound_speed": 0.2}
    spectrum = fr.solve(chain(light_rod, 0.1, (2.0, 2.15), -0.01, parities=["y- z-"]))
    (exact,) = rods.roots(rods.acoustic_relation(RADIUS, 0.05, 0.2), 0.1, (2.0, 2.15), -0.01, [2])
    (mode,) = spectrum.resonances
    assert not mode.q_is_lower_bound
    assert mode.frequency.imag == pytest.approx(exact.imag, rel=0.05)


def test_a_fibre_along_z_has_its_leaky_mode():
    spectrum = fr.solve(chain(GLASS, 0.3, (2.25, 2.34), -0.1, axis=(0, 0, 1), parities=["x- y-"]))
    assert spectrum.converged
    assert frequencies(spectrum) == pytest.approx(rods.roots(FIBRE, 0.3, (2.25, 2.34), -0.1), rel=2e-3)
    assert spectrum.resonances[0].indicator < 0.05


def test_a_shifted_cell_on_two_ranks_has_the_same_resonance():
    ball = {"type": "ball", "radius": 0.35}
    arguments = {"bloch": 0.4, "real": (1.9, 2.4), "parities": ["y+ z+"]}
    (expected,) = frequencies(fr.solve(chain(SLOW, shape=ball | {"center": (0, 0, 0)}, **arguments)))
    shifted = chain(SLOW, shape=ball | {"center": (3.43, 0.2, -1)}, **arguments)
    source = """
        spectrum = fr.solve(fr.Problem.model_validate_json(sys.argv[1]))
        if MPI.COMM_WORLD.rank == 0:
            print(spectrum.converged, *(mode.frequency for mode in spectrum.resonances))
    """
    converged, found = script(source, shifted.model_dump_json(exclude_unset=True), ranks=2).split()
    assert converged == "True"
    assert complex(found) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("axis", [(1, 0, 0), (0, 0, 1)])
def test_the_pml_repeats_with_the_cell(axis):
    task = task_of(chain(SLOW, 0.3, (2.7, 3.1), axis=axis))
    cells = build_cells(MPI.COMM_WORLD, task, make_plan(task))
    (pair,) = paired_sides(cells)
    assert (cells.regions[pair.sides[..., 0]] == PML).any()
    half_period = np.linalg.norm(pair.translation) / 2
    on_faces = abs(abs(cells.corners @ axis) - half_period) < 1e-9
    # A tetrahedron with three vertices on one face has a facet there.
    sides = np.sign(cells.corners @ axis) * on_faces
    facet_count = ((sides == 1).sum(axis=1) == 3).sum() + ((sides == -1).sum(axis=1) == 3).sum()
    assert (cells.facet_marks == period_mark(0)).sum() == facet_count


def test_a_substrate_has_a_light_line_of_its_own():
    substrate = {"bounds": (-np.inf, -0.4), "material": {"permittivity": 2.25}}
    found = thresholds_of(chain(GLASS, 0.3, (1.1, 2.0), layers=[substrate]))
    assert found == pytest.approx(2 * np.pi * 0.3 / np.array([1.5, 1]))


def test_a_slab_adds_the_threshold_of_its_guided_wave():
    slab = {"bounds": (-0.7, -0.4), "material": {"density": 1, "sound_speed": 0.5}}
    kappa = 2 * np.pi * 0.3

    def even_wave(omega):
        inside = np.sqrt(4 * omega**2 - kappa**2)
        return inside * np.tan(0.15 * inside) - np.sqrt(kappa**2 - omega**2)

    found = thresholds_of(chain(SLOW, 0.3, (1.3, 2.0), layers=[slab]))
    assert found == pytest.approx([brentq(even_wave, 1, 1.88), kappa])


def test_a_deep_window_between_close_thresholds_is_not_confirmed():
    def deficiencies(lowest):
        return make_plan(task_of(chain(SLOW, 0.495, (2.8, 3.5), lowest))).truncation.deficiencies

    assert not deficiencies(-0.02)
    assert "continuum of the chain's orders" in deficiencies(-0.2)[0]


def point_sources(is_light, count):
    random = np.random.default_rng(0)
    points = random.uniform(-0.3, 0.3, (1, count, 3))
    monopoles = random.normal(size=(1, count, 3, 1) if is_light else (1, count, 1))
    return Sources(np.zeros(1), points, monopoles, random.normal(size=(1, count, 3, 1)))


@pytest.mark.parametrize("material", [SLOW, GLASS])
def test_the_sum_over_the_orders_is_that_over_the_cells(material):
    structure = task_of(chain(material, 0.3, (2.7, 3.1))).waves.structure
    is_light = material is GLASS
    sources = point_sources(is_light, 3)
    points, monopoles, dipoles = sources.flat()
    # Above the real axis, the sum over the cells converges.
    omega = 2 + 0.4j
    target = np.array([0.2, 0.7, -0.5])
    cells = np.arange(-50, 51)
    offsets = target - points - np.multiply.outer(cells, structure.frame.periods)
    r = np.linalg.norm(offsets, axis=2, keepdims=True)
    n = offsets / r
    green = np.exp(2j * np.pi * 0.3 * cells)[:, None, None] * np.exp(1j * omega * r) / (4 * np.pi * r)
    gradient = green * (1j * omega - 1 / r) * n
    s, d = monopoles[..., 0], dipoles[..., 0]
    if is_light:
        near = (1j * omega * r - 1) / (omega * r) ** 2
        terms = green * ((1 + near) * s - (1 + 3 * near) * n * (n * s).sum(axis=2, keepdims=True))
        terms += np.cross(gradient, d)
    else:
        terms = green[..., 0] * s - (gradient * d).sum(axis=2)
    (found,) = radiated_field(structure, sources, 0, omega, target[None])
    assert found == pytest.approx(terms.sum(axis=(0, 1)), rel=1e-4)


def test_each_open_order_takes_the_power_of_a_line_source():
    structure = task_of(chain(SLOW, 0.3, (4.5, 5.0))).waves.structure
    omega = 4.7 / structure.frequency
    far_field = ChainFarField(structure)
    directions, weights = far_field.direction_rule(omega, Sector(0))
    source = Sources(np.zeros(1), np.full((1, 1, 3), 0.2), np.ones((1, 1, 1)), None)
    amplitudes = far_field.factor(omega, directions) * far_field.amplitudes([source], omega, directions, Sector(0))
    power = (weights * far_field.admittance(omega, directions)) @ abs(amplitudes) ** 2
    # Im Φ(x, x) is 1/4a for each of the two open orders.
    assert power == pytest.approx(2 / (4 * structure.frame.periods[0][0]))
