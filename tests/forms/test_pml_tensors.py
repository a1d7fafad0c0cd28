import basix.ufl
import numpy as np
import pytest
import ufl

from fenics_resonances.forms.maxwell import maxwell_pml_tensors
from fenics_resonances.forms.pml import box_pml_tensors, cylinder_pml_tensors, radial_pml_tensors
from fenics_resonances.forms.revolution import in_space

STRENGTH = 3.0


def position(d):
    cell = ("interval", "triangle", "tetrahedron")[d - 1]
    return ufl.SpatialCoordinate(ufl.Mesh(basix.ufl.element("Lagrange", cell, 1, shape=(d,))))


def jacobian_of(stretch, point):
    """∂x̃_i/∂x_j, by central differences."""
    steps = 1e-6 * np.eye(len(point))
    return np.column_stack([(stretch(point + step) - stretch(point - step)) / 2e-6 for step in steps])


def matrix_at(tensor, point):
    axes = range(tensor.ufl_shape[0])
    return np.array([[tensor[i, j](point) for j in axes] for i in axes])


def assert_belong_to(jacobian, tensors, point):
    """A = det J (JᵀJ)⁻¹ and B = det J."""
    tensor, scalar = tensors
    volume = np.linalg.det(jacobian)
    assert scalar(point) == pytest.approx(volume)
    np.testing.assert_allclose(matrix_at(tensor, point), volume * np.linalg.inv(jacobian.T @ jacobian), atol=1e-6)


def radial_stretch(x):
    """It begins at r = 1, and its ramp ends at r = 2."""
    t = min(np.linalg.norm(x) - 1, 1)
    return x * (1 + 1j * STRENGTH * (6 * t**5 - 15 * t**4 + 10 * t**3))


@pytest.mark.parametrize("point", [(-1.7,), (0.9, -1.2), (0.5, 1, -1.1), (2, 1, 1)])
def test_the_radial_tensors_are_those_of_the_change_of_variables(point):
    tensors = radial_pml_tensors(position(len(point)), 1.0, 2.0, STRENGTH)
    assert_belong_to(jacobian_of(radial_stretch, point), tensors, point)


@pytest.mark.parametrize(
    "point",
    [(-1.2,), (1.5, 0.1), (1.5, -0.7), (2.5, 0.8), (1.5, 0.1, 0.5), (0, 0, 0.1), (-1.2, 0.6, 1), (2.1, -0.6, 1.6)],
)
def test_the_boxs_tensors_are_those_of_the_change_of_variables_at_faces_edges_and_corners(point):
    d = len(point)
    lower, upper = (-1.0, -0.5, 0.2)[:d], (2.0, 0.4, 1.5)[:d]

    def stretch(x):
        return x + 1j * STRENGTH * (x - np.clip(x, lower, upper))

    tensors = box_pml_tensors(position(d), *lower, *upper, STRENGTH)
    assert_belong_to(jacobian_of(stretch, point), tensors, point)


@pytest.mark.parametrize("r, z", [(0.5, 0.1), (1.7, 0.1), (0.5, -0.6), (0.5, 1.1), (1.7, 1.1), (2.5, -0.6)])
def test_the_cylinders_tensors_are_those_of_the_change_of_variables_in_space(r, z):
    radius, bottom, top = 1.2, -0.4, 0.9

    def stretch(x):
        distance = np.hypot(x[0], x[1])
        stretched = distance + 1j * STRENGTH * max(distance - radius, 0)
        height = x[2] + 1j * STRENGTH * (x[2] - np.clip(x[2], bottom, top))
        return np.append(x[:2] * stretched / distance, height)

    # At φ = 0, the unit vectors along r, φ and z are the Cartesian ones.
    tensors = cylinder_pml_tensors(in_space(position(2)), radius, bottom, top, STRENGTH)
    assert_belong_to(jacobian_of(stretch, (r, 0, z)), tensors, (r, z))


def test_maxwells_tensors_are_those_of_the_change_of_variables():
    # The stretched field is J⁻ᵀE, its curl is J curl E/det J, and a volume grows by det J.
    point = (0.5, 1, -1.1)
    jacobian = jacobian_of(radial_stretch, point)
    volume = np.linalg.det(jacobian)
    of_field, of_curl = np.linalg.inv(jacobian).T, jacobian / volume
    rho, eta = maxwell_pml_tensors(radial_pml_tensors(position(3), 1.0, 2.0, STRENGTH)[0])
    np.testing.assert_allclose(matrix_at(rho, point), volume * of_curl.T @ of_curl, atol=1e-6)
    np.testing.assert_allclose(matrix_at(eta, point), volume * of_field.T @ of_field, atol=1e-6)
