"""The edges to cut, so that the error falls where it was measured (Dörfler's marking)."""

import numpy as np

from fenics_resonances.estimates.cell_errors import measure_cell_errors
from fenics_resonances.meshing.ridges import numbered_edges
from fenics_resonances.refinement.assessment import Assessment

# The cells that are left alone hold this share of the tolerance.
LEFT_OF_TOLERANCE = 0.4
# But they hold at least this share of the mode's error.
LEAST_LEFT = 0.02
# And they hold at most this share of it.
MOST_LEFT = 0.4
# In a marked cell, the edges are cut along which the error is at least this share of that along the worst.
OF_WORST_EDGE = 0.1
# It stands in for an error of 0 in a division.
TINY = 1e-300


def _marked_cells(energies: np.ndarray, left: float) -> np.ndarray:
    """The fewest cells that leave at most the share `left` of the error's energy in the others."""
    ascending = np.argsort(energies)
    accumulated = np.cumsum(energies[ascending])
    return ascending[accumulated > left * energies.sum()]


def edges_to_cut(result: Assessment, modes: np.ndarray) -> np.ndarray:
    """For some modes of one sector, a score for each edge of the whole mesh; 0 if it may stay. Collective."""
    level = result.level
    edges, edges_of_cells = numbered_edges(level.space.partition.whole)
    scores = np.zeros(len(edges))
    if not len(modes):
        return scores
    structure = result.criteria.search.waves.structure
    fields = level.fields[:, modes]
    in_cells = measure_cell_errors(structure, level.space, level.omega[modes], fields)
    errors = np.maximum(result.comparison.of_discretisation[modes], TINY)
    shares_left = LEFT_OF_TOLERANCE * result.criteria.tolerance / errors
    shares_left = np.clip(shares_left, LEAST_LEFT, MOST_LEFT)
    for column, left in enumerate(shares_left):
        marked = _marked_cells(in_cells.energies[:, column], left)
        along = in_cells.along_edges[marked, :, column]
        relative = along / along.max(axis=1, keepdims=True)
        is_cut = relative >= OF_WORST_EDGE
        np.maximum.at(scores, edges_of_cells[marked][is_cut], relative[is_cut])
    return scores
