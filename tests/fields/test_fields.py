"""Fields in strongly curved cells, and the boundary's moments, against closed forms."""

from functools import partial

from mpi4py import MPI

import numpy as np
import pytest

import fenics_resonances as fr
from fenics_resonances.assembly.moments import boundary_moments
from fenics_resonances.exteriors.harmonics import real_harmonics
from fenics_resonances.fields.probe import Probe
from fenics_resonances.fields.space import Space
from fenics_resonances.formulations.scalar import Scalar
from fenics_resonances.geometries.domains import BallOfAir
from fenics_resonances.geometries.frame import Frame
from fenics_resonances.geometries.sizes import Sizing
from fenics_resonances.meshing.generate import generate_cells
from fenics_resonances.meshing.partition import Partition

RADIUS = 1.3


@pytest.fixture(
    scope="module", params=[(2, 10, False), (2, 8, True), (3, 6, False)], ids=["2D", "quadrilaterals", "3D"]
)
def space(request):
    dimension, degree, quadrilaterals = request.param
    body = (fr.Disk if dimension == 2 else fr.Ball)(radius=1, material="any")
    cells = generate_cells(
        [body], Frame((0,) * dimension, 1), BallOfAir(RADIUS), Sizing([1, 1], 6), degree, quadrilaterals
    )
    return Space(Partition(MPI.COMM_SELF, cells), Scalar.element, degree)


def coordinates(space):
    """The fields x, y and perhaps z, which the space holds exactly."""
    return space.dolfinx().tabulate_dof_coordinates()[:, : space.cells.dimension] + 0j


def test_a_probe_finds_and_evaluates_every_point_of_the_ball(space):
    d = space.cells.dimension
    points = np.random.default_rng(0).uniform(-1.4, 1.4, (3000, d))
    distance, probe = np.linalg.norm(points, axis=1), Probe(space, points)
    inside = distance < RADIUS - 1e-3
    assert probe.found[inside].all() and not probe.found[distance > RADIUS + 1e-2].any()
    np.testing.assert_allclose(probe.values(coordinates(space))[inside], points[inside], atol=1e-9)
    np.testing.assert_allclose(probe.derivatives(coordinates(space))[inside] - np.eye(d), 0, atol=1e-8)


def test_a_field_of_a_lower_degree_keeps_its_values(space):
    lower = Space(space.partition, Scalar.element, 3)
    fields = np.random.default_rng(0).normal(size=(lower.size, 4)).view(complex)
    before, after = (next(each.patches([1], 4)) for each in (lower, space))
    np.testing.assert_allclose(after.values(space.interpolated(lower, fields)), before.values(fields), atol=1e-10)


def test_the_moments_of_a_coordinate_lie_in_one_harmonic_of_first_order(space):
    d = space.cells.dimension
    moments = boundary_moments(Scalar(None), space, partial(real_harmonics, highest=4), 10)
    amplitudes = moments.values.T @ coordinates(space)[moments.rows, 0].real
    # On the unit sphere, ∮x² is its area over d.
    expected = RADIUS**d * np.sqrt(2 * np.pi * (d - 1) / d)
    assert np.sort(abs(amplitudes))[-2:] == pytest.approx([0, expected], rel=1e-5, abs=1e-5)
