"""Resonances that a first mesh could move out of the window, so that two degrees agree on an empty list."""

import numpy as np
import pytest
from cases import assert_keeps_promise, solve_roughly, window
from scipy.optimize import brentq
from scipy.special import j0, j1, jvp, y0, y1

import fenics_resonances as fr
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.junctions import find_junctions
from fenics_resonances.meshing.survey import interface_sides


def lowest_mode_round_soft_core(radius):
    return brentq(lambda w: j0(radius * w) * y1(w) - y0(radius * w) * j1(w), 0.2, 1)


def test_a_thin_wire_along_the_axis_keeps_its_mode_at_the_windows_edge():
    shapes = [
        fr.Cylinder(radius=1.2, height=1.4, material="hard"),
        fr.Cylinder(radius=1, height=1, material="background"),
        fr.Cylinder(radius=0.002, height=1.2, material="soft"),
    ]
    problem = fr.Problem(physics="acoustic", shapes=shapes, window=window(0.3, 0.605, 0.01))
    assert_keeps_promise(fr.solve(problem, tolerance=1e-4), [lowest_mode_round_soft_core(0.002)])


def test_a_thin_wire_across_the_plane_does_too():
    shapes = [fr.Disk(radius=r, material=m) for r, m in ((1.2, "hard"), (1, "background"), (1e-4, "soft"))]
    problem = fr.Problem(physics="acoustic", shapes=shapes, window=window(0.3, 0.487, 0.01))
    assert_keeps_promise(fr.solve(problem, tolerance=1e-4), [lowest_mode_round_soft_core(1e-4)])


def test_a_needle_has_its_plasmon_in_a_narrow_window():
    """The reference is the quasi-static one of the degree 10, which retardation lowers by 4e-4."""
    metal = fr.Material(drude_lorentz=fr.DrudeLorentz(unit="eV", plasma=9, oscillators=[fr.Oscillator(damping=0.02)]))
    needle = fr.Problem(
        physics="maxwell", shapes=[fr.Ellipsoid(semi_axes=(1, 1, 40), material=metal)], length_unit="nm"
    )
    (mode,) = fr.solve(needle, window(2.04, 2.06, 0.05, unit="eV"), tolerance=1e-4, azimuthal_orders=[0]).resonances
    assert mode.frequency == pytest.approx(2.0497 - 0.01j, abs=1e-3) and mode.multipole == "electric l=10"


def test_corners_that_touch_at_a_great_contrast_leave_an_empty_list_in_doubt():
    """Two dense quadrants in a rigid disk. Its lowest mode solves J'(ω) = 0 for the order (4/π) arctan(830^-½)."""
    dense = fr.Material(sound_speed=1, density=830)
    frame = [(-1.3, -1.3), (1.3, -1.3), (1.3, 1.3), (-1.3, 1.3), (-1.3, -1.3)]
    rim = [(np.cos(angle), np.sin(angle)) for angle in -0.75 * np.pi - np.linspace(0, 2 * np.pi, 13)]
    shapes = [fr.Rectangle(center=(s * 0.55, s * 0.55), size=(1.1, 1.1), material=dense) for s in (1, -1)]
    shapes.append(fr.Polygon(vertices=frame + np.round(rim, 12).tolist(), material="hard"))
    root = brentq(lambda w: jvp(4 / np.pi * np.arctan(830**-0.5), w), 1e-3, 1.5)
    spectrum = solve_roughly(
        fr.Problem(physics="acoustic", shapes=shapes), window(0.1, 1.05 * root, 0.01), tolerance=1e-2
    )
    assert any("a corner is so singular" in text for text in spectrum.shortfalls)


def test_the_wedges_of_a_chequered_mesh_are_found_in_turn():
    places = np.array([(0, 0), (1, 0), (0, 1), (-1, 0), (-1, -1)], float)
    vertices = np.array([(0, 1, 2), (0, 2, 3), (0, 3, 4), (0, 4, 1)])
    cells = Cells("triangle", 1, vertices, places[vertices], np.array([0, 1, 0, 1]))
    (junction,) = find_junctions(cells, interface_sides(cells)[0])
    regions, angles = zip(*junction.wedges)
    assert regions == (0, 1, 0, 1) and np.degrees(angles) == pytest.approx([90, 90, 45, 135])


def test_a_bump_that_the_quadrature_steps_over_is_in_the_error():
    """The reference is from a solve with the bump in an interval of its own."""
    bumpy = fr.Material(permittivity="4 + 5*exp(-((x - 0.62)/0.002)**2)")
    problem = fr.Problem(physics="TM", shapes=[fr.Interval(bounds=(-1, 1), material=bumpy)], window=window(0.5, 1, 1))
    spectrum = solve_roughly(problem)
    own = problem.replace(shapes=[*problem.shapes, fr.Interval(bounds=(0.61, 0.63), material=bumpy)])
    (rough,), (exact,) = spectrum.resonances, fr.solve(own).resonances
    assert 1e-3 < abs(rough.frequency / exact.frequency - 1) < 3 * rough.error_estimate
    assert "too narrow for the cells" in spectrum.shortfalls[0]


def test_the_gap_plasmon_of_a_bowtie_stays_in_its_window_at_a_loose_tolerance():
    """The reference is from a solve at the tolerance 1e-5."""
    tips = [fr.Polygon(vertices=[(s, 0), (100 * s, 50), (100 * s, -50)], material="silver") for s in (1, -1)]
    bar = fr.Rectangle(center=(0, 70), size=(200, 38), material="silver")
    problem = fr.Problem(physics="TE", shapes=[*tips, bar], length_unit="nm", window=window(0.85, 1.08, 0.2, unit="eV"))
    assert_keeps_promise(fr.solve(problem, tolerance=1e-2), [1.062414 - 0.04973j], 1e-4)
