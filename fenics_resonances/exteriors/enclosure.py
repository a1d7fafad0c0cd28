"""What stands in for a truncation where a mesh is walled all round. No wave leaves, so nothing is cut off."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy.sparse

from fenics_resonances.assembly.outer_boundary import BoundaryAssembler
from fenics_resonances.assembly.truncation import Boundary, Effects
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.scaled.structure import ScaledStructure


@dataclass(frozen=True)
class Enclosure:
    """`Truncation` describes the methods.

    Attributes:
        domain: The radius of a ball that holds the mesh. All of that ball that has no cells is wall.
    """

    domain: float
    stretch: None = None
    weaknesses: list[str] = field(default_factory=list)

    def on(self, assembler: BoundaryAssembler, structure: ScaledStructure) -> Boundary:
        return _NoBoundary()

    def extended(self, cells: Cells) -> Cells:
        return cells

    def added_cells(self, dimension: int, size: float) -> float:
        return 0

    def dense_unknowns(self, dimension: int) -> int:
        return 0

    def settings(self, length: float) -> dict[str, float]:
        return {"radius": self.domain * length}

    def stored(self) -> dict[str, Any]:
        return {"enclosure": self.domain}


class _NoBoundary:
    """It adds no term, no unknown and no error."""

    extra = 0

    def terms(self, shape: tuple[int, int]) -> list[scipy.sparse.csr_array]:
        return [scipy.sparse.csr_array(shape), scipy.sparse.csr_array(shape)]

    def extend(self, omega: np.ndarray, block: np.ndarray) -> np.ndarray:
        return block

    def effects(self, omega: np.ndarray, block: np.ndarray) -> Effects:
        return Effects.without_drift(np.zeros(len(omega)))
