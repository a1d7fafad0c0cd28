"""Frequencies by the strip between two thresholds in which they lie. Without a lattice, all lie in one."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fenics_resonances.assembly.truncation import Truncation
from fenics_resonances.exteriors.periodic.dtn import LatticeDtN
from fenics_resonances.scaled.diffraction import thresholds
from fenics_resonances.scaled.structure import ScaledStructure


def strip_numbers(structure: ScaledStructure, omega: np.ndarray) -> np.ndarray:
    """How many of the `thresholds` lie to the left of each frequency."""
    return np.searchsorted(np.real(thresholds(structure)), omega.real)


def by_strip(
    structure: ScaledStructure, truncation: Truncation, omega: np.ndarray
) -> Iterator[tuple[Truncation, np.ndarray]]:
    """From left to right, the truncation that holds in each strip, and those of some frequencies that lie there."""
    if not isinstance(truncation, LatticeDtN):
        yield truncation, omega
        return
    strips = strip_numbers(structure, omega)
    for strip in np.unique(strips):
        own = omega[strips == strip]
        yield replace(truncation, frequencies=(float(own[0].real),), branch=0), own
