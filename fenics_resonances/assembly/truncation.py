"""What the rest of the program may ask of a truncation of the open domain."""

from dataclasses import dataclass
from typing import Any, Protocol, Self

import numpy as np
import scipy.sparse

from fenics_resonances.assembly.outer_boundary import BoundaryAssembler
from fenics_resonances.assembly.stretch import Stretch
from fenics_resonances.complex_plane.root_plane import RootPlane
from fenics_resonances.eigenvectors import Eigenvectors
from fenics_resonances.fields.space import Space
from fenics_resonances.formulations.formulation import Formulation
from fenics_resonances.geometries.domains import Domain
from fenics_resonances.meshing.cells import Cells
from fenics_resonances.scaled.structure import ScaledStructure

# The settings of a truncation, as JSON data.
Stored = dict[str, Any]


@dataclass(frozen=True)
class Effects:
    """What a truncation does to some eigenvalues.

    Attributes:
        errors: The relative error that it causes in each.
        drifts: The matrix vᵢᵀ(s ∂F/∂s)uⱼ / ωⱼ for a PML's stretch s, if that is measured. The moduli on its diagonal
            are |∂ log ω / ∂ log s|, which is 0 for a resonance and about 1 for a mode of the PML.
    """

    errors: np.ndarray
    drifts: np.ndarray

    @classmethod
    def without_drift(cls, errors: np.ndarray) -> "Effects":
        return cls(errors, np.zeros((len(errors),) * 2))


@dataclass(frozen=True)
class SlabChanges:
    """ρ and η of the slabs that run through a truncation, and their changes, each by (coefficient, slab)."""

    values: np.ndarray
    changes: np.ndarray


class Boundary:
    """A truncation on one space. This one adds no term, no unknown and no error. Its methods are collective.

    Attributes:
        extra: The number of added unknowns, which follow the last rank's own.
    """

    extra = 0

    def shape_on(self, space: Space) -> tuple[int, int]:
        """That of this rank's rows of the operator."""
        is_last = space.comm.rank == space.comm.size - 1
        return space.rows + (self.extra if is_last else 0), space.size + self.extra

    def in_root_plane(self, plane: RootPlane) -> "Boundary | None":
        """One whose `terms` are those of the root at one of its branch points, if it can have that."""
        return None

    def terms(self, shape: tuple[int, int]) -> list[scipy.sparse.csr_array]:
        """What it adds to A₀, A₁ and perhaps A₂, of the shape of this rank's rows with the added unknowns."""
        return [scipy.sparse.csr_array(shape), scipy.sparse.csr_array(shape)]

    def extend(self, omega: np.ndarray, vectors: Eigenvectors) -> Eigenvectors:
        """Eigenvectors with their added unknowns, from the fields' owned rows."""
        return vectors

    def effects(self, omega: np.ndarray, vectors: Eigenvectors) -> Effects:
        """For the owned rows of eigenvectors with VᵀF'U = I."""
        return Effects.without_drift(np.zeros(len(omega)))


class Truncation(Protocol):
    """The settings of a truncation, in scaled lengths. They serve all the degrees on one mesh."""

    @property
    def domain(self) -> Domain:
        """The physical one."""

    @property
    def stretch(self) -> Stretch | None:
        """That of a PML, at whose end the unknown vanishes."""

    @property
    def deficiencies(self) -> list[str]:
        """In words, where it is so poor in the window that a resonance needn't appear at all."""

    @property
    def is_closed(self) -> bool:
        """Whether the mesh is walled all round, so that no wave leaves or enters."""

    def on(self, assembler: BoundaryAssembler, structure: ScaledStructure) -> Boundary:
        """Its terms on the assembler's space. Collective."""

    def on_branch(self, branch: int) -> Self:
        """The same cells, with the stretch for one `Sector.branch`."""

    def extended(self, cells: Cells) -> Cells:
        """A mesh of the physical domain, with any cells that the truncation adds."""

    def widened(self, cells: Cells, distance: float) -> tuple[Cells, Self]:
        """Its whole mesh and itself, moved out by about a distance if a source's near field must be clear of it."""

    def perturbation(
        self, formulation: Formulation, space: Space, slabs: SlabChanges, omega: complex, vectors: Eigenvectors
    ) -> np.ndarray:
        """Its part of VᵀδF U, when the slabs of its domain change. Collective.

        Args:
            space: That of the modes, in their sector.
            omega: The frequency that they share.
            vectors: Theirs, with ghost rows.
        """

    def added_cells(self, dimension: int, size: float) -> float:
        """A guess at their number, beyond cells of this size."""

    def dense_unknowns(self, dimension: int) -> int:
        """How many added unknowns couple with all those of the boundary."""

    def settings(self, length: float) -> dict[str, float]:
        """The keys of `[solver]` that describe it, for this unit of length."""

    def stored(self) -> Stored:
        """The data from which the exterior makes it again."""


class PlainTruncation:
    """The methods of a `Truncation` that adds no cell and no dense unknown, and that depends on no material."""

    is_closed = False

    def on_branch(self, branch: int) -> Self:
        return self

    def extended(self, cells: Cells) -> Cells:
        return cells

    def widened(self, cells: Cells, distance: float) -> tuple[Cells, Self]:
        return cells, self

    def perturbation(
        self, formulation: Formulation, space: Space, slabs: SlabChanges, omega: complex, vectors: Eigenvectors
    ) -> np.ndarray:
        return np.zeros((vectors.count, vectors.count), complex)

    def added_cells(self, dimension: int, size: float) -> float:
        return 0

    def dense_unknowns(self, dimension: int) -> int:
        return 0
