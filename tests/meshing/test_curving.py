"""Smoothing the cells' maps leaves the surfaces where they are."""

import numpy as np
import pytest

from fenics_resonances.meshing.cells import Cells
from fenics_resonances.meshing.curving import smoothed


def test_flat_faces_with_rounding_errors_stay_flat():
    random, count = np.random.default_rng(0), 200
    vertices = np.arange(4 * count).reshape(count, 4)
    corners = np.vstack([np.zeros(3), 0.3 * np.eye(3)]) + random.normal(scale=0.03, size=(count, 4, 3))
    flat = Cells("tetrahedron", 1, vertices, corners, np.zeros(count, int)).of_order(5)
    rounded = Cells("tetrahedron", 5, vertices, flat.nodes + random.normal(0, 3e-15, flat.nodes.shape), flat.regions)
    assert smoothed(rounded, np.zeros(count, bool)).nodes == pytest.approx(flat.nodes, abs=1e-11)
