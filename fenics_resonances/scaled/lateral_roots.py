"""The roots β of a dispersion relation D(ω, β) at many frequencies at once, from its windings round a grid's cells."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fenics_resonances.complex_plane.roots import cell_windings

# A root is narrowed down so often.
ZOOMS = 5
# Each time the grid has so many steps a side, and is twice as wide as the root's cell.
STEPS_PER_ZOOM = 8

# D from ω and β, which broadcast against each other.
Relation = Callable[[np.ndarray, np.ndarray], np.ndarray]


class _Cells(NamedTuple):
    """Rectangles in the complex plane, each with a root in it or next to it at its own frequency."""

    omega: np.ndarray
    middles: np.ndarray
    diagonals: np.ndarray


def _zoomed(relation: Relation, cells: _Cells) -> _Cells:
    """The nearest cell of a finer grid that has a root. A root that this grid doesn't show was none."""
    omega, middles, diagonals = cells
    nodes = np.linspace(-1, 1, STEPS_PER_ZOOM + 1)
    sides = diagonals[:, None, None]
    along_real = middles[:, None, None] + sides.real * nodes
    grid = along_real + 1j * sides.imag * nodes[:, None]
    counts = cell_windings(relation(omega[:, None, None], grid))

    centres = (nodes[1:] + nodes[:-1]) / 2
    offsets = (centres + 1j * centres[:, None]).ravel()
    has_root = counts.reshape(len(omega), len(offsets)) != 0
    distances = np.where(has_root, abs(offsets), np.inf)
    nearest = offsets[distances.argmin(axis=1)]
    middles = middles + diagonals.real * nearest.real
    middles = middles + 1j * diagonals.imag * nearest.imag

    is_root = has_root.any(axis=1)
    finer = diagonals * 2 / STEPS_PER_ZOOM
    return _Cells(omega[is_root], middles[is_root], finer[is_root])


def roots_on_grids(relation: Relation, omega: np.ndarray, grids: np.ndarray) -> np.ndarray:
    """One root for each cell round which the relation winds, for all the frequencies in one list.

    Args:
        relation: D(ω, β). It is analytic in β, but for a positive factor.
        omega: The frequencies.
        grids: Rectangular grids of β, by (frequency, imaginary part, real part).
    """
    counts = cell_windings(relation(omega[:, None, None], grids))
    frequency, row, column = np.nonzero(counts)
    first = grids[frequency, row, column]
    last = grids[frequency, row + 1, column + 1]
    cells = _Cells(omega[frequency], (first + last) / 2, last - first)
    for _ in range(ZOOMS):
        cells = _zoomed(relation, cells)
    return cells.middles
