"""A mode's picture frames the structure and its field, and says what it shows."""

import cases
import numpy as np
import pytest

import fenics_resonances as fr
from fenics_resonances.pictures.gallery import plot_gallery
from fenics_resonances.pictures.sections import Outlines, mode_sections, phase_of_peak
from fenics_resonances.problem.parameters import in_words
from fenics_resonances.results.table import table_cells


def wire_on_glass():
    return cases.wire_on_glass().replace(length_unit="um", window=fr.Window(wavelength=(2.7, 3.9), min_q=3))


def sections_of(mode):
    return mode_sections(mode._solution, mode.number, Outlines(mode._solution))


def test_a_long_pipe_lies_down_and_fills_its_picture():
    shapes = [fr.Cylinder(radius=0.06, height=2, material="hard")]
    shapes.append(fr.Cylinder(center=(0, 0, 0.05), radius=0.05, height=2, material="background"))
    problem = fr.Problem(physics="acoustic", shapes=shapes, window=cases.window(0.6, 1, 0.1))
    (mode,) = fr.solve(problem, tolerance=1e-3).resonances
    section = sections_of(mode)[0]
    assert section.labels[0] == "z"
    assert 2 < section.sides[0] < 2.7 and 0.12 < section.sides[1] < 0.7


def test_a_mode_that_was_solved_in_a_quarter_is_shown_whole_with_both_its_signs():
    box = fr.Rectangle(size=(2, 1), material=fr.Material(index=3))
    spectrum = fr.solve(fr.Problem(physics="TM", shapes=[box]), cases.window(0.6, 0.9, 0.2), tolerance=1e-3)
    (mode,) = spectrum.resonances
    (section,) = sections = sections_of(mode)
    x, values = section.field.corners[..., 0].ravel(), (phase_of_peak(sections) * section.field.values).real.ravel()
    assert (section.bounds[0] < (-1, -0.5)).all() and (section.bounds[1] > (1, 0.5)).all()
    assert sorted([values[x < -0.5].mean(), values[x > 0.5].mean()]) == pytest.approx([-0.7, 0.7], abs=0.3)


def test_a_wall_is_drawn_only_on_the_side_that_has_one():
    ground = fr.Layer(bounds=(-np.inf, 0), material="conductor")
    block = fr.Rectangle(center=(0, 0.5), size=(1, 1), material=fr.Material(index=3))
    problem = fr.Problem(physics="TE", shapes=[block], layers=[ground], window=cases.window(0.5, 2, 0.4))
    (section,) = sections_of(fr.solve(problem, tolerance=1e-3).resonances[0])
    assert section.bounds[0, 1] < 0 and section.bounds[1, 1] <= section.field.corners[..., 1].max() + 1e-12


def test_a_substrate_is_shown_and_named_and_the_axes_have_units(tmp_path):
    mode = fr.solve(wire_on_glass(), tolerance=1e-3).resonances[0]
    figure = plot_gallery(mode._solution, [mode], "um", tmp_path / "sheet.png")
    picture, *_, bar = sorted(figure.axes, key=lambda axes: bool(axes.get_xlabel().count("$")))
    assert (picture.get_xlabel(), picture.get_ylabel()) == ("x (µm)", "y (µm)")
    (name,) = picture.texts
    assert name.get_text() == "glass" and picture.get_ylim()[0] < name.get_position()[1] < 0
    assert bar.get_xlabel() == "magnetic field $H_z$ (normalised)"


@pytest.mark.parametrize(
    "parameter, words",
    [
        ("shapes[0].center[1]", "centre y of the rectangle (µm)"),
        ("shapes[0].material.index", "refractive index of the rectangle"),
        ("materials.glass.index", "refractive index of glass"),
    ],
)
def test_a_swept_parameter_is_named_in_words(parameter, words):
    assert in_words(wire_on_glass(), parameter) == words


def test_a_column_has_one_notation_and_one_resonance_is_singular():
    disk = cases.disk(material=fr.Material(index=3.5))
    spectrum = fr.solve(disk, cases.window(3.2, 3.6, 0.2), tolerance=1e-3)
    _, *rows = table_cells(spectrum._record)
    assert np.ptp(np.log10([mode.q_factor for mode in spectrum.resonances])) > 3
    assert all("e" in row[2] for row in rows)
    assert str(fr.solve(cases.slab(), cases.window(0.5, 1, 1))).splitlines()[-1].startswith("1 resonance;")
