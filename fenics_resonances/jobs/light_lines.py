"""The thresholds of a lattice's diffraction orders along a path through the Brillouin zone."""

import numpy as np

from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.geometries.periods import reciprocal_vectors
from fenics_resonances.problem.lattice import Lattice
from fenics_resonances.results.bands import LightLine
from fenics_resonances.scaled.diffraction import UPPER, HalfSpace, half_spaces
from fenics_resonances.scaled.structure import ScaledStructure


def _orders_within(largest: float, vectors: np.ndarray, fractions: np.ndarray) -> np.ndarray:
    """The orders m, as rows, for which |κ| is within a bound somewhere on a path. κ·aⱼ/2π is mⱼ plus the fraction."""
    reach = largest * np.linalg.norm(vectors, axis=1) / (2 * np.pi)
    lowest = np.floor(-fractions.max(axis=0) - reach).astype(int)
    highest = np.ceil(-fractions.min(axis=0) + reach).astype(int)
    reciprocal = reciprocal_vectors(tuple(vectors))
    orders = []
    for offsets in np.ndindex(*(highest - lowest + 1)):
        order = lowest + offsets
        if np.linalg.norm((fractions + order) @ reciprocal, axis=1).min() <= largest:
            orders.append(order)
    return np.array(orders)


def _threshold(half_space: HalfSpace, modulus: float, window: FrequencyBox) -> float:
    """Its real part. Of a dispersive half-space's several, it is the nearest to the window."""
    roots = half_space.thresholds(modulus)
    return float(abs(roots[window.distance(roots).argmin()].real))


def light_lines(structure: ScaledStructure, lattice: Lattice, fractions: np.ndarray) -> list[LightLine]:
    """Those of the orders that open below the window's upper end, in the user's unit.

    Args:
        structure: At any Bloch vector.
        lattice: The user's, whose vectors number the orders.
        fractions: The path, by (point, vector).
    """
    window = structure.window.box
    vectors = np.array(lattice.vectors) / structure.frame.length
    reciprocal = reciprocal_vectors(tuple(vectors))
    lines = []
    for half_space in half_spaces(structure):
        largest = half_space.largest_wavenumber(window)
        if not largest:
            continue
        side = "upper" if half_space.side == UPPER else "lower"
        for order in _orders_within(largest, vectors, fractions):
            moduli = np.linalg.norm((fractions + order) @ reciprocal, axis=1)
            scaled = np.array([_threshold(half_space, modulus, window) for modulus in moduli])
            lines.append(LightLine(side, tuple(order.tolist()), scaled * structure.frequency))
    return lines
