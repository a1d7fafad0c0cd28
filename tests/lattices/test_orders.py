"""A lattice's modes beyond their cell: their orders, fields, volumes and powers. And what a lattice refuses."""

import gratings
import numpy as np
import pytest

import fenics_resonances as fr


def test_far_from_the_grating_the_orders_add_up_to_the_field():
    mode = gratings.on_glass().resonances[1]
    orders = mode.orders()
    assert [(order.side, order.indices) for order in orders] == [("up", (0,)), ("down", (0,)), ("down", (-1,))]
    assert sum(order.share for order in orders) == pytest.approx(1)
    for side, point in (("up", (7.3, 14.0)), ("down", (-2.6, -9.0))):
        waves = [each.amplitude * np.exp(1j * each.wavevector @ point) for each in orders if each.side == side]
        assert mode.evaluate(point) == pytest.approx(sum(waves), rel=1e-5)
    sine = 2 * np.pi * (0.2 - 1) / (1.4 * mode.frequency.real)
    assert orders[2].direction == pytest.approx([sine, -np.sqrt(1 - sine**2)])


def test_the_indices_are_those_of_the_users_own_vector_and_bloch():
    problem = gratings.rods(bloch=0.9, period=-1.0, real=(4.2, 4.8))
    (order, _) = fr.solve(problem, tolerance=1e-3).resonances[0].orders()
    assert order.indices == (-1,)
    assert order.wavevector[0] == pytest.approx(2 * np.pi * 0.1)


def test_a_bound_state_has_open_orders_that_carry_nothing():
    bound, leaky, _ = gratings.at_the_centre().resonances
    assert [(order.share, order.amplitude) for order in bound.orders()] == [(0, 0), (0, 0)]
    assert bound.power_shares() == {"up": 0, "down": 0, "in_stack": 1}
    assert [order.share for order in leaky.orders()] == pytest.approx([0.5, 0.5])


def test_a_bound_state_that_absorbs_still_radiates_nothing_on_a_mesh_without_mirrors():
    problem = gratings.rods(permittivity=6 + 0.01j, real=(3.4, 3.6))
    (bound,) = fr.solve(problem, tolerance=1e-3, symmetry="none").resonances
    assert not bound.q_is_lower_bound
    assert [order.share for order in bound.orders()] == [0, 0]


def test_guided_modes_and_those_of_a_crystal_have_no_orders():
    (guided,) = fr.solve(gratings.rods(bloch=0.4, real=(1.2, 2.0)), tolerance=1e-3).resonances
    assert guided.orders() == []
    assert gratings.crystal().resonances[0].orders() == []


def test_the_absorbed_share_is_the_part_of_the_decay_that_loss_causes():
    spectrum = fr.solve(gratings.rods(bloch=0.05, permittivity=6 + 0.005j, real=(3.4, 3.6)), tolerance=1e-4)
    (mode,) = spectrum.resonances
    by_loss = (0.005j * spectrum.derivatives("shapes[0].material")[0]).imag
    assert 0.1 < mode.power_shares()["in_stack"] < 0.9
    assert mode.power_shares()["in_stack"] == pytest.approx(by_loss / mode.frequency.imag, rel=0.02)


def test_fields_repeat_with_the_bloch_phase_and_volumes_without_it():
    mode = gratings.on_glass().resonances[0]
    points = np.array([(0.2, 0.3), (0.45, -0.5), (0.1, 6.0)])
    moved, phase = points + (3, 0), np.exp(2j * np.pi * 0.2 * 3)
    assert mode.evaluate(moved) == pytest.approx(phase * mode.evaluate(points))
    assert mode.companion_field(moved) == pytest.approx(phase * mode.companion_field(points))
    assert mode.mode_volume(moved) == pytest.approx(mode.mode_volume(points))
    # Far above there is one plane wave, with E = -K × H / ω.
    wavevector = mode.orders()[0].wavevector
    expected = np.array([-wavevector[1], wavevector[0]]) / mode.frequency * mode.evaluate(points[2])
    assert mode.companion_field(points[2]) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("column", [0, 1])
def test_a_pseudospectrum_dips_at_the_resonances_on_both_sides_of_a_threshold(column):
    spectrum = gratings.on_glass()
    ends = [mode.frequency for mode in spectrum.resonances[:2]]
    window = fr.Window(real=tuple(np.real(ends)), imag=(ends[column].imag, 0))
    values = fr.pseudospectrum(spectrum.problem, window, points=(2, 2)).values
    assert values[0, column] < 1e-3 * np.sort(values.ravel())[1]


def test_the_response_of_the_layers_alone_leaves_the_lattice_out():
    problem = gratings.on_glass().problem
    source = fr.PointSource(position=(0, 0.1))
    plain = fr.stack_response(problem.replace(lattice=None), source, [4])
    assert fr.stack_response(problem, source, [4]).ldos == plain.ldos


@pytest.mark.parametrize(
    "ask, words",
    [
        (lambda s: s.response(fr.PointSource(position=(0, 1)), [4]), "lattice: a point source"),
        (lambda s: s.expansion(fr.PointSource(position=(0, 1)), [4]), "lattice: a point source"),
        (lambda s: s.modes[0].purcell_factor((0, 1)), "lattice: .*Purcell"),
        (lambda s: s.modes[0].far_field([0.0]), "lattice: .*mode.orders"),
        (lambda s: s.modes[0].plot_far_field(), "lattice: .*mode.orders"),
        (lambda s: s.modes[0].projected_field((0, 1)), "lattice: K"),
        (lambda s: s.l2_indicators([]), "lattice: .*indicators"),
        (lambda s: fr.solve_integral_equation(s.problem), "lattice: the integral equation"),
        (lambda s: fr.pseudospectrum(s.problem, formulation="lippmann-schwinger"), "lattice: the integral equation"),
        (lambda s: s.derivatives("lattice.vectors[0][0]"), "lattice's vectors"),
        (lambda s: s.expansion(fr.PlaneWave(), [4]), "direction: .*IncidentOrder"),
        (lambda s: s.response(fr.PlaneWave(direction=(1, 0)), [4]), "direction: it runs along"),
        (lambda s: s.response(fr.IncidentOrder(indices=-1), [4]), "isn't open above"),
        (lambda s: s.response(fr.IncidentOrder(indices=(0, 0)), [4]), "indices: needs one"),
        (lambda s: s.response(fr.IncidentOrder(polarisation="s"), [4]), "polarisation: only light in 3D"),
        (lambda _: gratings.crystal().response(fr.PlaneWave(), [2]), "no wave enters a crystal"),
        (lambda _: gratings.crystal().expansion(fr.PlaneWave(), [2]), "no wave enters a crystal"),
        (lambda _: gratings.crystal().modes[0].power_shares(), "no wave leaves a crystal"),
    ],
)
def test_what_is_not_offered_is_refused_by_name(ask, words):
    with pytest.raises(fr.InputError, match=words):
        ask(gratings.on_glass())
