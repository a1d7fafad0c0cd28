"""Lists next to the cuts of the diffraction orders, and of lattices that hold nothing."""

import gratings
import numpy as np

import fenics_resonances as fr


def test_a_window_that_lies_wholly_under_a_threshold_has_the_modes_on_both_sides():
    whole = gratings.on_glass()
    expected = [mode.frequency for mode in whole.resonances if mode.frequency.imag < -0.2 and mode.frequency.real < 5]
    deep = fr.solve(whole.problem, fr.Window(real=(3.2, 5), imag=(-0.3, -0.2)))
    assert min(np.real(expected)) < 3.59
    np.testing.assert_allclose([mode.frequency for mode in deep.resonances], expected, rtol=2e-4)


def test_a_lattice_without_shapes_has_both_copies_of_the_layers_guided_wave():
    window = fr.Window(real=(4.0, 4.4), imag=(-0.01, 0))
    problem = fr.Problem(physics="TE", lattice=fr.Lattice(vectors=[(1, 0)]), layers=gratings.FILM, window=window)
    even, odd = fr.solve(problem, tolerance=1e-5).resonances
    assert abs(even.frequency / odd.frequency - 1) < 1e-5 and {even.parity, odd.parity} == {"x+", "x-"}
