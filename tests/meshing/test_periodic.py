"""The partners on a unit cell's faces."""

from dataclasses import replace

import numpy as np
import pytest
from lattice_meshes import OBLIQUE, bent, unit_cell

from fenics_resonances.errors import SolverError
from fenics_resonances.meshing.cells import period_mark
from fenics_resonances.meshing.periodic import paired_sides


@pytest.mark.parametrize("counts", [(1,), (3,), (1, 1), (3, 2), (1, 1, 1), (2, 1, 3)])
def test_partners_lie_a_period_apart(counts):
    periods = OBLIQUE[len(counts)]
    cells = bent(unit_cell(periods, counts), periods)
    pairs = paired_sides(cells)
    assert [pair.period for pair in pairs] == list(range(len(counts)))
    for pair, period in zip(pairs, periods):
        assert pair.translation * np.sign(pair.translation @ period) == pytest.approx(period)
        first, second = cells.vertex_places()[pair.vertices]
        assert abs(second - first - pair.translation).max() < 1e-14
        assert 2 * len(first) == np.count_nonzero(cells.facet_marks == period_mark(pair.period))


def test_the_far_face_of_a_half_cell_has_no_partner():
    cells = unit_cell(np.eye(3), (2, 2, 2), periods=2)
    half = cells[cells.corners[..., 0].mean(axis=1) > 0]
    assert [pair.period for pair in paired_sides(half)] == [1]


def test_faces_that_do_not_match_are_an_error():
    cells = unit_cell(np.eye(2), (2, 3), periods=1).of_order(2)
    with pytest.raises(SolverError, match="period 1 joins: one has"):
        paired_sides(cells.marked(np.argwhere(cells.facet_marks == period_mark(0))[:1], 0))
    # A node between two vertices moves along its face.
    nodes = cells.nodes.copy()
    nodes[np.isclose(nodes, (0.5, 0)).all(axis=2), 1] = 1e-4
    with pytest.raises(SolverError, match="misses its partner by 1.0e-04"):
        paired_sides(replace(cells, nodes=nodes))
