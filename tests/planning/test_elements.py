"""The predicted unknowns of a cell, against Basix's elements."""

import basix
import pytest

from fenics_resonances.planning.elements import LAGRANGE, MERIDIAN_NEDELEC, NEDELEC


def unknowns(family, cell, degree):
    variant = basix.LagrangeVariant.gll_warped if family == "P" else basix.LagrangeVariant.legendre
    return basix.create_element(basix.ElementFamily[family], basix.CellType[cell], degree, variant).dim


@pytest.mark.parametrize("degree", [1, 2, 4])
def test_each_element_has_as_many_unknowns_as_in_basix(degree):
    for dimension, cell in enumerate(["interval", "triangle", "tetrahedron"], 1):
        assert LAGRANGE.unknowns_of_simplex(degree, dimension) == unknowns("P", cell, degree)
    assert NEDELEC.unknowns_of_simplex(degree, 3) == unknowns("N1E", "tetrahedron", degree)
    in_meridian = unknowns("N1E", "triangle", degree) + unknowns("P", "triangle", degree)
    assert MERIDIAN_NEDELEC.unknowns_of_simplex(degree, 2) == in_meridian
