"""Fields whose unknowns are tied obey the Bloch condition at all points of the faces."""

from mpi4py import MPI

import numpy as np
import pytest
from lattice_meshes import OBLIQUE, unit_cell

from fenics_resonances.fields.edge_elements import EdgeSpace
from fenics_resonances.fields.periodic import Pairing, bloch_phases
from fenics_resonances.fields.space import Space
from fenics_resonances.formulations.maxwell import nedelec
from fenics_resonances.formulations.scalar import Scalar
from fenics_resonances.meshing.partition import Partition
from fenics_resonances.meshing.reference import outside


def values_at(space, field, points):
    """By (point, component), from the cell that each point lies in."""
    cells = space.cells
    edges = cells.corners[:, 1 : cells.dimension + 1] - cells.corners[:, :1]
    reference = (points - cells.corners[:, :1]) @ np.linalg.inv(edges)
    chosen = outside(cells.cell_type, reference).argmin(axis=0)
    patch = space.patch_at(chosen, reference[chosen, np.arange(len(points))], points)
    return patch.values(field[:, None]).reshape(len(points), -1)


@pytest.mark.parametrize("degree", [1, 2, 3, 6])
@pytest.mark.parametrize(
    "counts, kind",
    [((2,), "scalar"), ((1, 3), "scalar"), ((2, 3), "quadrilaterals"), ((2, 1, 3), "scalar")]
    + [((1, 1, 1), "light"), ((2, 3, 1), "light")],
)
def test_tied_fields_obey_the_bloch_condition(counts, kind, degree):
    dimension = len(counts)
    periods, bloch = OBLIQUE[dimension], np.array([0.13, -0.31, 0.22])[:dimension]
    cells = unit_cell(periods, counts, seed=degree, quadrilaterals=kind == "quadrilaterals")
    partition = Partition(MPI.COMM_WORLD, cells)
    space = EdgeSpace(partition, nedelec, degree) if kind == "light" else Space(partition, Scalar.element, degree)
    pairing = Pairing.of(space, periods)
    generator = np.random.default_rng(0)
    field = generator.normal(size=space.size) + 0j
    field[pairing.rows] = 0
    np.add.at(field, pairing.rows, pairing.weights_at(bloch) * field[pairing.columns])

    # No more unknowns are tied than on a torus, which has one brick's worth for each brick.
    in_brick = degree**dimension
    if kind == "light":
        in_brick = 7 * degree + 12 * degree * (degree - 1) + 3 * degree * (degree - 1) * (degree - 2)
    assert space.size - len(np.unique(pairing.rows)) == in_brick * np.prod(counts)
    assert not np.isin(pairing.columns, pairing.rows).any()
    assert abs(pairing.weights).min() > 1e-6

    for period, vector in enumerate(periods):
        fractions = generator.uniform(-0.5, 0.5, (30, dimension))
        fractions[:, period] = -0.5
        before = values_at(space, field, fractions @ periods)
        after = values_at(space, field, fractions @ periods + vector)
        jumps = after - np.exp(2j * np.pi * bloch[period]) * before
        if kind == "light":
            jumps = jumps @ np.delete(periods, period, axis=0).T
        assert abs(jumps).max() < 1e-11 * abs(before).max()


def test_whole_and_half_turns_have_exact_phases():
    assert bloch_phases([0, 0.5, -0.5, 1, 7.5]).tolist() == [1, -1, -1, 1, -1]
    assert bloch_phases(0.25) == pytest.approx(1j)
