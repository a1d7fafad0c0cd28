"""What the rest of the program may ask of a truncation of the open domain."""

from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

import numpy as np
import scipy.sparse

from fenics_resonances.assembly.outer_boundary import BoundaryAssembler
from fenics_resonances.assembly.stretch import Stretch
from fenics_resonances.fields.space import Space
from fenics_resonances.formulations.formulation import Formulation
from fenics_resonances.geometries.domains import Domain
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.scaled.structure import ScaledStructure


@dataclass(frozen=True)
class Effects:
    """What a truncation does to some eigenvalues.

    Attributes:
        errors: The relative error that it causes in each.
        drifts: The matrix uᵢᵀ(s ∂F/∂s)uⱼ / ωⱼ for a PML's stretch s, if that is measured. The moduli on its diagonal
            are |∂ log ω / ∂ log s|, which is 0 for a resonance and about 1 for a mode of the PML.
    """

    errors: np.ndarray
    drifts: np.ndarray

    @classmethod
    def without_drift(cls, errors: np.ndarray) -> "Effects":
        return cls(errors, np.zeros((len(errors),) * 2))


class Boundary(Protocol):
    """A truncation on one space. It may add unknowns, which follow the last rank's own."""

    @property
    def extra(self) -> int:
        """The number of added unknowns."""

    def terms(self, shape: tuple[int, int]) -> list[scipy.sparse.csr_array]:
        """What it adds to A₀ and to A₁, of the shape of this rank's rows with the added unknowns. Collective."""

    def extend(self, omega: np.ndarray, block: np.ndarray) -> np.ndarray:
        """Eigenvectors with their added unknowns, from the fields' owned rows. Collective."""

    def effects(self, omega: np.ndarray, block: np.ndarray) -> Effects:
        """For eigenpairs with UᵀF'U = I. Collective."""


class Truncation(Protocol):
    """The settings of a truncation, in scaled lengths. They serve all the degrees on one mesh."""

    @property
    def domain(self) -> Domain:
        """The physical one."""

    @property
    def stretch(self) -> Stretch | None:
        """That of a PML, at whose end the unknown vanishes."""

    @property
    def weaknesses(self) -> list[str]:
        """In words, where it is so poor in the window that a resonance needn't appear at all."""

    def on(self, assembler: BoundaryAssembler, structure: ScaledStructure) -> Boundary:
        """Collective."""

    def extended(self, cells: Cells) -> Cells:
        """A mesh of the physical domain, with any cells that the truncation adds."""

    def added_cells(self, dimension: int, size: float) -> float:
        """A guess at their number, beyond cells of this size."""

    def dense_unknowns(self, dimension: int) -> int:
        """How many added unknowns couple with all those of the boundary."""

    def settings(self, length: float) -> dict[str, float]:
        """The keys of `[solver]` that describe it, for this unit of length."""

    def stored(self) -> dict[str, Any]:
        """JSON data, from which the exterior makes it again."""


@runtime_checkable
class RoundLayers(Protocol):
    """A truncation that depends on materials, as layers run through it."""

    def on_branch(self, branch: int) -> Truncation:
        """The same cells, with the stretch for one `Sector.branch`."""

    def widened(self, cells: Cells, distance: float) -> tuple[Cells, Truncation]:
        """Its whole mesh and itself, moved out by about a distance, so that a source's near field is clear of it."""

    def perturbation(
        self,
        formulation: Formulation,
        space: Space,
        slabs: np.ndarray,
        changes: np.ndarray,
        omega: complex,
        fields: np.ndarray,
    ) -> np.ndarray:
        """Its part of UᵀδF U. The slabs' ρ and η and their changes are by (coefficient, slab). Collective."""
