"""The constraint of a lattice, against the plane waves of a uniform medium."""

from dataclasses import replace
from types import SimpleNamespace

from mpi4py import MPI

import numpy as np
import pytest
from empty_lattice import exact_squares, lattice_operator, reduced_matrices, squared_frequencies
from lattice_meshes import OBLIQUE, bent, unit_cell, with_brick
from running import script

from fenics_resonances.assembly.essential import constraint_of
from fenics_resonances.errors import SolverError
from fenics_resonances.fields.periodic import Pairing
from fenics_resonances.fields.space import Space
from fenics_resonances.formulations.scalar import Scalar
from fenics_resonances.geometries.frame import Frame, Mirror
from fenics_resonances.meshing.cells import mirror_mark
from fenics_resonances.meshing.partition import Partition
from fenics_resonances.meshing.symmetry import mark_planes
from fenics_resonances.meshing.walls import without_walls

BLOCH = np.array([0.13, -0.31, 0.22])


@pytest.mark.parametrize(
    "counts, degree, is_light, tolerance",
    [((1,), 8, False, 1e-3), ((1, 1), 8, False, 1e-3), ((3, 2), 8, False, 1e-8), ((1, 2, 1), 4, False, 2e-2)]
    + [((1, 1, 1), 4, True, 2e-2), ((2, 1, 2), 4, True, 1e-2)],
)
def test_an_empty_oblique_lattice_has_the_frequencies_of_its_plane_waves(counts, degree, is_light, tolerance):
    periods, bloch = OBLIQUE[len(counts)], BLOCH[: len(counts)]
    found = squared_frequencies(lattice_operator(unit_cell(periods, counts), periods, bloch, degree, is_light))
    count = 6 if is_light else 3
    assert found[:count] == pytest.approx(exact_squares(periods, bloch, is_light)[:count], rel=tolerance)


def test_curved_cells_give_the_same_frequencies():
    periods, bloch = OBLIQUE[2], BLOCH[:2]
    cells = bent(unit_cell(periods, (3, 3)), periods)
    found = squared_frequencies(lattice_operator(cells, periods, bloch, 8))
    assert found[:5] == pytest.approx(exact_squares(periods, bloch)[:5], rel=1e-7)


def test_the_transposed_operator_is_that_of_the_opposite_bloch_vector():
    cells = unit_cell(OBLIQUE[3], (1, 1, 1))
    forward = lattice_operator(cells, OBLIQUE[3], BLOCH, 4, True)
    backward = lattice_operator(cells, OBLIQUE[3], -BLOCH, 4, True)
    with forward, backward:
        assert not forward.is_symmetric
        for first, second in zip(reduced_matrices(forward), reduced_matrices(backward)):
            assert abs(first.T - second).max() < 1e-13 * abs(first).max() < abs(first - second).max()


@pytest.mark.parametrize("bloch", [(0, 0), (0.5, 0), (-0.5, 1.5), (3, 0.5)])
def test_whole_and_half_fractions_keep_the_operator_symmetric(bloch):
    with lattice_operator(unit_cell(OBLIQUE[2], (2, 1)), OBLIQUE[2], bloch, 8) as operator:
        assert operator.is_symmetric and not operator.constraint.ties.weights.imag.any()


def half_cell(periods, counts):
    cells = unit_cell(periods, counts)
    return mark_planes(cells[cells.corners[..., 0].mean(axis=1) > 0].renumbered(), [mirror_mark(0)])


@pytest.mark.parametrize("fraction", [0, 0.5])
@pytest.mark.parametrize("is_light", [False, True])
def test_both_parities_of_a_half_cell_give_the_frequencies_of_the_whole(fraction, is_light):
    periods = np.array([[1.1, 0, 0], [0, 0.9, 0.1], [0, 0.3, 0.8]])
    bloch = (fraction, 0.13, -0.21)
    cells = half_cell(periods, (2, 1, 2))
    found = []
    for parity in (1, -1):
        operator = lattice_operator(cells, periods, bloch, 4, is_light, (Mirror(0, ()),), (parity,))
        found.extend(squared_frequencies(operator))
    count = 6 if is_light else 3
    assert np.sort(found)[:count] == pytest.approx(exact_squares(periods, bloch, is_light)[:count], rel=2e-2)


def test_a_lone_face_without_a_mirror_is_an_error():
    with pytest.raises(SolverError, match="only one of the two faces"):
        lattice_operator(half_cell(np.eye(2), (2, 1)), np.eye(2), (0, 0), 8)


@pytest.mark.parametrize("center", [(-0.375, -0.375), (0.375, -0.375), (0.375, 0.125)])
def test_a_wall_that_touches_one_face_fixes_its_images_too(center):
    periods = OBLIQUE[2]
    cells = without_walls(with_brick(unit_cell(periods, (4, 4)), periods, center, 0.125), [1])
    # The wall's image lies beyond the opposite face, which has its mark there.
    free = cells.facet_sides()[0]
    fractions = cells.facet_nodes(free).mean(axis=1) @ np.linalg.inv(periods) - center
    cells = cells.marked(free[(abs(fractions - fractions.round()) < 0.126).all(axis=1)], 1)
    space = Space(Partition(MPI.COMM_WORLD, cells), Scalar.element, 1)
    frame = Frame((0, 0), 1, periods=tuple(map(tuple, periods)))
    structure = SimpleNamespace(frame=frame, bloch=BLOCH[:2], essential_walls=[1])
    constraint = constraint_of(structure, space, Pairing.of(space, periods), added_rows=2)
    # Of the torus's 16 vertices, the wall has 4.
    assert constraint.is_free.sum() == 12 + 2 and constraint.is_free[-2:].all()
    assert np.count_nonzero(constraint.is_free[constraint.ties.columns]) == len(constraint.ties)
    hard = SimpleNamespace(frame=frame, bloch=BLOCH[:2], essential_walls=[])
    assert constraint_of(hard, space, Pairing.of(space, periods)).is_free.sum() == 16


def test_the_end_of_a_pml_is_fixed_on_both_faces():
    periods = np.eye(2)[:1]
    space = Space(Partition(MPI.COMM_WORLD, unit_cell(np.eye(2), (2, 3), periods=1)), Scalar.element, 2)
    structure = SimpleNamespace(frame=replace(Frame((0, 0), 1), periods=periods), bloch=(0.2,), essential_walls=[])
    constraint = constraint_of(structure, space, Pairing.of(space, periods), has_pml=True)
    assert constraint.is_free.sum() == 4 * 5 and len(constraint.ties) == 5


def test_partners_may_lie_on_different_ranks():
    source = """
        from empty_lattice import *
        from lattice_meshes import OBLIQUE, unit_cell

        for counts, degree, is_light in [((1, 1), 8, False), ((2, 1, 1), 4, True)]:
            periods, bloch = OBLIQUE[len(counts)], [0.13, -0.31, 0.22][: len(counts)]
            operator = lattice_operator(unit_cell(periods, counts), periods, bloch, degree, is_light)
            exact = exact_squares(periods, bloch, is_light)
            assert np.allclose(squared_frequencies(operator)[:4], exact[:4], rtol=1e-2)
    """
    script(source, ranks=3)
