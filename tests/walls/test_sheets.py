"""Walls of no thickness among the shapes."""

import numpy as np
from cases import assert_keeps_promise, frequencies, window
from scipy.special import jn_zeros

import fenics_resonances as fr


def test_a_hard_strip_has_the_same_resonances_in_a_mirror_and_askew():
    strip = fr.Rectangle(size=(2, 0), material="hard")
    problem = fr.Problem(physics="acoustic", shapes=[strip], window=window(0.5, 4, 1))
    in_mirror = fr.solve(problem, tolerance=1e-5)
    askew = fr.solve(problem.replace(shapes=[strip.replace(angle=20, center=(3, 1))]), tolerance=1e-5)
    assert in_mirror.settings["mirror_planes"] == 2 and all("y-" in mode.parity for mode in in_mirror.resonances)
    assert_keeps_promise(askew, frequencies(in_mirror), precision=max(m.error_estimate for m in in_mirror.resonances))


def test_a_sheet_over_a_pit_shuts_it_and_a_hole_in_the_sheet_opens_it():
    pit = fr.Cylinder(center=(0, 0, -0.5), radius=1, height=1, material="background")
    lid = fr.Cylinder(radius=1.5, height=0, material="soft")
    floor = [fr.Layer(bounds=(-np.inf, 0), material="soft")]
    shut = fr.Problem(physics="acoustic", shapes=[pit, lid], layers=floor, window=window(3.5, 4.5, 0.1))
    assert_keeps_promise(fr.solve(shut), [np.hypot(jn_zeros(0, 1)[0], np.pi)])
    hole = fr.Cylinder(center=(0, 0, 0.1), radius=0.3, height=0.2, material="background")
    (leaky,) = fr.solve(shut.replace(shapes=[pit, lid, hole]), tolerance=1e-4).resonances
    assert 30 < leaky.q_factor < 1000


def test_a_hard_disk_has_the_same_resonance_round_its_axis_and_in_columns():
    problem = fr.Problem(
        physics="acoustic", shapes=[fr.Cylinder(radius=1, height=0, material="hard")], window=window(1.2, 2.2, 0.9)
    )
    revolved = fr.solve(problem, tolerance=1e-5)
    # An ellipse has no axis, however round it is.
    nearly_round = fr.Cylinder(semi_axes=(1, 1.00001), height=0, material="hard")
    in_columns = fr.solve(problem.replace(shapes=[nearly_round]), tolerance=1e-2, parities=["x+ y+ z-"])
    assert_keeps_promise(in_columns, frequencies(revolved), precision=2e-5)
