"""Properties that hold for any structure, tried on shapes that have no exact solution."""

import cases
import numpy as np
import pytest
from cases import frequencies, paired_errors, solved, window
from hypothesis import given, settings
from hypothesis import strategies as st
from running import script

import fenics_resonances as fr

KITE = np.array([(0, 0), (1.3, -0.4), (2, 0.3), (0.9, 1.1)])


def kite(angle=0.0, shift=(0, 0), scale=1.0):
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    shape = fr.Polygon(vertices=(scale * (KITE @ turn + shift)).tolist(), material=fr.Material(index=2.5))
    return fr.Problem(physics="TM", shapes=[shape], window=window(1 / scale, 3 / scale, 0.5 / scale))


@settings(max_examples=5)
@given(st.floats(0, 6.3), st.tuples(st.floats(-100, 100), st.floats(-100, 100)), st.floats(-8, 8))
def test_moving_rotating_and_rescaling_change_nothing(angle, shift, exponent):
    moved = fr.solve(kite(angle, shift, 10**exponent))
    assert paired_errors(frequencies(moved) * 10**exponent, frequencies(solved(kite))).max() < 2e-6


@settings(max_examples=4)
@given(st.floats(1.1, 2.9))
def test_a_window_holds_what_its_two_halves_hold(cut):
    halves = [frequencies(fr.solve(kite(), window(left, right, 0.5))) for left, right in ((1, cut), (cut, 3))]
    assert paired_errors(np.concatenate(halves), frequencies(solved(kite))).max() < 2e-6


@settings(max_examples=3)
@given(st.floats(0.4, 0.9), st.sampled_from(["TM", "TE"]))
def test_pml_agrees_with_dtn(minor, physics):
    shapes = [fr.Ellipse(semi_axes=(minor, 1.2), material=fr.Material(index=2.5))]
    dtn, pml = (
        fr.solve(kite().replace(physics=physics, shapes=shapes), truncation=t, tolerance=1e-4) for t in ("dtn", "pml")
    )
    assert paired_errors(frequencies(pml), frequencies(dtn)).max() < 2e-4


@pytest.mark.parametrize(
    "nanometre, length_unit, unit, per_ev", [(1e-3, "µm", "eV", 1), (1e-9, "m", "THz", 241.798924208)]
)
def test_units_change_neither_resonances_nor_verdicts(nanometre, length_unit, unit, per_ev):
    problem = cases.coated_disk("TE", "gold", nanometre, length_unit)
    spectrum = fr.solve(problem, window(per_ev, 2.2 * per_ev, 0.2 * per_ev, unit=unit), tolerance=1e-8)
    reference = solved(cases.coated_disk, "TE", tolerance=1e-8)
    assert [mode.status for mode in spectrum.modes] == [mode.status for mode in reference.modes]
    assert paired_errors(frequencies(spectrum) / per_ev, frequencies(reference)).max() < 2e-8
    assert spectrum.modes[0].wavelength == pytest.approx(1239.84198 * nanometre / reference.modes[0].frequency.real)


def test_a_window_of_wavelengths_keeps_the_modes_of_high_enough_q():
    spectrum = fr.solve(cases.coated_disk(), fr.Window(wavelength=(580, 1100), min_q=8))
    everything = solved(cases.coated_disk, "TE", tolerance=1e-8).resonances
    wanted = [mode for mode in everything if mode.q_factor > 8]
    assert len(wanted) < len(everything) and spectrum.unit == "eV"
    assert paired_errors(frequencies(spectrum), frequencies(wanted)).max() < 1e-6


SPREAD_OUT = """
    shapes = [
        fr.Ellipse(center=(-1, 0), semi_axes=(150, 220), material=fr.Material(index="3 + r/900")),
        fr.Disk(center=(420, 0), radius=40, material="silver"),
    ]
    lopsided = fr.Problem(physics="TE", shapes=shapes, length_unit="nm", window=cases.window(1, 1.6, 0.15, unit="eV"))
    spectra = [fr.solve(lopsided, tolerance=1e-5), fr.solve(lopsided, truncation="pml", tolerance=1e-4)]
    # Two cells, so that a third rank has none.
    spectra.append(fr.solve(cases.slab(), cases.window(0.5, 2, 1), degree=10, mesh_size=1, radius=1))
    assert all(spectrum.converged for spectrum in spectra)
    owners = MPI.COMM_WORLD.allgather(2 in spectra[0]._solution.space.cells.regions)
    assert len(owners) == 1 or not all(owners)
    if MPI.COMM_WORLD.rank == 0:
        np.savez(sys.argv[1], *map(cases.frequencies, spectra))
"""


def test_one_two_and_three_ranks_agree_even_if_one_owns_no_metal(tmp_path):
    for ranks in (1, 2, 3):
        script(SPREAD_OUT, tmp_path / f"{ranks}.npz", ranks=ranks)
    serial = np.load(tmp_path / "1.npz")
    for ranks in (2, 3):
        for key, values in np.load(tmp_path / f"{ranks}.npz").items():
            assert paired_errors(values, serial[key]).max() < 1e-6
