"""How many unknowns each finite element has, for predictions that are made before there is a space."""

import math
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Element:
    """The counts of one finite element.

    Attributes:
        unknowns_of_simplex: For a degree and a dimension, with the unknowns that it shares with its neighbours.
        components: A large mesh has as many unknowns as so many scalar fields would have...
        extra_degree: ...whose degree is this much higher.
        tangential_components: The components that a truncation couples to.
    """

    unknowns_of_simplex: Callable[[int, int], int]
    components: int = 1
    extra_degree: float = 0
    tangential_components: int = 1


def _lagrange_unknowns(degree: int, dimension: int) -> int:
    return math.comb(degree + dimension, dimension)


def _nedelec_unknowns(degree: int, dimension: int) -> int:
    """Of the first kind: p(p + 2) on a triangle, and p(p + 2)(p + 3)/2 on a tetrahedron."""
    return degree * math.comb(degree + dimension, dimension - 1)


def _meridian_unknowns(degree: int, dimension: int) -> int:
    return _nedelec_unknowns(degree, dimension) + _lagrange_unknowns(degree, dimension)


# For a scalar field.
LAGRANGE = Element(_lagrange_unknowns)
# For light on tetrahedra.
NEDELEC = Element(_nedelec_unknowns, components=3, extra_degree=0.4, tangential_components=2)
# For light in a meridian plane: Nédélec's element in the plane, and a scalar one across it.
MERIDIAN_NEDELEC = Element(_meridian_unknowns, components=3, tangential_components=2)
