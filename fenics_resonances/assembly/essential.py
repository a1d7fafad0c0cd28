"""The unknowns that are fixed at zero. They are marked among those of all the ranks."""

import numpy as np

from fenics_resonances.fields.space import Space
from fenics_resonances.meshing.cells import mirror_mark
from fenics_resonances.scaled.structure import ScaledStructure


def fixed_rows(structure: ScaledStructure, space: Space, has_pml: bool = False) -> np.ndarray:
    """Those at essential walls, on mirror planes in which the sector is odd, and at the end of a PML. Collective."""
    odd = [mirror_mark(m.axis) for m, parity in zip(structure.frame.mirrors, space.sector.parities) if parity < 0]
    sides = np.argwhere(np.isin(space.cells.facet_marks, structure.essential_walls + odd))
    return space.fixed_rows(np.concatenate([sides, space.partition.outer_facets]) if has_pml else sides)
