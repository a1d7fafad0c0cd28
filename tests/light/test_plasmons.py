"""Plasmons of high order, which stay short however small the body is."""

from mpi4py import MPI

import numpy as np
import pytest
from cases import assert_keeps_promise, solve_roughly, window

import fenics_resonances as fr
from fenics_resonances.meshing.plasmons import plasmon_facets
from fenics_resonances.planning.first_mesh import first_mesh
from fenics_resonances.planning.task import prepare
from fenics_resonances.refinement.shortfalls import critical_tips, inherent_shortfalls

DRUDE = fr.Material(drude_lorentz=fr.DrudeLorentz(unit="eV", plasma=9, oscillators=[fr.Oscillator(damping=0.05)]))


def small(shapes, physics, left, right):
    return fr.Problem(physics=physics, shapes=shapes, length_unit="nm", window=window(left, right, 0.09, unit="eV"))


def nearly_critical_ball():
    ball = fr.Ball(radius=1, material=fr.Material(permittivity=-1.01 + 1e-6j))
    return fr.Problem(physics="maxwell", shapes=[ball], window=window(0.9, 1.1, 0.05))


def test_a_small_ball_has_its_high_degrees_at_a_low_order_and_names_them():
    problem = small([fr.Ball(radius=5, material=DRUDE)], "maxwell", 6.04, 6.16)
    spectrum = fr.solve(problem, tolerance=1e-3, azimuthal_orders=[0])
    assert_keeps_promise(spectrum, [root.frequency for root in fr.exact.resonances(problem)])
    assert [mode.multipole for mode in spectrum.resonances] == [f"electric l={degree}" for degree in (5, 6, 7)]


CONE = fr.Revolution(profile=[(0, 0), (10, 0), (0, 40)], material=DRUDE)


# The cone is critical from 1.46 eV on, and a wedge of its angle from 2.51. For the cube those are 3.52 and 4.5.
@pytest.mark.parametrize(
    "shape, left, right, is_critical",
    [
        (CONE, 1.5, 2.0, True),
        (CONE, 0.8, 1.1, False),
        (fr.Box(size=(10, 10, 10), material=DRUDE), 3.55, 3.9, True),
        (fr.Box(size=(10, 10, 10), material=DRUDE), 2.8, 3.3, False),
    ],
)
def test_a_metal_tip_has_a_continuous_spectrum_where_its_edges_have_none(shape, left, right, is_critical):
    task = prepare(MPI.COMM_WORLD, small([shape], "maxwell", left, right), use_mirrors=True)
    assert not inherent_shortfalls(task.search, None, 1e-3)
    assert bool(critical_tips(task.search, first_mesh(MPI.COMM_WORLD, task, 20)[1])) == is_critical


def test_a_plasmon_that_crowds_into_a_sharp_rim_is_a_resonance():
    lens = fr.Revolution(profile=[(0, -54.6), (150, 0), (0, 54.6)], material=DRUDE)
    spectrum = fr.solve(small([lens], "maxwell", 2.88, 2.92), tolerance=1e-2, azimuthal_orders=[5], parities=["z+"])
    # With the rim rounded by 0.1, 0.02 and 0.005 nm, it lies at 3.002, 2.953 and 2.933 eV, which tends to this.
    assert [mode.frequency.real for mode in spectrum.resonances] == pytest.approx([2.904] * 2, rel=3e-3)


def thin_tube():
    return small([fr.Disk(radius=5, material=DRUDE), fr.Disk(radius=4.8, material="background")], "TE", 5.75, 5.9)


def test_a_thin_tube_has_its_plasmons_of_high_order():
    assert min(root.order for root in fr.exact.resonances(thin_tube())) > 40
    assert_keeps_promise(fr.solve(thin_tube(), tolerance=1e-3))


def test_a_fixed_mesh_that_is_too_coarse_for_them_is_not_confirmed():
    spectrum = solve_roughly(thin_tube(), tolerance=1e-3, mesh_size=2, degree=3)
    assert any("too coarse for the plasmons" in text for text in spectrum.shortfalls)


@pytest.mark.parametrize("core, wavenumber", [(None, 4), (0.98, np.log(9) / 0.02)])
def test_the_wavenumbers_follow_the_curvature_or_the_thickness(core, wavenumber):
    shapes = [fr.Disk(radius=1, material=fr.Material(index=2))]
    shapes += [fr.Disk(radius=core, material="background")] if core else []
    task = prepare(MPI.COMM_SELF, fr.Problem(physics="TE", shapes=shapes, window=window(1, 2, 0.1)), use_mirrors=True)
    cells = first_mesh(MPI.COMM_SELF, task, np.inf)[1]
    facets = plasmon_facets(cells, task.waves.structure.frame, dict.fromkeys(task.waves.interfaces, 9))
    assert len(facets.sides) and facets.wavenumbers == pytest.approx(wavenumber, rel=0.3)


def test_the_exact_solution_reaches_the_degree_that_a_contrast_allows():
    (root,) = fr.exact.resonances(nearly_critical_ball())
    assert (root.order, root.family) == (101, "electric")
    assert root.frequency == pytest.approx(1.002436 - 0.005062j, abs=1e-6)


def test_plasmons_beyond_any_affordable_mesh_are_a_shortfall():
    task = prepare(MPI.COMM_SELF, nearly_critical_ball())
    (text,) = inherent_shortfalls(task.search, None, 1e-3)
    assert "plasmons up to about the order 100" in text


def test_a_run_with_plasmons_beyond_reach_stops_at_its_second_degree():
    with pytest.warns(fr.ShortfallWarning) as shortfalls:
        spectrum = fr.solve(nearly_critical_ball(), tolerance=1e-3, azimuthal_orders=[1])
    assert spectrum.settings["degree"] == 6 and "order 100" in str(shortfalls[0].message)
