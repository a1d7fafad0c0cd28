"""Guided waves near their cut-offs, which a PML absorbs slowly, and the continuum that begins there."""

from mpi4py import MPI

import numpy as np
import pytest
import random_sweep
from cases import GLASS, assert_keeps_promise, frequencies, solve_roughly, window
from random_stacks import plug_in_duct

import fenics_resonances as fr
from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.planning.task import prepare
from fenics_resonances.refinement import meshes
from fenics_resonances.scaled.branches import ABOVE_CUT_OFF, BELOW_CUT_OFF, branch_at, parts_on_branch
from fenics_resonances.scaled.continuum import Continuum

SLOW = fr.Material(sound_speed=0.5)


def glass_between_plates():
    return plug_in_duct("TM", "conductor", fr.Material(index=1.5), 0.675, window(3.18, 3.6, 1))


def test_a_resonance_just_above_a_cut_off_is_found():
    assert_keeps_promise(fr.solve(glass_between_plates().problem), [3.2287730039134 - 0.81217610131258j], 1e-11)


def test_on_cells_that_miss_the_slow_wave_the_drifting_resonance_leaves_the_list_in_doubt(monkeypatch):
    monkeypatch.setattr(Continuum, "slow_waves", lambda *_: np.empty(0, complex))
    monkeypatch.setattr(meshes, "MAX_MESHES", 1)
    spectrum = solve_roughly(glass_between_plates().problem, tolerance=1e-3, pml_strength=1.35, pml_outer_radius=300)
    assert {mode.status for mode in spectrum.modes} == {"pml"}
    assert "may hide" in spectrum.shortfalls[0]


@pytest.mark.parametrize("kind, seed", [("near_cut_off", 4), ("metal_guides", 5), ("metal_guides", 6)])
def test_ducts_and_gaps_between_metals_are_confirmed_on_both_sides_of_a_cut_off(kind, seed):
    outcome = random_sweep.judge(seed, kind, tolerance=1e-4)
    assert outcome.verdict == "confirmed" and outcome.resonances, outcome.detail


def test_a_window_across_a_cut_off_is_confirmed_on_both_sides(tmp_path):
    """One mode is trapped 0.1% below the cut-off π."""
    drawn = plug_in_duct("acoustic", "hard", fr.Material(sound_speed=0.98), 0.49, window(3.05, 3.25, 0.02))
    spectrum = fr.solve(drawn.problem, tolerance=1e-4, parities=["x+ y-"])
    assert_keeps_promise(spectrum, drawn.roots(drawn.problem.window))
    assert 0.998 < spectrum.resonances[0].frequency.real / np.pi < 1
    (point,) = spectrum.left_out
    assert point.frequency == pytest.approx(np.pi) and point.half_side < 1e-4
    assert "of the cut-off 3.141593" in str(spectrum)
    spectrum.save(tmp_path, plots=False)
    assert random_sweep.wrong_slopes(fr.load(tmp_path), drawn, frequencies(spectrum), drawn.problem.window) == 0


def test_each_frequency_takes_the_branch_of_its_nearest_cut_off():
    below, above = BELOW_CUT_OFF, ABOVE_CUT_OFF
    omega = np.array([0.5, 1 - 0.2j, 1.001, 1.4, 1.6, 2.5])
    assert branch_at([1, 2], omega).tolist() == [below, below, above, above, below, above]
    for branch in (below, above):
        parts = parts_on_branch([1, 2], [FrequencyBox(0.5, 3, -1, 0)], branch)
        assert len(parts) == 2 and (branch_at([1, 2], np.array([part.center for part in parts])) == branch).all()


def continuum_of(problem):
    return Continuum(prepare(MPI.COMM_SELF, problem).waves)


def test_the_slow_waves_of_a_duct_are_those_of_its_closed_form():
    continuum, stretch = continuum_of(plug_in_duct("TM", "conductor", GLASS, 1, window(3.2, 3.6, 1)).problem), 1 + 2j
    length = continuum.waves.structure.frame.length
    omega = np.array([3.2 - 0.5j, 3.0 - 0.01j])
    found = continuum.slow_waves(length * omega, stretch) / length
    for lateral in (np.sqrt(omega[0] ** 2 - np.pi**2), 1j * np.sqrt(np.pi**2 - omega[1] ** 2)):
        assert abs(found - lateral).min() < 2e-3


@pytest.mark.parametrize("width", [5e-2, 1e-3, 1e-6])
def test_the_continuum_is_seen_in_a_window_of_any_width(width):
    """The duct's plane wave lies along arg ω = -arctan σ."""
    continuum = continuum_of(plug_in_duct("acoustic", "hard", SLOW, 2, window(1.55, 1.55 + width, 0.4)).problem)
    assert continuum.meets_window(1 + 0.1j) and continuum.meets_window(1 + 0.25j)
    assert not continuum.meets_window(1 + 0.27j)


def test_a_mode_that_no_air_point_could_test_has_no_indicator(tmp_path):
    spectrum = fr.solve(glass_between_plates().problem, tolerance=1e-2)
    spectrum.save(tmp_path, plots=False)
    (mode,) = fr.load(tmp_path).sorted(1e-3).resonances
    assert np.isnan([mode.indicator, mode.paper_indicator]).all()
    assert ",resonance,nan," in (tmp_path / "resonances.csv").read_text()
    assert str(spectrum).splitlines()[1].split()[-2:] == ["-", "resonance"]
