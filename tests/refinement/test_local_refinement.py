"""Cuts where the error was measured, and the modes that are carried onto them."""

from dataclasses import replace

from mpi4py import MPI

import numpy as np
import pytest
from cases import GLASS, assert_keeps_promise, window

import fenics_resonances as fr
from fenics_resonances.fields.probe import Probe
from fenics_resonances.jobs import listing
from fenics_resonances.meshing.grading import grade_towards
from fenics_resonances.meshing.partition import Partition
from fenics_resonances.meshing.refining import refined
from fenics_resonances.meshing.ridges import numbered_edges
from fenics_resonances.planning import resolution
from fenics_resonances.planning.first_mesh import first_mesh
from fenics_resonances.planning.task import prepare
from fenics_resonances.refinement.level_solver import LevelSolver

# The lowest modes of the L-shaped membrane have these ω² (Trefethen and Betcke, 2006).
OF_L_SHAPE = np.sqrt([9.6397238440219, 15.197251926454])
L_SHAPE = np.array([(-1, -1), (1, -1), (1, 0), (0, 0), (0, 1), (-1, 1)])


def overlook_corners(monkeypatch):
    foreseen = resolution.choose_grading
    monkeypatch.setattr(resolution, "choose_grading", lambda *given: replace(foreseen(*given), size_points=[], cuts=[]))


def membrane(vertices):
    room = fr.Polygon(vertices=vertices.tolist(), material="background")
    return fr.Problem(physics="acoustic", shapes=[fr.Disk(radius=1.6, material="soft"), room])


def test_an_error_that_was_not_foreseen_is_removed_where_it_is_with_no_new_search(monkeypatch):
    overlook_corners(monkeypatch)
    searches, locate = [], LevelSolver.locate
    monkeypatch.setattr(LevelSolver, "locate", lambda *given: searches.append(given[0]._space) or locate(*given))
    spectrum = fr.solve(membrane(L_SHAPE), window(2.9, 3.3, 0.01), tolerance=1e-6)
    assert_keeps_promise(spectrum, OF_L_SHAPE[:1])
    (first,) = searches
    assert len(first.cells) < spectrum.settings["cells"] < 2.5 * len(first.cells)


def test_a_sector_that_is_finished_keeps_its_field_when_the_mesh_is_cut_for_another(monkeypatch):
    """The second mode is odd about the membrane's mirror line, and far smoother at the corner than the first."""
    problem, points = membrane(L_SHAPE @ [(1, -1), (1, 1)] / np.sqrt(2)), [(-0.3, 0.5), (0.2, -0.6), (-0.05, 0.02)]
    expected = fr.solve(problem, window(2.9, 4, 0.01), tolerance=1e-4).resonances[1].evaluate(points)
    overlook_corners(monkeypatch)
    carried, carry = [], listing._on_last_space
    monkeypatch.setattr(listing, "_on_last_space", lambda *given: carried.append(given[2].cells) or carry(*given))
    spectrum = fr.solve(problem, window(2.9, 4, 0.01), tolerance=1e-5)
    assert_keeps_promise(spectrum, OF_L_SHAPE)
    assert len({len(cells) for cells in carried}) == 2
    assert spectrum.resonances[1].evaluate(points) ** 2 == pytest.approx(expected**2, abs=5e-3)


def first_cells(shape, physics):
    task = prepare(MPI.COMM_SELF, fr.Problem(physics=physics, shapes=[shape], window=window(0.5, 0.6, 0.1)))
    return task, first_mesh(MPI.COMM_SELF, task, np.inf)[1]


@pytest.mark.parametrize(
    "shape, physics",
    [
        (fr.Disk(radius=1, material=GLASS), "TM"),
        (fr.Ball(radius=1, material=GLASS), "maxwell"),
        (fr.Box(size=(1, 1.1, 1.2), material=GLASS), "maxwell"),
    ],
)
def test_a_field_is_the_same_on_the_finer_mesh(shape, physics):
    task, cells = first_cells(shape, physics)
    cells, generator = cells.of_order(1), np.random.default_rng(0)
    refinement = refined(cells, generator.random(len(numbered_edges(cells)[0])).round() ** 2, 0.25, 1e-6)
    coarse, fine = (task.scatterer.space(Partition(MPI.COMM_SELF, each), 2) for each in (cells, refinement.cells))
    field = generator.normal(size=(len(coarse.zeros(1)), 1)) + 0j
    points = generator.uniform(-0.5, 0.5, (20, shape.dimension))
    carried = Probe(fine, points).values(fine.from_coarser(coarse, field, refinement))
    assert len(refinement.cells) > 2 * len(cells)
    assert carried == pytest.approx(Probe(coarse, points).values(field), abs=1e-9)


def test_cells_at_a_sharp_edge_grow_thin_and_stay_long():
    task, cells = first_cells(fr.Box(size=(1, 1.1, 1.2), material=GLASS), "maxwell")
    corners = np.array([corner.point for corner in task.waves.survey.corners])
    counts = []
    for size in (1e-2, 1e-3, 1e-4):
        graded = grade_towards(cells, np.pad(corners, ((0, 0), (0, 1)), constant_values=size), 0.1)
        assert graded.volumes().sum() == pytest.approx(cells.volumes().sum(), rel=1e-6)
        counts.append(len(graded))
    # Each tenfold step adds one layer of cells, where cells of a fair shape would add ten times as many.
    assert 0 < counts[2] - counts[1] < 1.5 * (counts[1] - counts[0])
