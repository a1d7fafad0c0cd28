"""The essential conditions: the unknowns that are fixed at zero, and those that a lattice ties to others."""

import numpy as np

from fenics_resonances.eigensolvers.constraint import Constraint, Ties
from fenics_resonances.errors import SolverError
from fenics_resonances.fields.periodic import Pairing
from fenics_resonances.fields.space import Space
from fenics_resonances.geometries.periods import bloch_phases
from fenics_resonances.meshing.cells import mirror_mark, period_mark
from fenics_resonances.meshing.periodic import marked_periods
from fenics_resonances.scaled.structure import ScaledStructure


def _odd_planes(structure: ScaledStructure, space: Space, pairing: Pairing) -> list[int]:
    """The marks of the planes in which the sector's fields are odd.

    The far face of a half cell is a mirror too. With the parity p in x = 0 and the phase φ over the period a,
    u(a/2 + s) = φ u(s - a/2) = φp u(a/2 - s). That holds for the components of E along the face as for a scalar.
    """
    frame = structure.frame
    parities = {mirror.axis: parity for mirror, parity in zip(frame.mirrors, space.sector.parities)}
    marks = [mirror_mark(axis) for axis, parity in parities.items() if parity < 0]
    for period in marked_periods(space.partition.whole):
        if period in pairing.periods:
            continue
        axis = int(np.abs(frame.periods[period]).argmax())
        if axis not in parities:
            raise SolverError(f"the mesh has only one of the two faces that the lattice's period {period + 1} joins")
        if parities[axis] * bloch_phases(structure.bloch[period]).real < 0:
            marks.append(period_mark(period))
    return marks


def _fixed_rows(structure: ScaledStructure, space: Space, pairing: Pairing, has_pml: bool) -> np.ndarray:
    """Among all the ranks' unknowns: those at essential walls, on odd planes or at a PML's end, and their images."""
    marks = structure.essential_walls + _odd_planes(structure, space, pairing)
    sides = np.argwhere(np.isin(space.cells.facet_marks, marks))
    if has_pml:
        sides = np.concatenate([sides, space.partition.outer_facets])
    return pairing.with_images(space.fixed_rows(sides))


def constraint_of(
    structure: ScaledStructure, space: Space, pairing: Pairing, has_pml: bool = False, added_rows: int = 0
) -> Constraint:
    """All the essential conditions of one sector. Collective.

    Args:
        structure: With the walls, the mirrors and the Bloch vector. The left vectors get the opposite one.
        space: In that sector.
        pairing: The space's, which serves all sectors and Bloch vectors.
        has_pml: Whether the field vanishes on the outer boundary.
        added_rows: How many unknowns a truncation adds on this rank, which must then be the last. They are free.
    """
    is_fixed = _fixed_rows(structure, space, pairing, has_pml)
    bloch = np.array(structure.bloch)
    is_tied = ~is_fixed[pairing.rows]
    ties = Ties(
        rows=pairing.rows[is_tied],
        columns=pairing.columns[is_tied],
        weights=pairing.weights_at(bloch)[is_tied],
        left_weights=pairing.weights_at(-bloch)[is_tied],
    )
    is_fixed_here = is_fixed[space.global_rows[: space.rows]]
    return Constraint(space.comm, np.pad(is_fixed_here, (0, added_rows)), ties)
