import basix.ufl
import numpy as np
import pytest
import ufl

from fenics_resonances.forms.pml import radial_pml_tensors


@pytest.mark.parametrize(
    "cell, point",
    [("interval", (-1.7,)), ("triangle", (0.9, -1.2)), ("tetrahedron", (0.5, 1, -1.1)), ("tetrahedron", (2, 1, 1))],
)
def test_the_tensors_are_those_of_the_change_of_variables(cell, point):
    def stretch(x):
        t = min(np.linalg.norm(x) - 1, 1)
        return x * (1 + 3j * (6 * t**5 - 15 * t**4 + 10 * t**3))

    d = len(point)
    jacobian = np.array([(stretch(point + step) - stretch(point - step)) / 2e-6 for step in 1e-6 * np.eye(d)])
    domain = ufl.Mesh(basix.ufl.element("Lagrange", cell, 1, shape=(d,)))
    tensor, scalar = radial_pml_tensors(ufl.SpatialCoordinate(domain), 1.0, 2.0, 3.0)
    assert scalar(point) == pytest.approx(np.linalg.det(jacobian))
    expected = np.linalg.det(jacobian) * np.linalg.inv(jacobian @ jacobian.T)
    np.testing.assert_allclose([[tensor[i, j](point) for j in range(d)] for i in range(d)], expected, atol=1e-6)
