"""A lattice's spectrum doesn't depend on how the lattice is described, and holds where it is hardest to get."""

import numpy as np
import pytest
from cases import assert_keeps_promise, frequencies, paired_errors, solved, window
from lattice_sums import Disks
from running import TESTS, script

import fenics_resonances as fr

ROD, AIR = fr.Material(permittivity=12), fr.Material(index=1)
TOLERANCE = 1e-5
OBLIQUE = np.array([[1, 0], [0.3, 1.1]])
BLOCH = np.array([0.15, 0.35])


def periodic(physics, shapes, vectors, bloch, window, **more):
    lattice = fr.Lattice(vectors=np.array(vectors, float).tolist(), bloch=list(bloch))
    solver = fr.Settings(tolerance=TOLERANCE)
    return fr.Problem(physics=physics, shapes=shapes, lattice=lattice, window=window, solver=solver, **more)


def ellipse(center):
    """It is turned, so that no mirror hides a wrong phase."""
    return fr.Ellipse(center=tuple(center), semi_axes=(0.35, 0.22), angle=25, material=ROD)


def grating(bloch=0.2, places=(0,), period=1):
    """Ellipses over glass, which leave it no centre of inversion."""
    glass = fr.Layer(bounds=(-np.inf, -0.4), material=fr.Material(index=1.4))
    shapes = [ellipse((x, 0)) for x in places]
    return periodic("TM", shapes, [[period, 0]], [bloch], window(2.2, 3.1, 0.15), layers=[glass])


def crystal(vectors=OBLIQUE, bloch=BLOCH, centers=((0, 0),)):
    return periodic("TM", [ellipse(center) for center in centers], vectors, bloch, window(1, 3.4, 0.05))


def rods(bloch, window, physics="TM"):
    return periodic(physics, [fr.Disk(radius=0.3, material=ROD)], [[1, 0]], [bloch], window)


def multipole_roots(problem):
    (disk,) = problem.shapes
    disks = Disks(problem.physics, disk.material, disk.radius, AIR)
    return disks.resonances(np.array(problem.lattice.vectors), problem.lattice.fractions, problem.window)


def assert_same(spectrum, *parts):
    """The spectrum is the union of the parts."""
    known = np.concatenate([frequencies(part) for part in parts])
    assert spectrum.converged
    assert paired_errors(frequencies(spectrum), known).max() < 2 * TOLERANCE


def test_a_shifted_grating_has_the_same_spectrum():
    assert_same(fr.solve(grating(places=[7.46])), solved(grating))


def test_a_shifted_crystal_has_the_same_spectrum():
    assert_same(fr.solve(crystal(centers=[(-3.35, 0.55)])), solved(crystal))


@pytest.mark.parametrize("bloch", [-0.2, 1.2])
def test_a_grating_has_the_same_spectrum_at_minus_k_and_in_another_zone(bloch):
    assert_same(fr.solve(grating(bloch)), solved(grating))


@pytest.mark.parametrize("bloch", [-BLOCH, BLOCH + (1, -2)])
def test_a_crystal_has_the_same_spectrum_at_minus_k_and_in_another_zone(bloch):
    assert_same(fr.solve(crystal(bloch=bloch)), solved(crystal))


def test_a_doubled_grating_has_the_spectra_of_both_bloch_vectors():
    doubled = grating(0.4, places=[0, 1], period=2)
    assert_same(fr.solve(doubled), solved(grating), fr.solve(grating(0.7)))


def test_a_doubled_crystal_has_the_spectra_of_both_bloch_vectors():
    doubling = np.diag([1, 2])
    doubled = crystal(doubling @ OBLIQUE, doubling @ BLOCH, centers=[(0, 0), OBLIQUE[1]])
    assert_same(fr.solve(doubled), solved(crystal), fr.solve(crystal(bloch=BLOCH + (0, 0.5))))


@pytest.mark.parametrize("basis", [[[0, 1], [1, 0]], [[2, 1], [-3, -1]]])
def test_other_primitive_vectors_give_the_same_spectrum(basis):
    assert_same(fr.solve(crystal(basis @ OBLIQUE, basis @ BLOCH)), solved(crystal))


def test_each_phase_goes_with_its_own_vector_of_an_oblique_lattice():
    problem = crystal().replace(shapes=[fr.Disk(radius=0.3, material=ROD)])
    assert_keeps_promise(fr.solve(problem), multipole_roots(problem), precision=1e-9)


@pytest.mark.parametrize(("bloch", "mirrors"), [(0, 2), (0.5, 2), (0.2, 1)])
def test_mirrors_leave_the_spectrum_as_it_is(bloch, mirrors):
    problem = rods(bloch, window(2, 3, 0.1) if bloch else window(2, 3.7, 0.1))
    halved, whole = fr.solve(problem), fr.solve(problem, symmetry="none")
    assert halved.settings["mirror_planes"] == mirrors
    assert not whole.settings.get("mirror_planes")
    assert_same(halved, whole)


def test_a_q_of_1e8_next_to_a_bound_state_is_good_to_a_hundredth():
    """Q ∝ 1/k², from a value at a Bloch fraction of 5e-4 on which multipoles and NGSolve agree."""
    known = 2.5421063785619 / (2 * 1.922025630604e-07) * 4**2
    spectrum = fr.solve(rods(5e-4 / 4, window(2.4, 2.7, 0.05)), tolerance=1e-6)
    (mode,) = spectrum.resonances
    assert known > 1e8
    assert not mode.q_is_lower_bound
    assert mode.q_factor == pytest.approx(known, rel=0.01)


@pytest.mark.parametrize("physics", ["TM", "TE"])
def test_the_lists_on_both_sides_of_a_threshold_are_confirmed(physics):
    threshold = 2 * np.pi * 0.7
    problem = rods(0.3, window(3.6, 5.2, 0.15), physics)
    known = multipole_roots(problem)
    assert known.real.min() < threshold < known.real.max()
    assert_keeps_promise(fr.solve(problem), known, precision=1e-9)


def test_two_ranks_give_the_same_spectrum_off_the_centre_of_the_zone(tmp_path):
    source = """
        from lattices.test_invariance import grating
        spectrum = fr.solve(grating())
        assert spectrum.converged
        if MPI.COMM_WORLD.rank == 0:
            np.save(sys.argv[1], cases.frequencies(spectrum))
    """
    script(source, tmp_path / "found.npy", ranks=2, cwd=TESTS.parent / "benchmarks")
    assert paired_errors(np.load(tmp_path / "found.npy"), frequencies(solved(grating))).max() < 2 * TOLERANCE


@pytest.mark.parametrize("thickness", [0, 0.05])
def test_a_narrow_slot_across_the_cells_face_has_the_resonance_of_one_inside(thickness):
    lid = fr.Rectangle(center=(0, 0.5), size=(0.99, thickness), material="hard")
    floor = fr.Layer(bounds=(-np.inf, 0), material="hard")
    problem = fr.Problem(physics="acoustic", shapes=[lid], layers=[floor], lattice=fr.Lattice(vectors=[(1, 0)]))
    (inside,) = fr.solve(problem, fr.Window(real=(0.4, 1), imag=(-0.3, 0)), symmetry="none", tolerance=1e-4).resonances
    narrow = fr.Window(real=(0.995 * inside.frequency.real, 1.005 * inside.frequency.real), imag=(-0.3, 0))
    (across,) = fr.solve(problem, narrow, tolerance=1e-4).resonances
    assert across.parity == "x+" and across.frequency == pytest.approx(inside.frequency, rel=1e-4)
