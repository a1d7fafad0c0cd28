"""Cuts keep a unit cell's faces matching, and don't depend on where in the lattice those faces lie."""

from dataclasses import replace
from itertools import product

from mpi4py import MPI

import numpy as np
import pytest
from lattice_meshes import OBLIQUE, bent, unit_cell, with_brick

from fenics_resonances.fields.edge_elements import EdgeSpace
from fenics_resonances.fields.periodic import Pairing
from fenics_resonances.formulations.maxwell import nedelec
from fenics_resonances.meshing.cells import mirror_mark
from fenics_resonances.meshing.grading import add_skins, cut_beside_surfaces, grade_towards, refine_round
from fenics_resonances.meshing.images import Images
from fenics_resonances.meshing.partition import Partition
from fenics_resonances.meshing.periodic import paired_sides
from fenics_resonances.meshing.refining import refined
from fenics_resonances.meshing.ridges import numbered_edges, sharp_ridges
from fenics_resonances.meshing.slicing import fitted_to_planes, lie_across
from fenics_resonances.meshing.splitting import split_edges
from fenics_resonances.meshing.symmetry import mark_planes
from fenics_resonances.meshing.walls import cut_along_walls, without_walls

# Of a brick with half the cell's sides: across one face, across a corner, up to one face, and up to a corner.
CENTERS = [(0.5, 0, 0), (0.5, 0.5, 0.5), (0.25, 0, 0.5), (-0.25, 0.25, -0.25)]


def assert_is_whole_crystal(cells, periods):
    """`paired_sides` raises if two faces don't match."""
    assert len(paired_sides(cells)) == len(periods)
    assert not len(cells.outer_sides())
    assert np.count_nonzero(cells.facet_marks) == len(cells.facet_sides()[0])
    assert cells.volumes().sum() == pytest.approx(abs(np.linalg.det(periods)))


def random_scores(cells, generator):
    count = len(numbered_edges(cells)[0])
    return generator.random(count) * (generator.permutation(count) < count / 3)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("counts", [(1, 1), (4, 2), (1, 1, 1), (2, 1, 2)])
def test_random_cuts_keep_the_faces_matching(counts, seed):
    periods = OBLIQUE[len(counts)]
    cells = bent(unit_cell(periods, counts, seed=seed), periods)
    generator = np.random.default_rng(seed)
    for _ in range(2):
        edges = generator.permuted(generator.permutation(numbered_edges(cells)[0]), axis=1)[::3]
        cells = split_edges(cells, edges, generator.uniform(0.2, 0.8, len(edges)))
        assert_is_whole_crystal(cells, periods)


@pytest.mark.parametrize("counts", [(1, 1), (4, 4), (1, 1, 1), (2, 2, 2)])
def test_refined_cells_match_and_know_their_places_in_their_parents(counts):
    periods = OBLIQUE[len(counts)]
    cells = bent(with_brick(unit_cell(periods, counts), periods, 0.25, 0.25), periods)
    generator = np.random.default_rng(0)
    for _ in range(2):
        refinement = refined(cells, random_scores(cells, generator), 0.2, 1e-6)
        assert len(refinement.cells) > len(cells)
        assert_is_whole_crystal(refinement.cells, periods)
        for cell in generator.choice(len(refinement.cells), 40):
            corners = cells[refinement.parents[[cell]]].points(refinement.places[cell])[0]
            assert abs(corners - refinement.cells.corners[cell]).max() < 1e-13
        cells = refinement.cells


def test_a_bloch_field_carries_over_to_a_refined_mesh():
    periods, bloch = OBLIQUE[3], (0.13, -0.31, 0.22)
    cells = bent(unit_cell(periods, (1, 2, 1)), periods)
    generator = np.random.default_rng(0)
    refinement = refined(cells, random_scores(cells, generator), 0.2, 1e-6)
    coarse, fine = (EdgeSpace(Partition(MPI.COMM_WORLD, each), nedelec, 3) for each in (cells, refinement.cells))

    def tied(space, field):
        pairing = Pairing.of(space, periods)
        result = field.astype(complex)
        result[pairing.rows] = 0
        np.add.at(result, pairing.rows, pairing.weights_at(bloch) * field[pairing.columns])
        return result

    field = tied(coarse, generator.normal(size=coarse.size))
    carried = fine.from_coarser(coarse, field[:, None], refinement)[:, 0]
    assert abs(tied(fine, carried) - carried).max() < 1e-11 * abs(carried).max()


def crystal_of_bricks(dimension, center):
    periods = OBLIQUE[dimension]
    return with_brick(unit_cell(periods, (4,) * dimension), periods, center[:dimension], 0.25)


def ridge_middles(cells, periods, center):
    """Each sharp ridge's middle, in eighths of the periods from the nearest image of a point, without repeats."""
    fractions = cells.vertex_places()[sharp_ridges(cells)].mean(axis=1) @ np.linalg.inv(periods) - center
    return np.unique((8 * (fractions - fractions.round())).round().astype(int), axis=0).tolist()


@pytest.mark.parametrize("center", CENTERS)
@pytest.mark.parametrize("dimension", [2, 3])
def test_only_a_bricks_own_corners_or_edges_are_sharp(dimension, center):
    found = ridge_middles(crystal_of_bricks(dimension, center), OBLIQUE[dimension], center[:dimension])
    middles = np.array(list(product((-2, -1, 1, 2), repeat=dimension)))
    assert found == middles[(abs(middles) == 2).sum(axis=1) == 2].tolist()


def test_a_flat_wall_that_crosses_slanting_faces_is_smooth():
    cells = with_brick(unit_cell(OBLIQUE[3], (2, 2, 4), periods=2), OBLIQUE[3], 0, (1, 1, 0.25))
    assert not len(sharp_ridges(cells)) and not len(sharp_ridges(without_walls(cells, [1])))


def test_the_far_face_of_a_half_cell_is_a_mirror():
    cells = with_brick(unit_cell(np.eye(2), (4, 4)), np.eye(2), (0.5, 0), 0.25)
    half = mark_planes(cells[cells.corners[..., 0].mean(axis=1) > 0], [mirror_mark(0)])
    assert ridge_middles(half, np.eye(2), 0) == [[2, -2], [2, 2]]


def graded(cells):
    """Towards points that name only one image of each vertex of a sharp ridge."""
    points = cells.vertex_places()[np.unique(sharp_ridges(cells))]
    points = points[(points @ np.linalg.inv(OBLIQUE[cells.dimension]) < 0.49).all(axis=1)]
    rows = np.zeros((len(points), 4))
    rows[:, : cells.dimension], rows[:, 3] = points, 0.07
    return grade_towards(cells, rows, 0.2)


CUTS = {
    "flat cells": lambda cells: cut_beside_surfaces(cells, [(0, 1)]),
    "inner flat cells": lambda cells: cut_beside_surfaces(cells, [(1, 0)]),
    "refined": lambda cells: refined(cells, np.ones(len(numbered_edges(cells)[0])), 0.25, 1e-6).cells,
}


def vertices_round(cells, center):
    """In millionths of the periods from a point, modulo the periods, without repeats."""
    fractions = cells.vertex_places() @ np.linalg.inv(OBLIQUE[cells.dimension]) - center
    return np.unique((1e6 * fractions).round().astype(int) % 10**6, axis=0).tolist()


@pytest.mark.parametrize("cut", CUTS)
@pytest.mark.parametrize("dimension", [2, 3])
def test_a_brick_is_cut_alike_wherever_the_faces_meet_it(dimension, cut):
    whole = crystal_of_bricks(dimension, (0, 0, 0))
    expected = CUTS[cut](whole)
    assert len(expected) > len(whole)
    for center in CENTERS:
        cells = CUTS[cut](crystal_of_bricks(dimension, center))
        assert_is_whole_crystal(cells, OBLIQUE[dimension])
        assert vertices_round(cells, center[:dimension]) == vertices_round(expected, 0)


REPEATED_CUTS = {
    "graded": graded,
    "skins": lambda cells: add_skins(cells, {1: 0.01}),
    "outer skins": lambda cells: add_skins(cells, {0: 0.03}),
}


@pytest.mark.parametrize("cut", REPEATED_CUTS)
@pytest.mark.parametrize("dimension", [2, 3])
def test_a_brick_gets_as_many_flat_cells_wherever_the_faces_meet_it(dimension, cut):
    """Where their vertices lie depends on the order of the cuts, and so on the numbering, even without a lattice."""
    whole = crystal_of_bricks(dimension, (0, 0, 0))
    expected = np.bincount(REPEATED_CUTS[cut](whole).regions)
    assert expected.sum() > len(whole)
    for center in CENTERS:
        cells = REPEATED_CUTS[cut](crystal_of_bricks(dimension, center))
        assert_is_whole_crystal(cells, OBLIQUE[dimension])
        assert np.bincount(cells.regions).tolist() == expected.tolist()


@pytest.mark.parametrize("dimension", [2, 3])
def test_all_cuts_in_turn_keep_the_faces_matching(dimension):
    periods = OBLIQUE[dimension]
    cells = with_brick(
        unit_cell(periods, (3, 2, 2)[:dimension]), periods, (1 / 3, 0.25, 0)[:dimension], (0.2, 0.3, 1)[:dimension]
    )
    cells = refined(cells, random_scores(cells, np.random.default_rng(1)), 0.3, 1e-6).cells
    cells = add_skins(cut_beside_surfaces(graded(cells), [(0, 1)]), {1: 0.03})
    assert_is_whole_crystal(refine_round(cells, periods[0] / 2, 0.2, 1), periods)


def test_vertices_move_onto_a_plane_with_their_images():
    vectors = np.array([[1, 0.1, 0], [0.3, 0.9, 0], [0, 0, 1]])
    cells = unit_cell(vectors, (2, 2, 4), periods=2)
    heights = cells.nodes[..., 2]
    wavy = heights + 0.3 * (0.25 - heights**2) * np.cos(2 * np.pi * cells.nodes @ np.linalg.inv(vectors)[:, 0])
    cells = replace(cells, nodes=np.dstack([cells.nodes[..., :2], wavy]))
    held = paired_sides(cells)[0].vertices[0, :5]
    fitted = fitted_to_planes(cells, [-0.1, 0.27], held.ravel())
    assert len(paired_sides(fitted)) == 2 and not lie_across(fitted.nodes, [-0.1, 0.27]).any()


@pytest.mark.parametrize("dimension", [2, 3])
def test_each_side_of_a_sheet_that_crosses_the_faces_has_its_own_partners(dimension):
    periods = OBLIQUE[dimension]
    cells = unit_cell(periods, (1, 1, 2)[-dimension:], periods=dimension - 1)
    inner = cells.facet_sides()[1].reshape(-1, 2)
    heights = cells.facet_nodes(inner) @ np.linalg.inv(periods)[:, -1]
    cells = cut_along_walls(cells.marked(inner[(abs(heights) < 1e-9).all(axis=1)], 2))
    # The sheet's vertices above it, those below it, and those of the top and of the bottom.
    assert len(np.unique(Images.of(cells).originals)) == 4
    assert not len(sharp_ridges(cells))
    finer = refined(cells, random_scores(cells, np.random.default_rng(0)), 0.2, 1e-6).cells
    assert len(paired_sides(finer)) == dimension - 1
