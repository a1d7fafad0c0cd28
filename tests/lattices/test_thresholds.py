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


def test_a_bound_state_over_a_dispersive_substrate_without_loss_has_an_infinite_q():
    glass = fr.DrudeLorentz(plasma=30, oscillators=[fr.Oscillator(strength=1, resonance=30, damping=0)])
    problem = gratings.rods(real=(3.0, 4.0), layers=[gratings.substrate(fr.Material(drude_lorentz=glass))])
    odd = fr.solve(problem, tolerance=1e-4, parities=["x-"]).resonances
    assert odd and all(mode.q_factor == np.inf for mode in odd)


def test_a_lossy_substrates_threshold_may_lie_under_one_of_the_air():
    substrate = gratings.substrate(fr.Material(index=1.01 + 0.04j))
    problem = gratings.rods(bloch=0.3, real=(4.0, 4.7), layers=[substrate])
    spectrum = fr.solve(problem, tolerance=1e-4)
    assert spectrum.converged and len(spectrum.left_out) == 2
