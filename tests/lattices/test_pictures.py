"""Pictures of lattices show several cells, with the Bloch phase and no seams."""

from functools import cache

import numpy as np
import pytest
import pyvista
from PIL import Image
from running import EXAMPLES

import fenics_resonances as fr
from fenics_resonances.cli.main import main
from fenics_resonances.pictures.sections import Outlines, mode_sections

DENSE = fr.Material(permittivity=12)
OBLIQUE = [(1, 0), (1.3, 0.9)]
RADIUS = 0.3
PROBLEMS = {
    "line": ("TM", fr.Interval(bounds=(0, 0.3), material=DENSE), [(1,)], [0.2], (0.3, 1.5)),
    "grating": ("TM", fr.Disk(radius=RADIUS, material=DENSE), [(1, 0)], [0.3], (1.0, 2.6)),
    "crystal": ("TM", fr.Disk(center=(0.2, 0.1), radius=RADIUS, material=DENSE), OBLIQUE, [0.3, 0.1], (0.5, 2.5)),
    "solid": (
        "acoustic",
        fr.Ball(radius=RADIUS, material=fr.Material(sound_speed=0.5, density=2)),
        [(1, 0, 0), (0, 1, 0), (0.3, 0.2, 1)],
        [0.2, 0.1, 0.3],
        (0.5, 2.5),
    ),
}


@cache
def solved(name):
    physics, shape, vectors, bloch, real = PROBLEMS[name]
    lattice = fr.Lattice(vectors=vectors, bloch=bloch)
    window = fr.Window(real=real, imag=(-0.1, 0))
    return fr.solve(fr.Problem(physics=physics, shapes=[shape], lattice=lattice, window=window), tolerance=1e-2)


def sections_of(mode):
    return mode_sections(mode._solution, mode.number, Outlines(mode._solution))


def in_space(section, points):
    """A section's points with all their coordinates."""
    if not section.name:
        return points
    found = np.full((len(points), 3), float(section.name.split("=")[1]))
    found[:, ["xyz".index(label) for label in section.labels]] = points
    return found


@pytest.mark.parametrize("name", ["grating", "crystal", "solid"])
def test_a_picture_is_filled_with_the_modes_own_values_over_several_cells(name):
    mode = solved(name).resonances[0]
    for section in sections_of(mode):
        middles = section.field.corners.mean(axis=1)
        is_inside = ((section.bounds[0] < middles) & (middles < section.bounds[1])).all(axis=1)
        assert section.sides[0] > 2.5
        assert section.field.sizes[is_inside].sum() / 2 == pytest.approx(section.sides.prod(), rel=0.02)
        step = len(middles) // 200
        shown = section.field.values[::step, :, 0].mean(axis=1)
        true = mode.evaluate(in_space(section, middles[::step]))
        assert shown / np.linalg.norm(shown) == pytest.approx(true / np.linalg.norm(true), abs=3e-3)


def test_only_the_shapes_are_outlined_and_the_marked_cell_has_the_lattices_area():
    (section,) = sections_of(solved("crystal").resonances[0])
    centres = np.mgrid[-6:7, -6:7].reshape(2, -1).T @ OBLIQUE + (0.2, 0.1)
    distances = np.linalg.norm(section.outline.reshape(-1, 1, 2) - centres, axis=2)
    assert distances.min(axis=1) == pytest.approx(RADIUS, rel=1e-2)
    assert len(set(distances.argmin(axis=1))) >= 9
    sides = np.diff(section.unit_cell, axis=1)[:, 0]
    assert len(sides) == 4 and abs(np.linalg.det(sides[[0, 2]])) == pytest.approx(0.9)


def test_a_shape_that_joins_its_own_copies_has_no_outline_between_them():
    bars = [fr.Rectangle(size=(1, 0.4), material=DENSE)]
    lattice = fr.Lattice(vectors=[(1, 0), (0, 0.8)], bloch=[0.5, 0])
    problem = fr.Problem(physics="TM", shapes=bars, lattice=lattice, window=fr.Window(real=(0.5, 2), imag=(-0.1, 0)))
    (section,) = sections_of(fr.solve(problem, tolerance=1e-2).resonances[0])
    assert abs(np.diff(section.outline[..., 1])).max() < 1e-9


@pytest.mark.parametrize("name, cell, copies", [("line", 1, 3), ("crystal", 0.9, 9), ("solid", 1, 8)])
def test_an_export_is_one_body_of_several_cells_with_the_bloch_phase(tmp_path, monkeypatch, name, cell, copies):
    monkeypatch.setattr("fenics_resonances.pictures.grid.MOST_POINTS", 100_000)
    mode = solved(name).resonances[0]
    mode.export(tmp_path / "mode.vtu")
    grid = pyvista.read(tmp_path / "mode.vtu")
    dimension = solved(name).problem.lattice.dimension
    sizes = grid.compute_cell_sizes()[("Length", "Area", "Volume")[dimension - 1]]
    assert sizes.sum() == pytest.approx(copies * cell, rel=1e-6)
    assert not grid.connectivity()["RegionId"].any()
    step = grid.n_points // 100 + 1
    true = mode.evaluate(grid.points[::step, :dimension]).ravel()
    # In curved tetrahedra the two agree only to about the error of the field.
    assert (grid["real"] + 1j * grid["imag"])[::step] == pytest.approx(true, abs=3e-3 * abs(true).max())


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", ["line", "grating"])
def test_the_report_and_the_animation_are_written(tmp_path, monkeypatch, name):
    monkeypatch.setattr("fenics_resonances.pictures.field.FRAMES", 3)
    solved(name).save(tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text()
    assert page.count("<img") == 3 and "one unit cell" in page and "<td>inf</td>" in page
    solved(name).resonances[0].plot(tmp_path / "mode.gif")
    assert Image.open(tmp_path / "mode.gif").n_frames == 3


def test_the_complex_plane_has_a_cut_straight_down_from_each_threshold(tmp_path):
    (cut,) = solved("grating").plot(tmp_path / "plane.png").axes[0].lines
    assert cut.get_xdata() == pytest.approx([2 * np.pi * 0.3] * 2)
    assert cut.get_ydata()[0] == 0 and cut.get_ydata()[1] < -0.1


def test_a_far_field_picture_is_refused(tmp_path):
    with pytest.raises(fr.InputError, match="lattice: .* orders"):
        solved("grating").resonances[0].plot_far_field(tmp_path / "far.png")


@pytest.mark.parametrize("example", ["grating", "crystal", "metasurface"])
def test_check_draws_each_starter_file(tmp_path, example):
    assert main(["check", str(EXAMPLES / f"{example}.toml"), "--out", str(tmp_path / f"{example}.png")]) == 0
    assert (tmp_path / f"{example}.png").stat().st_size > 10_000
