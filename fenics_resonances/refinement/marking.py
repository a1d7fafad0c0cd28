"""The edges to cut, so that the error falls where it was measured (Dörfler's marking)."""

import numpy as np

from fenics_resonances.estimates.cell_errors import measure_cell_errors
from fenics_resonances.meshing.ridges import numbered_edges
from fenics_resonances.refinement.assessment import Assessment

# The cells that are left alone hold this share of the tolerance, but within these shares of the mode's error.
LEFT_OF_TOLERANCE = 0.4
LEAST_LEFT, MOST_LEFT = 0.02, 0.4
# In a marked cell, the edges are cut along which the error is at least this share of that along the worst.
OF_WORST_EDGE = 0.1


def _marked_cells(energies: np.ndarray, left: float) -> np.ndarray:
    """The fewest that leave at most a share of the sum."""
    ascending = np.argsort(energies)
    return ascending[np.cumsum(energies[ascending]) > left * energies.sum()]


def edges_to_cut(result: Assessment, modes: np.ndarray) -> np.ndarray:
    """For some modes of one sector, a score for each edge of the whole mesh; 0 if it may stay. Collective."""
    level = result.level
    edges, numbers = numbered_edges(level.space.partition.whole)
    scores = np.zeros(len(edges))
    if not len(modes):
        return scores
    errors = measure_cell_errors(level.waves.structure, level.space, level.omega[modes], level.fields[:, modes])
    left = LEFT_OF_TOLERANCE * result.tolerance / np.maximum(result.comparison.of_discretisation[modes], 1e-300)
    for mode, share in enumerate(np.clip(left, LEAST_LEFT, MOST_LEFT)):
        marked = _marked_cells(errors.energies[:, mode], share)
        along = errors.along_edges[marked, :, mode]
        relative = along / along.max(axis=1, keepdims=True)
        is_cut = relative >= OF_WORST_EDGE
        np.maximum.at(scores, numbers[marked][is_cut], relative[is_cut])
    return scores
