"""The tiles next to a lattice's threshold that need no search.

In ω, a threshold is a branch point. The tiles shrink towards it, and there are dozens, each with a factorisation. But
in the root t of the order that opens there, the operator is analytic. One search and one check in t find all the
eigenvalues round the threshold, on both sheets. A tile there that holds none of them is empty.
"""

from dataclasses import replace

import numpy as np

from fenics_resonances.assembly.truncation import Boundary
from fenics_resonances.complex_plane.root_plane import RootPlane
from fenics_resonances.complex_plane.tiles import Tile
from fenics_resonances.eigensolvers.factorisation import Factorisations
from fenics_resonances.eigensolvers.operator import Operator
from fenics_resonances.eigensolvers.search import all_values, are_zones_empty
from fenics_resonances.fields.space import Space

# That search costs about as much as so many tiles.
COST_IN_TILES = 3

# What each plane was found to hold, at one degree and one parity. The strips on both sides of its threshold share that.
Findings = dict[RootPlane, np.ndarray | None]


def _operator_in(plane: RootPlane, operator: Operator, boundary: Boundary, space: Space) -> Operator | None:
    """The same cells and constraint with functions of the root, if all can be fitted. Collective."""
    in_plane = boundary.in_root_plane(plane)
    terms = []
    for function, entries in operator.cells.terms:
        if of_root := plane.of_frequency(function):
            terms.append((of_root, entries))
    if not in_plane or len(terms) < len(operator.cells.terms):
        return None
    shape = in_plane.shape_on(space)
    cells = replace(operator.cells, terms=terms)
    return Operator(operator.comm, in_plane.terms(shape), cells=cells, constraint=operator.constraint.resized(shape[0]))


def _frequencies_in(plane: RootPlane, operator: Operator, boundary: Boundary, space: Space) -> np.ndarray | None:
    """Those of all the eigenvalues there, or None if that list isn't shown complete. Collective."""
    in_plane = _operator_in(plane, operator, boundary, space)
    if not in_plane:
        return None
    with in_plane, Factorisations(in_plane) as inverses:
        tile = plane.tile(expected=0)
        # The check is far quicker than a search, and most planes are empty.
        values = np.empty(0, complex) if are_zones_empty(inverses, [tile]) else all_values(inverses, tile)
    return None if values is None else plane.frequency(values)


def tiles_worth_searching(
    tiles: list[Tile], planes: list[RootPlane], operator: Operator, boundary: Boundary, space: Space, findings: Findings
) -> list[Tile]:
    """The tiles less those whose zones are shown to be empty. Collective.

    Args:
        planes: One round each threshold.
        operator: F(ω).
        boundary: Its truncation.
        space: That of its fields.
        findings: Those so far. New ones are added.
    """
    for plane in planes:
        near = [tile for tile in tiles if plane.holds(tile.zone)]
        if len(near) <= COST_IN_TILES:
            continue
        if plane not in findings:
            findings[plane] = _frequencies_in(plane, operator, boundary, space)
        omega = findings[plane]
        if omega is not None:
            # The two operators differ by their fits.
            empty = [tile for tile in near if not tile.zone.grown(tile.margin).contains(omega).any()]
            tiles = [tile for tile in tiles if tile not in empty]
    return tiles
