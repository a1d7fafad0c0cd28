"""Q far beyond one over the tolerance."""

from dataclasses import replace

import cases
import numpy as np
import pytest
from cases import window
from running import script
from scipy.special import jv, jvp, yv, yvp

import fenics_resonances as fr
from fenics_resonances.refinement.assessment import Decay
from fenics_resonances.refinement.decay import better_of
from fenics_resonances.results.table import format_table


def disk_decay(physics, index, order, frequency):
    """Im ω of a whispering-gallery mode, by a Newton step in which small and large parts never mix."""

    def relation(x, n, outer, outer_slope):
        weight = n if physics == "TM" else 1 / n
        return weight * jvp(order, n * x) / jv(order, n * x) * outer(order, x) - outer_slope(order, x)

    x, n, h = frequency, np.real(index), 1e-6
    for _ in range(4):
        slope = (relation(x + h, n, yv, yvp) - relation(x - h, n, yv, yvp)) / (2 * h)
        x -= relation(x, n, yv, yvp) / slope
    by_index = (relation(x, n + h, yv, yvp) - relation(x, n - h, yv, yvp)) / (2 * h)
    return (relation(x, n, jv, jvp) - np.imag(index) * by_index) / slope


def assert_q_is_right(spectrum, physics, index):
    exact = fr.exact.resonances(spectrum.problem)
    sharp = [mode for mode in spectrum.resonances if mode.q_factor > 1e5]
    for mode in sharp:
        order = min(exact, key=lambda each: abs(each.frequency - mode.frequency)).order
        error = abs(mode.frequency.imag / disk_decay(physics, index, order, mode.frequency.real) - 1)
        assert error < 0.01 and error < mode.q_error < 0.5
    return max(mode.q_factor for mode in sharp)


def microdisk(physics, index):
    return cases.disk(physics, fr.Material(index=index)).replace(window=window(7.6, 8.1, 1e-3))


@pytest.mark.parametrize(
    "physics, index, settings, highest",
    [
        ("TM", 3, {}, 1e12),
        ("TE", 3, {}, 1e10),
        ("TM", 3 + 1e-11j, {}, 1e11),
        ("TE", 3 + 1e-9j, {"truncation": "pml"}, 1e9),
    ],
)
def test_q_is_met_within_a_percent_and_its_estimate(physics, index, settings, highest):
    spectrum = fr.solve(microdisk(physics, index), **settings)
    cases.assert_keeps_promise(spectrum)
    assert assert_q_is_right(spectrum, physics, index) > highest


def test_q_on_two_ranks_and_after_loading(tmp_path):
    source = """
        problem = cases.disk("TM", fr.Material(index=3))
        fr.solve(problem, cases.window(7.7, 7.75, 1e-5)).save(sys.argv[1], plots=False)
    """
    script(source, tmp_path, ranks=2)
    assert assert_q_is_right(fr.load(tmp_path), "TM", 3) > 4e11


@pytest.mark.parametrize("truncation", ["dtn", "pml"])
def test_a_least_q_far_beyond_the_tolerance_selects_the_right_modes(truncation):
    """The window has pairs with Q of 4e11 and 2e12, and none between 3e7 and those."""
    problem = cases.disk("TM", fr.Material(index=3))
    spectrum = fr.solve(problem, fr.Window(real=(7.6, 8.1), min_q=1e12), truncation=truncation, tolerance=1e-5)
    assert cases.frequencies(spectrum).real == pytest.approx([8.0862732] * 2, rel=1e-5)


def test_a_bragg_cavity():
    """Each further pair of quarter-wave layers lets (3/1)² times less light out."""

    def q_factor(pairs):
        starts = [0.25 + i / 3 for i in range(pairs)]
        bounds = [sorted((sign * x, sign * (x + 1 / 12))) for x in starts for sign in (1, -1)]
        problem = fr.Problem(
            physics="TM", shapes=[fr.Interval(bounds=b, material=fr.Material(index=3)) for b in bounds]
        )
        (mode,) = fr.solve(problem, window(6, 6.6, 1e-2)).resonances
        assert mode.q_error < 0.02
        return mode.q_factor

    assert q_factor(12) / q_factor(4) == pytest.approx(9**8, rel=0.01)


def test_a_q_beyond_its_error_is_a_lower_bound_and_the_mode_is_kept():
    problem = cases.disk(material=fr.Material(index=4)).replace(window=window(7.9, 8.1, 1e-9))
    spectrum = fr.solve(problem, tolerance=1e-3)
    bounded = [mode for mode in spectrum.resonances if mode.q_is_lower_bound]
    exact = fr.exact.resonances(problem)
    assert bounded and "> " in str(spectrum)
    for mode in bounded:
        order = min(exact, key=lambda each: abs(each.frequency - mode.frequency)).order
        true_q = -mode.frequency.real / (2 * disk_decay("TM", 4, order, mode.frequency.real))
        assert mode.frequency.imag <= 0 and 1e5 < mode.q_factor <= true_q


def test_a_bubble_under_a_free_surface_has_the_q_of_itself_and_its_image():
    """The reference is from the multipoles of the two. Much of the mode's near field lies in the PML."""
    problem = fr.Problem(
        physics="acoustic",
        length_unit="mm",
        background=fr.Material(sound_speed=1480, density=1000),
        shapes=[fr.Ball(center=(0, 0, 2), radius=1, material=fr.Material(sound_speed=343, density=1.2))],
        layers=[fr.Layer(bounds=(-np.inf, 0), material="soft")],
        window=window(3, 4.5, 0.1, unit="kHz"),
    )
    (mode,) = fr.solve(problem, azimuthal_orders=[0]).resonances
    assert abs(mode.q_factor / 71706 - 1) < mode.q_error < 0.01


def test_two_ways_to_a_number_that_disagree_leave_their_distance_for_its_error():
    values, errors = better_of(Decay(np.ones(2), np.full(2, 0.1)), Decay(np.array([1.05, 2]), np.full(2, 0.01)))
    assert values.tolist() == [1.05, 1] and errors.tolist() == [0.01, 1]


@pytest.mark.parametrize("loss_tangent", [4e-4, 5e-3])
def test_a_closed_cavity_has_the_q_of_its_filling_at_a_loose_tolerance(loss_tangent):
    filling = fr.Material(permittivity=2 * complex(1, loss_tangent))
    shapes = [fr.Disk(radius=1.1, material="conductor"), fr.Disk(radius=1, material=filling)]
    problem = fr.Problem(physics="TM", shapes=shapes, window=window(1.5, 2, 0.05))
    # So low a degree leaves the wall's currents too rough for the usual threshold.
    (mode,) = fr.solve(problem, tolerance=1e-2, degree=2, mesh_size=0.5, threshold=2).resonances
    assert abs(mode.q_factor * loss_tangent - 1) < mode.q_error < 0.1
    # The eigenvalue alone would say far less.
    assert mode.q_error < 0.5 * 2 * mode.q_factor * mode.error_estimate


@pytest.mark.parametrize("share, words", [(0.6, "Q is uncertain by up to 60%"), (2, "Q is only a lower bound")])
def test_a_poorly_known_q_is_named_in_the_last_line(share, words):
    record = cases.solved(cases.slab)._record
    listed = [replace(mode, decay_error=share * abs(mode.omega.imag / mode.omega)) for mode in record.listed]
    assert words in format_table(replace(record, listed=listed)).splitlines()[-1]
    assert "Q is" not in format_table(record)
