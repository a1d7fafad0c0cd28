"""Unknowns that are fixed at zero. `fixed` marks them among those of all the ranks."""

import numpy as np
import scipy.sparse

from fenics_resonances.fields.space import Space
from fenics_resonances.scaled.structure import ScaledStructure


def rows_at_essential_walls(structure: ScaledStructure, space: Space) -> np.ndarray:
    """Collective."""
    return space.fixed_rows(np.argwhere(np.isin(space.cells.facet_marks, structure.essential_walls)))


def without_rows(space: Space, fixed: np.ndarray, matrix: scipy.sparse.csr_array) -> scipy.sparse.csr_array:
    """This rank's rows of a matrix, with the fixed rows and columns emptied."""
    free = 1.0 - fixed
    return scipy.sparse.diags_array(free[space.global_rows[: space.rows]]) @ matrix @ scipy.sparse.diags_array(free)


def with_fixed_rows(
    space: Space, fixed: np.ndarray, terms: list[scipy.sparse.csr_array]
) -> list[scipy.sparse.csr_array]:
    """The same for A₀ and other terms. Only A₀ gets a 1 on the fixed rows, so they add no finite eigenvalue."""
    constant, *others = (without_rows(space, fixed, term) for term in terms)
    ones = scipy.sparse.diags_array(fixed.astype(float)).tocsr()[space.first_row : space.first_row + space.rows]
    return [constant + ones, *others]
