"""A bound isn't shown as a value, and a test that wasn't run isn't shown as passed."""

import csv
from dataclasses import replace
from types import SimpleNamespace

import cases
import numpy as np
import pytest
from matplotlib.figure import Figure

import fenics_resonances as fr
from fenics_resonances.pictures.labels import mode_title
from fenics_resonances.pictures.spectrum import draw_spectrum


@pytest.mark.parametrize("q_error, text", [(1e-3, "Q = 1247"), (2.0, "Q > 1247")])
def test_the_title_of_a_field_tells_a_bound_on_q_from_a_value(q_error, text):
    mode = replace(cases.solved(cases.slab).resonances[0], q_factor=1247.0, q_error=q_error)
    assert text in mode_title(mode._solution, mode, None)


def test_a_mode_that_was_not_tested_is_drawn_and_named_so():
    first, second, *_ = cases.solved(cases.slab).resonances
    modes = [replace(first, indicator=np.nan), replace(second, indicator=0.0)]
    report = SimpleNamespace(critical_points=[], left_out=[])
    axes = Figure().add_subplot()
    draw_spectrum(SimpleNamespace(solution=first._solution, modes=modes, report=report), axes)
    drawn = {dots.get_label(): dots.get_offsets().tolist() for dots in axes.collections}
    assert drawn["resonance, not tested"] == [[first.frequency.real, first.frequency.imag]]
    assert drawn["resonance"] == [[second.frequency.real, second.frequency.imag]]


def test_a_sweep_marks_its_bounds_on_q(tmp_path):
    (tmp_path / "sweep.csv").write_text("value,track,real,imag,q_factor,error_estimate,converged\n")
    problem = cases.slab(material=fr.Material(index=2)).replace(window=cases.window(1, 2, 1))
    result = fr.sweep(problem, "shapes[0].material.index", [2, 2.1], out=tmp_path)
    with open(tmp_path / "sweep.csv") as stream:
        assert {row["q_is_lower_bound"] for row in csv.DictReader(stream)} == {"False"}

    # A value, a bound, a mode with no loss at all, and one outside the window.
    frequencies = np.array([[1 - 0.01j], [1 - 1e-9j], [1], [np.nan]])
    q_factors = np.array([[50], [1247], [np.inf], [np.nan]])
    result = replace(result, values=np.arange(4), frequencies=frequencies, q_factors=q_factors, shortfalls=[[]] * 4)
    assert result.q_is_lower_bound.ravel().tolist() == [False, True, False, False]
    drawn = {line.get_marker(): line.get_ydata() for line in result.plot(tmp_path / "a.png").axes[1].lines}
    assert drawn["^"].tolist() == [1247] and 1247 not in drawn["."] and 50 in drawn["."]
