"""Each demo in its quick form shows what it sets out to show.

Each reference value names its source. The one-sided bounds, such as a least Q, are no references: they only say that
the effect is plain to see.
"""

from importlib import import_module

import numpy as np
import pytest
from cases import frequencies, paired_errors

import fenics_resonances as fr

# Both references are from NGSolve with a Cartesian PML, on two meshes with different degrees and stretches.
# The lowest resonance of the bottle with a neck of 30 mm, in Hz, good to 1e-8.
NGSOLVE_BOTTLE = 229.25100002 - 0.27428048268j
# The pillar on glass's pair of the azimuthal order 1 near 0.9 eV, good to 1e-7.
NGSOLVE_PILLAR = 0.9037613665 - 0.0880787022j
# The Q of the row of rods at the Bloch vector 5e-4, from multipoles with lattice sums, good to 1%.
NEAR_BOUND_STATE_Q = 2.5421063786 / (2 * 1.9220256e-7)


@pytest.fixture
def run(tmp_path):
    def quick(name):
        finding = import_module(name).main(quick=True, folder=tmp_path)
        assert list(tmp_path.glob(f"{name}*.png"))
        return finding

    return quick


def test_air_adds_eigenvalues_to_dtn_and_pml_but_not_to_the_integral_equation(run):
    counts = run("slab_pseudospectra")
    assert len(set(counts["lippmann-schwinger"])) == 1
    for name in ("dtn", "pml"):
        assert counts[name] == sorted(counts[name]) and counts[name][0] < counts[name][-1]


def test_the_indicator_lies_within_its_bounds_and_converges_at_rate_p_plus_one(run):
    curves = run("slab_convergence")
    # At the degree p = 2, an eigenvalue converges at the rate 2p and a field at p + 1.
    for name, rate in (("eigenvalue error", 4), ("L² indicator", 3), ("upper bound", 3)):
        assert np.log2(curves[name][-2] / curves[name][-1]) == pytest.approx(rate, abs=0.3)


def test_the_residual_is_of_the_size_of_the_true_error(run):
    assert all(0.2 < ratio < 3 for ratio in run("disk_line"))


def test_more_air_and_coarser_meshes_give_more_rejected_modes(run):
    rejected = run("disk_sorting")
    assert rejected["TM", 0.6, 3] > rejected["TM", 0.6, 2] > rejected["TM", 0.2, 2] == 0


def test_dtn_finds_the_squares_resonances_and_pml_adds_its_own_modes(run):
    # The demo names the source of its reference.
    spectra, reference = run("square"), import_module("square").REFERENCE
    assert paired_errors(frequencies(spectra["DtN"].modes), reference[:2]).max() < 1e-4
    assert "pml" in {mode.status for mode in spectra["PML"].modes}
    assert abs(frequencies(spectra["PML"])[:, None] / reference - 1).min(axis=1).max() < 2e-2


def test_resonances_crowd_at_the_pole_of_gold(run):
    spectrum = run("coated_disk")["TM"]
    (pole,) = spectrum.left_out
    assert (abs(frequencies(spectrum) - pole.frequency) < 0.12).sum() >= 4
    assert paired_errors(frequencies(spectrum), fr.exact.frequencies(spectrum.problem, left_out=[pole])).max() < 1e-5


def test_what_a_coarse_mesh_of_the_bump_accepts_is_near_a_converged_resonance(run):
    for coarse, converged in run("bump").values():
        assert paired_errors(frequencies(coarse)[:1], frequencies(converged)[:1]).max() < 1e-2
        assert abs(frequencies(coarse)[:, None] / frequencies(converged) - 1).min(axis=1).max() < 2e-2


def test_the_ball_has_a_monopole_and_three_dipoles(run):
    spectrum = run("ball")
    assert (
        len(spectrum.modes) == 4
        and paired_errors(frequencies(spectrum), fr.exact.frequencies(spectrum.problem)).max() < 1e-3
    )


def test_one_mode_explains_the_emission_in_the_cavity(run):
    purcell, ldos = run("rod_cavity")
    assert purcell > 3 and purcell == pytest.approx(ldos, rel=0.05)


def test_the_dimers_modes_give_its_extinction(run):
    np.testing.assert_allclose(*run("gold_dimer"), rtol=1e-3)


def test_the_disks_modes_repel(run):
    result = run("avoided_crossing")
    gaps = result.frequencies.real[:, 2:].min(axis=1) - result.frequencies.real[:, :2].max(axis=1)
    assert result.frequencies.shape == (5, 4) and gaps.argmin() == 2 and gaps.min() > 5e-3


def test_the_bottles_note_is_ngsolves_and_near_the_lumped_formulas(run):
    (computed,), (lumped,) = run("bottle")
    assert computed == pytest.approx(NGSOLVE_BOTTLE.real, rel=1e-4)
    assert lumped == pytest.approx(computed, rel=0.02)


def test_one_mode_explains_the_emission_at_the_nanorods_tip(run):
    purcell, ldos = run("nanorod")
    assert ldos > 300 and purcell == pytest.approx(ldos, rel=0.03)


def test_the_cylinders_q_peaks_at_the_supercavity(run):
    _, (before, at_peak) = run("supercavity")
    assert at_peak > 5e4 > 2 * before


def test_a_silver_bar_with_sharp_edges_has_its_dipole_and_no_modes_of_the_mesh(run):
    (mode,) = run("dolmen").modes
    assert (mode.status, mode.multipole) == ("resonance", "electric dipole") and 5 < mode.q_factor < 15


def test_a_gap_plasmon_turns_red_and_shrinks_as_the_gap_closes(run):
    (narrow, wide), (small, large) = run("particle_on_mirror")
    assert narrow > wide + 30 and 0 < 3 * small < large


def test_a_pillar_on_glass_has_the_resonance_of_an_independent_solver(run):
    assert paired_errors(frequencies(run("pillar_on_glass")), [NGSOLVE_PILLAR] * 2).max() < 1e-3


def test_q_falls_as_the_square_of_the_bloch_vector_beside_a_bound_state(run):
    at_centre, bloch, q_factors = run("bound_state")
    assert at_centre == np.inf
    assert q_factors * bloch**2 == pytest.approx(NEAR_BOUND_STATE_Q * 5e-4**2, rel=0.01)


def test_the_fano_line_has_the_modes_pole_and_its_q_falls_as_the_square_of_the_asymmetry(run):
    asymmetries, modes, responses = run("fano_metasurface")
    first, second = (mode.q_factor * asymmetry**2 for mode, asymmetry in zip(modes, asymmetries))
    assert first == pytest.approx(second, rel=0.01)
    for mode, response in zip(modes, responses):
        assert np.ptp(response.total_transmission) > 0.7
        # Across the line, t = (aω + b)/(ω - ω₀). So tω = aω + b + ω₀t, which is linear in a, b and ω₀.
        detuning = (response.frequencies - mode.frequency.real) / -mode.frequency.imag
        is_near = abs(detuning) < 3
        x, t = detuning[is_near], response.transmitted_amplitudes[is_near, 0]
        *_, pole = np.linalg.lstsq(np.column_stack([x, np.ones(len(x)), t]), t * x)[0]
        assert pole == pytest.approx(-1j, abs=0.02)
